"""Which features of a table are isotopologues of which."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from peakbridge.arrays import Floats
from peakbridge.chemistry.on_tables.coelution import Coelution
from peakbridge.notation.isotopes import isotopes

HIGHEST_CHARGE = 5
# 34S, 37Cl, 41K and 81Br, whose peaks can outgrow that of one 13C.
_HALOGEN_SHIFTS = (1.995, 1.999)

_Columns = dict[str, NDArray[Any]]
"""Hundreds of small data frames would take a second, even for a table of two features."""


def link_isotopologues(
    coelution: Coelution,
    substitutions: pd.DataFrame,
    max_charge: int,
    window: Callable[[Floats], Floats],
) -> pd.DataFrame:
    """A line per isotopologue `second` of a monoisotopic `first`, with `isotope` and `charge`.

    The substitution nearest in mass gives the name; others that fit are its `alternatives`.
    Patterns above `max_charge` are sought too, and then left out, lest they pass for a lower one.
    """
    all_bounds = [
        {column: bounds[column].to_numpy() for column in bounds.columns}
        for _, bounds in substitutions.groupby(["name", "md"])
    ]
    found = [
        _candidates(coelution, bounds, charge, window)
        for charge in range(1, HIGHEST_CHARGE + 1)
        for bounds in all_bounds
    ]
    columns = {name: np.concatenate([one[name] for one in found]) for name in found[0]}
    pairs = _in_plausible_patterns(pd.DataFrame(columns))
    order = np.lexsort((pairs["error_ppm"].abs(), coelution.features.mz[pairs["first"]]))
    pairs = pairs.iloc[order]
    fitting = pairs.groupby(["first", "second"])["isotope"].agg(list).to_dict()
    heavy: set[int] = set()
    filled: set[tuple[int, str]] = set()
    accepted = np.zeros(len(pairs), dtype=bool)
    for at, (first, second, isotope) in enumerate(pairs[["first", "second", "isotope"]].to_numpy()):
        if first not in heavy and second not in heavy and (first, isotope) not in filled:
            accepted[at] = True
            heavy.add(second)
            filled.add((first, isotope))
    links = pairs[accepted & (pairs["charge"] <= max_charge)]
    others = [
        ";".join(name for name in fitting[first, second] if name != isotope)
        for first, second, isotope in links[["first", "second", "isotope"]].to_numpy()
    ]
    return links.assign(alternatives=others)


def _candidates(
    coelution: Coelution, bounds: _Columns, charge: int, window: Callable[[Floats], Floats]
) -> _Columns:
    """The pairs whose shift and abundance ratio fit one substitution."""
    name, shift = bounds["name"][0], bounds["md"][0]
    expected = coelution.features.mz + shift / charge
    pairs = coelution.partner_columns(expected, window(expected))
    mass = coelution.features.mz[pairs["first"]][:, None] * charge
    ratio = pairs["ratio"][:, None]
    fits = (bounds["leftend"] < mass) & (mass <= bounds["rightend"])
    fits &= bounds["LBint"] + bounds["LBslope"] * mass <= ratio
    fits &= ratio <= bounds["UBint"] + bounds["UBslope"] * mass
    kept = fits.any(axis=1)
    alike = {"isotope": name, "shift": shift, "charge": charge}
    return {column: values[kept] for column, values in pairs.items()} | {
        column: np.full(kept.sum(), value) for column, value in alike.items()
    }


def _in_plausible_patterns(pairs: pd.DataFrame) -> pd.DataFrame:
    """A pattern shows its strongest peak, and has one charge: the highest that fits.

    The highest, because every second peak of a doubly charged ion mimics a singly charged one.
    """
    carbon = (pairs["shift"] - _carbon_shift()).abs() < 1e-4
    halogen = pairs["shift"].between(*_HALOGEN_SHIFTS) & (pairs["charge"] == 1)
    charge = pairs[carbon | halogen].groupby("first")["charge"].max()
    return pairs[pairs["charge"] == pairs["first"].map(charge)]


def _carbon_shift() -> float:
    """How much heavier carbon-13 is than carbon-12. As a constant, it would load pyteomics."""
    return isotopes()["13C"].mass - isotopes()["C"].mass
