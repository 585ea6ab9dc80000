"""Grouping the peaks of one spectrum into isotope patterns."""

import numpy as np
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.inputs import Table, as_vector
from peakbridge.chemistry.substitutions import BOUND_COLUMNS, substitution_table
from peakbridge.errors import ParameterError

_ROUNDING = float(np.sqrt(np.finfo(np.float64).eps))


def find_isotopologues(
    mz: ArrayLike,
    intensity: ArrayLike,
    *,
    substitutions: Table | None = None,
    ppm: float = 20.0,
    tolerance: float = 0.0,
    seed_mz: ArrayLike = (),
    charge: int = 1,
) -> list[Ints]:
    """The positions of each pattern's peaks, the monoisotopic one first. `mz` must ascend.

    Going up in m/z, each free peak takes the free peak nearest to each substitution's shift, if
    that is within `tolerance` (Da) + `ppm` and its intensity is within the bounds. With `seed_mz`,
    only the peaks at those values start a pattern. `charge` has no sign.

    In R: `isotopologues`.

    >>> find_isotopologues([181.0707, 182.0741, 203.0526], [100, 6.5, 40])
    [array([0, 1])]
    """
    masses, heights = _spectrum(mz, intensity)
    if charge < 1:
        raise ParameterError("`charge` must be at least 1, for anions too.")
    shift, left, right, *lines = substitution_table(substitutions)[list(BOUND_COLUMNS)].to_numpy().T
    bounds = np.array(lines)
    pool = np.flatnonzero(heights > 0)
    seeds = as_vector(seed_mz, "seed_mz")
    candidates = np.unique(_nearest(masses, pool, seeds, ppm, tolerance)) if len(seeds) else pool
    taken = np.zeros(len(masses), dtype=bool)
    patterns = []
    for first in candidates[candidates >= 0]:
        if taken[first]:
            continue
        mass = masses[first] * charge
        applies = (left < mass) & (mass <= right)
        targets = masses[first] + shift[applies] / charge
        farthest = targets.max(initial=0) * (1 + ppm * 1e-6) + tolerance + 2 * _ROUNDING
        later = np.arange(first + 1, np.searchsorted(masses, farthest, side="right"))
        found = _nearest(
            masses, later[(heights[later] > 0) & ~taken[later]], targets, ppm, tolerance
        )
        lowest, highest = (bounds[::2, applies] + bounds[1::2, applies] * mass) * heights[first]
        members = np.unique(
            found[(found >= 0) & (lowest <= heights[found]) & (heights[found] <= highest)]
        )
        if len(members):
            taken[members] = True
            patterns.append(np.concatenate([[first], members]))
    return patterns


def _spectrum(mz: ArrayLike, intensity: ArrayLike) -> tuple[Floats, Floats]:
    masses, heights = as_vector(mz, "mz"), as_vector(intensity, "intensity")
    if len(masses) != len(heights):
        raise ParameterError("`mz` and `intensity` must have the same length.")
    if np.isnan(masses).any() or (np.diff(masses) < 0).any():
        raise ParameterError("Sort the peaks by ascending m/z, and drop those that have none.")
    return masses, heights


def _nearest(masses: Floats, pool: Ints, targets: Floats, ppm: float, tolerance: float) -> Ints:
    """The pool's peak nearest to each target, the lower on a tie; -1 if outside the window."""
    if len(pool) == 0:
        return np.full(len(targets), -1)
    above = np.searchsorted(masses[pool], targets)
    lower, upper = pool[np.maximum(above - 1, 0)], pool[np.minimum(above, len(pool) - 1)]
    nearest = np.where(targets - masses[lower] <= masses[upper] - targets, lower, upper)
    window = tolerance + targets * ppm * 1e-6 + _ROUNDING
    return np.where(np.abs(masses[nearest] - targets) <= window, nearest, -1)
