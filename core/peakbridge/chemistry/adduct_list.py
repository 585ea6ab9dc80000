"""Tables of adducts, and the common electrospray ions."""

import re
from functools import cache
from typing import Any

import pandas as pd

from peakbridge.arrays.inputs import TextList, as_texts
from peakbridge.errors import ParameterError
from peakbridge.notation.adducts import HEXOSE_RESIDUE, parse_adduct, require_adduct
from peakbridge.notation.formulas import formula_text
from peakbridge.tables.options import Polarity

# In the order of MetaboCoreUtils, so that result columns line up with its own.
_NAMES = """
    [M+3H]3+ [M+2H+Na]3+ [M+H+Na2]3+ [M+Na3]3+
    [M+2H]2+ [M+H+NH4]2+ [M+H+K]2+ [M+H+Na]2+ [M+C2H3N+2H]2+ [M+2Na]2+ [M+C4H6N2+2H]2+
    [M+C6H9N3+2H]2+
    [M+H]+ [M+Li]+ [M+2Li-H]+ [M+NH4]+ [M+H2O+H]+ [M+Na]+ [M+CH4O+H]+ [M+K]+ [M+C2H3N+H]+
    [M+2Na-H]+ [M+C3H8O+H]+ [M+C2H3N+Na]+ [M+2K-H]+ [M+C2H6OS+H]+ [M+C4H6N2+H]+
    [2M+H]+ [2M+NH4]+ [2M+Na]+ [2M+K]+ [2M+C2H3N+H]+ [2M+C2H3N+Na]+ [3M+H]+
    [M+H-NH3]+ [M+H-H2O]+ [M+H-Hexose-H2O]+ [M+H-H4O2]+ [M+H-CH2O2]+ [M]+

    [M-3H]3- [M-2H]2-
    [M-H]- [M+Na-2H]- [M+Cl]- [M+K-2H]- [M+C2H3N-H]- [M+CHO2]- [M+C2H3O2]- [M+Br]- [M+C2F3O2]-
    [2M-H]- [2M+CHO2]- [2M+C2H3O2]- [3M-H]- [M-H+HCOONa]- [M]-
"""
_HEXOSE_DOUBT = "Read as the loss of a hexose residue, C6H10O5, not of a hexose and a water."
_COLUMNS = ["name", "mass_multi", "mass_add", "formula_add", "formula_sub", "charge", "positive"]
_CHARGE = re.compile(r"\](\d{0,9})([+-])\Z", re.ASCII)


def list_adducts(polarity: Polarity = "positive") -> pd.DataFrame:
    """The built-in adducts of one polarity, laid out as by `define_adducts`.

    In R: `adducts` and `adductNames`.
    """
    if polarity not in ("positive", "negative"):
        raise ParameterError("`polarity` must be 'positive' or 'negative'.")
    table = built_in_adducts()
    return table[table["positive"] == (polarity == "positive")].reset_index(drop=True)


def define_adducts(names: TextList) -> pd.DataFrame:
    """An adduct table for any ions written like `[2M+Na]+`, `[M+Fe-H]2+` or `M+FA-H`.

    An ion's m/z is M x `mass_multi` + `mass_add`; the offset allows for the electrons.
    """
    rows = [_define(name or "") for name in as_texts(names)]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "doubt"])


def adduct_charge(names: TextList) -> list[int]:
    """The signed charge of each adduct, or of any other name that ends in one.

    In R: `adductCharge`.
    """
    charges = []
    for name in as_texts(names):
        suffix = _CHARGE.search(name or "")
        if (adduct := parse_adduct(name or "")) and not str(name).endswith("]"):
            charges.append(adduct.charge)
        elif suffix:
            charges.append(int(suffix[2] + (suffix[1] or "1")))
        else:
            raise ParameterError(f"{str(name)[:80]!r} must end in a charge, like ]+ or ]2-.")
    return charges


def spell_single_charge(names: TextList) -> list[str | None]:
    """The names with a final `]+` or `]-` written as `]1+` or `]1-`.

    In R: `standardizeSingleCharge`.
    """
    return [name and re.sub(r"\]([+-])\Z", r"]1\1", name) for name in as_texts(names)]


@cache
def built_in_adducts() -> pd.DataFrame:
    return define_adducts(_NAMES.split())


def _define(name: str) -> tuple[Any, ...]:
    ion = require_adduct(name)
    return (
        *(name, ion.factor, ion.offset),
        *(formula_text(ion.gained), formula_text(ion.lost), ion.charge, ion.charge > 0),
        _HEXOSE_DOUBT if HEXOSE_RESIDUE in name else "",
    )
