"""Adducts and internal standards."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import APIRouter, Query, Response
from pydantic import Field

from peakbridge import chemistry
from peakbridge.internal import Label, MixName, Parameters, Polarity, Record
from peakbridge_service.api.replies.paging import Page, rows_response
from peakbridge_service.api.routes.chemistry.fields import (
    MOST_CELLS,
    FormulaOptions,
    Formulas,
    Numbers,
    example,
    items,
    require_at_most,
)

router = APIRouter()

_MOST_ION_FORMULAS = MOST_CELLS // 4


class AdductQuery(Parameters):
    polarity: Polarity = "positive"


class Adduct(Record):
    """An ion's m/z is M x `mass_multi` + `mass_add`."""

    name: str
    mass_multi: float
    mass_add: float
    formula_add: str
    formula_sub: str
    charge: int
    positive: bool
    doubt: str


class WithAdducts(Parameters):
    adducts: list[Label] = Field(["[M+H]+"], min_length=1, max_length=100)
    """Any ions, written like `[2M+Na]+` or `[M-2H]2-`."""

    def adduct_table(self, inputs: int, most_ions: int = MOST_CELLS) -> pd.DataFrame:
        require_at_most(inputs * len(self.adducts), most_ions, "ions")
        return chemistry.define_adducts(self.adducts)

    def each_adduct(self, **given: list[Any]) -> dict[str, Any]:
        """The columns that name each input and adduct, input by input."""
        ((name, values),) = given.items()
        return {name: np.repeat(values, len(self.adducts)), "adduct": self.adducts * len(values)}


class MassRequest(WithAdducts):
    masses: Numbers


class MzRequest(WithAdducts):
    mz: Numbers


class IonRequest(WithAdducts, FormulaOptions):
    formulas: Formulas


class Ion(Record):
    mass: float
    """Of the neutral molecule."""
    adduct: str
    mz: float


class FormulaIon(Record):
    formula: str
    """As given."""
    adduct: str
    mz: float | None
    ion_formula: str | None
    """Null, like `mz`, if the molecule lacks the atoms that the adduct loses."""


class MixQuery(Parameters):
    mix: MixName = "QReSS"


class InternalStandard(Record):
    name: str
    formula: str
    mass: float
    supplied_formula: str
    supplied_weight: float
    concentration: float
    """Of the supplied form, in µg/mL."""
    doubt: str
    """How the listed formula is at odds with the name, if it is."""
    alternative_formula: str
    """What the name implies instead."""


@router.get("/adducts", response_model=Page[Adduct])
def list_adducts(query: Annotated[AdductQuery, Query()]) -> Response:
    """The common adducts of one polarity."""
    return rows_response(chemistry.list_adducts(query.polarity), None)


@router.post("/mass-to-mz", response_model=Page[Ion])
def mass_to_mz(
    request: Annotated[
        MassRequest,
        example("Glucose: 181.0707, 203.0526", masses=[180.06339], adducts=["[M+H]+", "[M+Na]+"]),
    ],
) -> Response:
    """The m/z of each neutral mass as each adduct."""
    mz = chemistry.mass_to_mz(request.masses, request.adduct_table(len(request.masses)))
    return items(**request.each_adduct(mass=request.masses), mz=mz.to_numpy().ravel())


@router.post("/mz-to-mass", response_model=Page[Ion])
def mz_to_mass(
    request: Annotated[MzRequest, example("Glucose: 180.0634", mz=[179.05611], adducts=["[M-H]-"])],
) -> Response:
    """The neutral mass of each m/z, were it each adduct."""
    mass = chemistry.mz_to_mass(request.mz, request.adduct_table(len(request.mz)))
    return items(**request.each_adduct(mz=request.mz), mass=mass.to_numpy().ravel())


@router.post("/formula-to-mz", response_model=Page[FormulaIon])
def formula_to_mz(
    request: Annotated[
        IonRequest,
        example("Glucose: [C6H12O6Na]+, 203.0526", formulas=["C6H12O6"], adducts=["[M+Na]+"]),
    ],
) -> Response:
    """The m/z and the formula of each molecule as each adduct."""
    formulas = request.formulas
    adducts = request.adduct_table(len(formulas), _MOST_ION_FORMULAS)
    request.check(formulas)
    mz = chemistry.formula_to_mz(formulas, adducts).to_numpy().ravel()
    ions = np.full(len(mz), None)
    if np.isfinite(mz).any():
        ions = chemistry.adduct_formulas(formulas, adducts, order=request.order).to_numpy().ravel()
    possible = np.where(pd.isna(ions), np.nan, mz)
    named = request.each_adduct(formula=formulas)
    return items(**named, mz=possible, ion_formula=pd.array(ions, dtype="str"))


@router.get("/standards", response_model=Page[InternalStandard])
def list_standards(query: Annotated[MixQuery, Query()]) -> Response:
    """The compounds of a commercial mix of internal standards."""
    return rows_response(chemistry.internal_standards(query.mix), None)
