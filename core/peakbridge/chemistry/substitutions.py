"""How far an isotopologue lies from its monoisotopic peak, and how intense it can be.

Putting k heavy atoms among an element's n gives a peak C(n, k) r^k times the monoisotopic one,
where r is the ratio of the two isotopes' natural abundances. The bounds follow from the fewest
and the most atoms that a metabolite of a given mass plausibly has.
"""

from functools import cache

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats
from peakbridge.arrays.inputs import Table, as_frame, as_vector
from peakbridge.notation.formulas import Counts, formula_text
from peakbridge.notation.isotopes import isotopes

BOUND_COLUMNS = ("md", "leftend", "rightend", "LBint", "LBslope", "UBint", "UBslope")

_MASS_STEPS = np.array(
    [0, 50, 100, 150, 200, 300, 400, 500, 650, 800, 1000, 1300, 1600, 2000, 3000, 5000, 10_000]
)
# The most atoms of an element: so many in any molecule, and one more per so many Da.
_MOST_ATOMS = {
    "C": (1, 12.5),
    "H": (4, 6.5),
    "N": (4, 50),
    "O": (3, 25),
    "S": (2, 200),
    "Cl": (4, 120),
    "Br": (3, 250),
    "K": (2, 500),
}
# Phytic acid, with 110 Da to a carbon, is about the poorest in it.
_MOST_DA_PER_CARBON = 120
# Measured ratios stray from the theoretical ones, the weak peaks mostly downwards.
_LOWER_MARGIN, _UPPER_MARGIN = 0.5, 1.25
_BESIDE_CARBON: list[Counts] = [
    *({key: 1} for key in ("2H", "15N", "17O", "18O", "33S", "41K")),
    *({key: n} for key, most in (("34S", 2), ("37Cl", 4), ("81Br", 3)) for n in range(1, most + 1)),
]


def isotope_substitutions() -> pd.DataFrame:
    """The default substitution table, in the layout of MetaboCoreUtils, by ascending shift `md`.

    For a mass M in (`leftend`, `rightend`], the intensity relative to the monoisotopic peak lies
    between `LBint` + `LBslope` x M and `UBint` + `UBslope` x M.

    In R: `isotopicSubstitutionMatrix`.
    """
    return _default_table().copy()


def substitution_table(given: Table | None) -> pd.DataFrame:
    """The table that a user gave, checked, or else the default one."""
    if given is None:
        return _default_table()
    table = as_frame(given, "substitutions", BOUND_COLUMNS)
    return table.assign(**{name: as_vector(table[name], name) for name in BOUND_COLUMNS})


@cache
def _default_table() -> pd.DataFrame:
    substitutions = [{"13C": n} for n in range(1, 6)]
    substitutions += [{"13C": n} | other for n in range(3) for other in _BESIDE_CARBON]
    table = pd.concat([_bounds(heavy) for heavy in substitutions])
    return table.sort_values(["md", "leftend"], ignore_index=True)


def _bounds(heavy: Counts) -> pd.DataFrame:
    masses = _MASS_STEPS.astype(np.float64)
    lower, upper, shift = (
        np.full(len(masses), _LOWER_MARGIN),
        np.full(len(masses), _UPPER_MARGIN),
        0.0,
    )
    for key, count in heavy.items():
        isotope = isotopes()[key]
        main = isotopes()[isotope.element]
        always, da_per_atom = _MOST_ATOMS[isotope.element]
        fewest = masses / _MOST_DA_PER_CARBON if isotope.element == "C" else np.zeros(len(masses))
        odds = (isotope.abundance / main.abundance) ** count
        lower *= _ways(fewest, count) * odds
        upper *= _ways(always + masses / da_per_atom, count) * odds
        shift += count * (isotope.mass - main.mass)
    slope = np.diff(upper) / np.diff(masses)
    # Both curves are convex: the chord lies above the upper, the left end below the lower.
    columns = (
        shift,
        masses[:-1],
        masses[1:],
        lower[:-1],
        0.0,
        upper[:-1] - slope * masses[:-1],
        slope,
    )
    return pd.DataFrame(
        {"name": formula_text(heavy), **dict(zip(BOUND_COLUMNS, columns, strict=True))}
    )


def _ways(atoms: Floats, chosen: int) -> Floats:
    """C(n, k) for a fractional n. A molecule that shows the peak has at least k such atoms."""
    steps = np.arange(chosen)
    return np.asarray(np.prod((np.maximum(atoms, chosen)[:, None] - steps) / (steps + 1), axis=1))
