"""Adduct notation, and the common electrospray ions written in it."""

import re
from collections import Counter
from functools import cache
from typing import Any, Literal

import pandas as pd

from peakbridge.chemistry.formulas import formula_text, mass_of, require_counts
from peakbridge.chemistry.inputs import TextList, as_texts
from peakbridge.chemistry.isotopes import ELECTRON_MASS
from peakbridge.errors import ParameterError

Polarity = Literal["positive", "negative"]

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
_HEXOSE_RESIDUE = "Hexose-H2O"
_HEXOSE_DOUBT = "Read as the loss of a hexose residue, C6H10O5, not of a hexose and a water."
_COLUMNS = ["name", "mass_multi", "mass_add", "formula_add", "formula_sub", "charge", "positive"]
_NOTATION = re.compile(r"\[([1-9]\d?)?M((?:[+-][^+-]+)*)\]([1-9]\d?)?([+-])", re.ASCII)
_CHANGE = re.compile(r"([+-])(\d{0,3})([^+-]+)", re.ASCII)
_CHARGE = re.compile(r"\](\d{0,9})([+-])\Z", re.ASCII)


def list_adducts(polarity: Polarity = "positive") -> pd.DataFrame:
    """The built-in adducts of one polarity, laid out as by `define_adducts`."""
    if polarity not in ("positive", "negative"):
        raise ParameterError("`polarity` must be 'positive' or 'negative'.")
    table = built_in_adducts()
    return table[table["positive"] == (polarity == "positive")].reset_index(drop=True)


def define_adducts(names: TextList) -> pd.DataFrame:
    """An adduct table for any ions written like `[2M+Na]+` or `[M+Fe-H]2+`.

    An ion's m/z is M x `mass_multi` + `mass_add`; the offset allows for the electrons.
    """
    rows = [_define(name or "") for name in as_texts(names)]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "doubt"])


def adduct_charge(names: TextList) -> list[int]:
    """The signed charge that each name ends in."""
    charges = []
    for name in as_texts(names):
        suffix = _CHARGE.search(name or "")
        if suffix is None:
            raise ParameterError(f"{str(name)[:80]!r} must end in a charge, like ]+ or ]2-.")
        charges.append(int(suffix[2] + (suffix[1] or "1")))
    return charges


def spell_single_charge(names: TextList) -> list[str | None]:
    """The names with a final `]+` or `]-` written as `]1+` or `]1-`."""
    return [name and re.sub(r"\]([+-])\Z", r"]1\1", name) for name in as_texts(names)]


@cache
def built_in_adducts() -> pd.DataFrame:
    return define_adducts(_NAMES.split())


def _define(name: str) -> tuple[Any, ...]:
    notation = _NOTATION.fullmatch(name.replace(_HEXOSE_RESIDUE, "C6H10O5"))
    if notation is None:
        raise ParameterError(
            f"{name[:80]!r} is not an adduct; write it like [M+H]+, [2M+Na]+ or [M-2H]2-.",
            code="invalid_adduct",
        )
    molecules, changes, size, sign = notation.groups(default="1")
    atoms: dict[str, Counter[str]] = {"+": Counter(), "-": Counter()}
    for direction, times, formula in _CHANGE.findall(changes):
        for key, count in require_counts(formula).items():
            atoms[direction][key] += count * int(times or 1)
    charge = int(sign + size)
    shift = mass_of(atoms["+"]) - mass_of(atoms["-"]) - charge * ELECTRON_MASS
    return (
        *(name, int(molecules) / abs(charge), shift / abs(charge)),
        *(formula_text(atoms["+"]), formula_text(atoms["-"]), charge, charge > 0),
        _HEXOSE_DOUBT if _HEXOSE_RESIDUE in name else "",
    )
