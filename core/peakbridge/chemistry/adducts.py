"""Between neutral molecules and their ions. A result has one column per adduct."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats
from peakbridge.arrays.inputs import Table, TextList, as_frame, as_texts, as_vector
from peakbridge.chemistry.adduct_list import define_adducts
from peakbridge.chemistry.formulas import (
    combine,
    count_elements,
    formula_mass,
    require_counts,
    standardize_formulas,
)
from peakbridge.notation.formulas import Counts, Order, formula_text

Adducts = str | Iterable[str] | Table
"""Names such as `[M+H]+`, or a table with the columns of `define_adducts`."""

_FORMULA_COLUMNS = ("mass_multi", "charge", "formula_add", "formula_sub", "positive")


def mass_to_mz(mass: ArrayLike, adducts: Adducts = "[M+H]+") -> pd.DataFrame:
    """The m/z of each neutral mass as each adduct.

    In R: `mass2mz`.

    >>> mass_to_mz([180.06339], ["[M+H]+", "[M-H]-"]).round(4)
         [M+H]+    [M-H]-
    0  181.0707  179.0561
    """
    names, factor, offset = _linear_terms(adducts)
    return pd.DataFrame(as_vector(mass, "mass")[:, None] * factor + offset, columns=names)


def mz_to_mass(mz: ArrayLike, adducts: Adducts = "[M+H]+") -> pd.DataFrame:
    """The neutral mass of each m/z, were it each adduct.

    In R: `mz2mass`.
    """
    names, factor, offset = _linear_terms(adducts)
    return pd.DataFrame((as_vector(mz, "mz")[:, None] - offset) / factor, columns=names)


def formula_to_mz(
    formulas: TextList, adducts: Adducts = "[M+H]+", *, standardize: bool = True
) -> pd.DataFrame:
    """The m/z of each formula as each adduct, indexed by the formulas, standardized or as given.

    In R: `formula2mz`.
    """
    texts = as_texts(formulas)
    masses = formula_mass(count_elements(texts))  # of the atoms: the adduct gives the charge
    return mass_to_mz(masses, adducts).set_axis(_labels(texts, standardize))


def adduct_formulas(
    formulas: TextList,
    adducts: Adducts = "[M+H]+",
    *,
    standardize: bool = True,
    order: Order = "chnosp",
) -> pd.DataFrame:
    """Each ion's formula, like `[C6H13O6]+`; None where the molecule lacks the atoms to lose.

    In R: `adductFormula`.
    """
    texts = as_texts(formulas)
    table = _adduct_table(adducts, _FORMULA_COLUMNS)
    molecules = count_elements(texts)
    if texts and not any(molecules):
        require_counts(texts[0] or "")
    ions = [_ions(molecules, adduct, order) for adduct in table.to_dict("records")]
    by_adduct = pd.DataFrame(ions, _names(table), _labels(texts, standardize, order), dtype=object)
    return by_adduct.T


def _ions(
    molecules: list[Counts | None], adduct: Mapping[Any, Any], order: Order
) -> list[str | None]:
    size = abs(int(adduct["charge"]))
    copies = round(adduct["mass_multi"] * size)
    gained, lost = (_atoms(adduct[column]) for column in ("formula_add", "formula_sub"))
    sign = "+" if str(adduct["positive"]).upper() == "TRUE" else "-"
    suffix = f"{size}{sign}" if size > 1 else sign
    grown = (molecule and combine(gained, molecule, copies) for molecule in molecules)
    ions = (atoms and combine(atoms, lost, -1) for atoms in grown)
    return [None if ion is None else f"[{formula_text(ion, order)}]{suffix}" for ion in ions]


def _atoms(formula: object) -> Counts:
    return require_counts(formula) if isinstance(formula, str) and formula else {}


def _linear_terms(adducts: Adducts) -> tuple["pd.Index[Any]", Floats, Floats]:
    table = _adduct_table(adducts, ("mass_multi", "mass_add"))
    factor, offset = (as_vector(table[name], name) for name in ("mass_multi", "mass_add"))
    return _names(table), factor, offset


def _adduct_table(adducts: Adducts, required: tuple[str, ...]) -> pd.DataFrame:
    if isinstance(adducts, pd.DataFrame | Mapping):
        return as_frame(adducts, "adducts", required)
    return define_adducts(adducts)


def _names(table: pd.DataFrame) -> "pd.Index[Any]":
    return pd.Index(table["name"].tolist()) if "name" in table else table.index


def _labels(texts: list[str | None], standardize: bool, order: Order = "chnosp") -> "pd.Index[Any]":
    return pd.Index(standardize_formulas(texts, order) if standardize else texts, name="formula")
