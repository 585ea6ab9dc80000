"""Features of one table that are the same peak twice."""

from dataclasses import replace

import numpy as np

from peakbridge.arrays import Floats, Ints, Texts
from peakbridge.tables.abundance import Abundance, summarise
from peakbridge.tables.features import Features
from peakbridge.tables.options import DuplicateOptions

STANDING = -1
_SLACK = 1e-6
SAME_MOBILITY = 0.01
"""Relative. One ion's mobility repeats to within this, and most isomers differ by more."""


def find_absorbers(
    mz: Floats, rt: Floats, mobility: Floats, abundance: Abundance, tolerance: DuplicateOptions
) -> Ints:
    """For each feature, the position of the one that absorbs it, or `STANDING`.

    Features are visited by fewest missing values, then highest abundance, then position.
    `mobility` is NaN where it is unknown.
    """
    absorber = np.full(len(mz), STANDING)
    if tolerance.mz == 0 or tolerance.rt == 0:
        return absorber
    mz_reach, rt_reach = tolerance.mz + _SLACK, tolerance.rt + _SLACK
    suspects = _sharing_an_mz(mz, mz_reach)
    order, starts, stops = _neighbourhoods(mz[suspects], rt[suspects], mz_reach, rt_reach)
    crowded = np.flatnonzero((stops - starts).sum(axis=1) > 1)
    rivals = suspects[crowded]
    merit = np.lexsort((rivals, -abundance.central[rivals], abundance.missing[rivals]))
    for suspect, best in zip(crowded[merit].tolist(), rivals[merit].tolist(), strict=True):
        if absorber[best] != STANDING:
            continue
        spans = zip(starts[suspect].tolist(), stops[suspect].tolist(), strict=True)
        near = suspects[np.concatenate([order[start:stop] for start, stop in spans])]
        free = (absorber[near] == STANDING) & (near != best)
        free &= ~(np.abs(mobility[near] - mobility[best]) > SAME_MOBILITY * mobility[best])
        absorber[near[free & (np.abs(mz[near] - mz[best]) <= mz_reach)]] = best
    return absorber


def merge_absorbed(
    features: Features, matrix: Floats, absorber: Ints, *, weighted: bool
) -> Features:
    """Fold absorbed features into their absorbers, whose lines of `matrix` change in place."""
    ids, adducts = features.id.copy(), features.adduct.copy()
    mz, rt = features.mz.copy(), features.rt.copy()
    families: dict[int, list[int]] = {}
    for position in np.flatnonzero(absorber != STANDING).tolist():
        best = int(absorber[position])
        families.setdefault(best, [best]).append(position)
    for best, family in families.items():
        ids[best], adducts[best] = _joined(ids[family]), _joined(adducts[family])
        if weighted:
            means = summarise(matrix[family], "mean", zero_is_missing=False).central
            weights = np.where(means > 0, means, 0)
            if 0 < weights.sum() < np.inf:
                shares = weights / weights.sum()
                mz[best], rt[best] = shares @ mz[family], shares @ rt[family]
        matrix[best] = np.fmax.reduce(matrix[family], axis=0)
    return replace(features, id=ids, adduct=adducts, mz=mz, rt=rt)


def _sharing_an_mz(mz: Floats, reach: float) -> Ints:
    """The features with another in reach of their m/z. Most have none, and need no search."""
    order = np.argsort(mz)
    gaps = np.diff(mz[order], prepend=-np.inf, append=np.inf)
    return order[np.minimum(gaps[:-1], gaps[1:]) <= reach]


def _neighbourhoods(
    mz: Floats, rt: Floats, mz_reach: float, rt_reach: float
) -> tuple[Ints, Ints, Ints]:
    """An order, and for each feature three spans of it: the RT window in three m/z bins."""
    # Complex numbers sort by real, then imaginary part: here by m/z bin, then RT.
    places = np.floor(mz / mz_reach) + 1j * rt
    order = np.argsort(places)
    places = places[order]
    starts = np.empty((len(mz), 3), dtype=np.int64)
    stops = np.empty_like(starts)
    for side, step in enumerate((-1, 0, 1)):
        starts[order, side] = np.searchsorted(places, places + complex(step, -rt_reach), "left")
        stops[order, side] = np.searchsorted(places, places + complex(step, rt_reach), "right")
    return order, starts, stops


def _joined(texts: Texts) -> str:
    """The absorber's text, then the others' in an order that the file's does not affect."""
    distinct = [text for text in dict.fromkeys([texts[0], *sorted(texts[1:])]) if text]
    return "{" + "; ".join(distinct) + "}" if len(distinct) > 1 else "".join(distinct)
