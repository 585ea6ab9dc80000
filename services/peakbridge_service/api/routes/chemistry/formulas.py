"""Formulas: their atoms and masses, and arithmetic on them."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from peakbridge import ParameterError, chemistry
from peakbridge.internal import Record
from peakbridge_service.api.replies.paging import Page
from peakbridge_service.api.routes.chemistry.fields import FormulaOptions, Formulas, example

router = APIRouter()


class FormulaRequest(FormulaOptions):
    formulas: Formulas
    """Written like `C6H12O6`, `C4[13C2]H12O6`, `(CH3)3N` or `C5H14NO+`."""
    times: Annotated[int, Field(ge=1, le=1_000_000)] = 1
    """Multiplies each formula."""


class DescribedFormula(Record):
    formula: str | None
    """Standardized."""
    elements: dict[str, int] | None
    mass: float | None
    """Exact; an ion's allows for its electrons."""


class FormulaPairRequest(FormulaOptions):
    x: Formulas
    y: Formulas
    """As many as `x`, or one for all."""


class FormulaPair(Record):
    sum: str | None
    difference: str | None
    """x - y; null if x lacks the atoms."""
    contains: bool | None
    """Whether x has all the atoms of y."""


@router.post("/formulas")
def describe_formulas(
    request: Annotated[
        FormulaRequest, example("Acetic acid: C2H4O2, 60.0211", formulas=["CH3COOH"])
    ],
) -> Page[DescribedFormula]:
    """Each formula standardized, with its atoms and its mass."""
    request.check(request.formulas)
    counts = [
        atoms and {key: count * request.times for key, count in atoms.items()}
        for atoms in chemistry.count_elements(request.formulas)
    ]
    lines = zip(
        chemistry.multiply_formulas(request.formulas, request.times, request.order),
        counts,
        chemistry.formula_mass(request.formulas) * request.times,
        strict=True,
    )
    described = [
        DescribedFormula(formula=text, elements=atoms, mass=mass if atoms else None)
        for text, atoms, mass in lines
    ]
    return Page(items=described, next=None)


@router.post("/formula-pairs")
def combine_formulas(
    request: Annotated[
        FormulaPairRequest, example("Glucose and water: C6H14O7, C6H10O5", x=["C6H12O6"], y=["H2O"])
    ],
) -> Page[FormulaPair]:
    """The sum and the difference of each pair of formulas."""
    x, y = request.x, request.y
    if len(x) != len(y) and 1 not in (len(x), len(y)):
        raise ParameterError("Give as many formulas in `y` as in `x`, or just one in either.")
    request.check(x + y)
    lines = zip(
        chemistry.add_formulas(x, y, request.order),
        chemistry.subtract_formulas(x, y, request.order),
        chemistry.contains_formulas(x, y),
        strict=True,
    )
    pairs = [FormulaPair(sum=total, difference=rest, contains=has) for total, rest, has in lines]
    return Page(items=pairs, next=None)
