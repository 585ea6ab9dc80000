"""Each row's m/z or neutral mass, from an m/z, a mass or a formula.

A mass or formula takes its adduct from its own row, from a charged formula, from a column `charge`
(as protons), or from the option `assumed_adduct`. Without any, the table is read as `neutral`: its
`mz` holds neutral masses, and it can be aligned only with other such tables. A column that is
called just `Mass` gets a warning; if it is the m/z, name it in `mz`.
"""

from dataclasses import dataclass

import numpy as np

from peakbridge.arrays import Floats, Texts
from peakbridge.notation.adducts import parse_adduct
from peakbridge.notation.formulas import mass_of, parse_formula

_SAME_MZ = 0.01
_AVERAGE_MASS_EXCESS = 0.003  # relative; that of a brominated compound


@dataclass(frozen=True, eq=False)
class MassColumns:
    """What a table says of its rows' masses. NaN and "" stand for nothing."""

    mz: Floats
    mass: Floats
    formula: Texts
    adduct: Texts
    charge: Floats


def neutral_masses(given: MassColumns) -> Floats:
    lines = zip(given.mass.tolist(), given.formula, strict=True)
    return np.array([mass if mass > 0 else _formula_mass(formula) for mass, formula in lines])


def ion_mz(given: MassColumns, assumed_adduct: str | None) -> tuple[Floats, Texts]:
    """The given m/z, or else that of the row's ion; and the adducts, with those that were used."""
    mz, adducts = given.mz.copy(), given.adduct.copy()
    for line in np.flatnonzero(~(mz > 0)).tolist():
        formula = given.formula[line]
        name = adducts[line] or _implied_adduct(formula, given.charge[line]) or assumed_adduct or ""
        if adduct := parse_adduct(name):
            exact = _formula_mass(formula) * adduct.factor + adduct.offset
            stated = float(given.mass[line])
            computed = stated * adduct.factor + adduct.offset if stated > 0 else exact
            # The formula is the more exact, where the mass is its average mass or its ion's m/z.
            is_average = abs(computed - exact) < min(0.9, _AVERAGE_MASS_EXCESS * exact)
            mz[line] = exact if is_average or abs(stated - exact) < _SAME_MZ else computed
            adducts[line] = name
    return mz, adducts


def _implied_adduct(formula: str, charge: float) -> str | None:
    """A charged formula is the ion itself; a column of charges counts protons, as in OpenMS."""
    if (parsed := parse_formula(formula)) and parsed.charge:
        size, sign, protons = abs(parsed.charge), "+" if parsed.charge > 0 else "-", False
    elif 0 < abs(charge) < 100 and float(charge).is_integer():
        size, sign, protons = int(abs(charge)), "+" if charge > 0 else "-", True
    else:
        return None
    count = str(size) if size > 1 else ""
    return f"[M{f'{sign}{count}H' * protons}]{count}{sign}"


def _formula_mass(formula: str) -> float:
    parsed = parse_formula(formula)
    return mass_of(parsed.counts) if parsed else np.nan
