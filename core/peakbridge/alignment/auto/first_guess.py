"""A first guess at the matches: the monotone path through the RTs of pairs of like m/z."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from peakbridge.alignment.auto.mass_search import MassAgreement, sampled_pairs
from peakbridge.alignment.auto.pairs import LikelyPairs, ppm_between
from peakbridge.alignment.auto.table_arrays import Side, rt_bins
from peakbridge.arrays import Bools, Floats

_MOST_PAIRS = 100_000
_REACH_WIDTHS = 6
"""At so many widths of the mass peak, a pair's weight has fallen to a hundredth."""
_UNLIKE_ABUNDANCE = 0.3
"""This much is added to a pair's agreement in abundance, which partners may lack."""
_STRONG_LEVEL, _STEEPNESS = 0.5, 2
"""Against a list, a feature counts half at this level, which is about the 70th percentile. A known
compound tends to be the strong peak at its mass."""
_VOUCHED_WEIGHT = 5
"""A pair that the user vouches for counts as this many that merely agree in m/z."""
_BINS_PER_ROOT, _BIN_LIMITS = 1.5, (8, 80)
"""Each RT axis has so many bins for the root of the weight, so a cell holds under one pair."""
_LEAD_TO_FALL = 1.0
"""A falling path is taken if it is this many times as strong as the rising one."""
_TOLL = 0.25
"""Each cell of a path costs this share of a typical best cell, so that it does not wander."""


@dataclass(frozen=True, eq=False)
class Seed:
    """Pairs of like m/z, and the likeliest path through their RTs."""

    pairs: LikelyPairs
    on_path: Floats
    """These are the pairs' weights, or 0 off the path."""
    strength: float
    """How far the path stands out from chance; it is comparable between pairs of tables."""
    falling: bool
    """Whether Y's RT falls along the path, as between reversed phase and HILIC."""


def find_seed(x: Side, y: Side, masses: MassAgreement, vouched: LikelyPairs | None = None) -> Seed:
    """Weigh the pairs of like m/z, and take the stronger of the best rising and falling path.

    A pair whose m/z differ by `d` widths of the mass peak weighs `(1 + (d / 2)^2)^-2`, times a
    factor for its abundances.
    """
    centre, width = x.mz * np.exp(1e-6 * masses.offset_ppm), masses.width(x.mz)
    ix, iy = sampled_pairs(x, y, centre, _REACH_WIDTHS * width, _MOST_PAIRS)
    weight = (1 + (ppm_between(centre[ix], y.mz[iy]) / (2 * width[ix])) ** 2) ** -2
    if x.has_levels == y.has_levels:
        agreement = np.exp(-0.5 * (x.level[ix] - y.level[iy]) ** 2)
        weight *= (_UNLIKE_ABUNDANCE + agreement) / (_UNLIKE_ABUNDANCE + 1)
    else:
        weight *= expit(_STEEPNESS * (x.level[ix] + y.level[iy] - _STRONG_LEVEL))
    weight = LikelyPairs.shared_among_rivals(ix, iy, weight).weight
    if vouched is not None:
        ix, iy = np.r_[ix, vouched.ix], np.r_[iy, vouched.iy]
        weight = np.r_[weight, _VOUCHED_WEIGHT * vouched.weight]
    share_x, share_y = x.run_share[ix], y.run_share[iy]
    up, down = rt_path(share_x, share_y, weight), rt_path(share_x, 1 - share_y, weight)
    falling = down[1] > _LEAD_TO_FALL * max(up[1], 1e-9)
    on_path, strength = down if falling else up
    weight = np.minimum(weight, 1)
    return Seed(LikelyPairs(ix, iy, weight), weight * on_path, strength, falling)


def rt_path(share_x: Floats, share_y: Floats, weight: Floats) -> tuple[Bools, float]:
    """Return which pairs lie on the best rising path through a histogram of RTs, and its strength.

    The strength is the sum of `sqrt(count + 1/4) - sqrt(expected + 1/4)` over the path's cells,
    where `expected` is the count if the two RTs were independent. Roots even out the noise of
    counts, and keep one compound's many ions from ruling the path.
    """
    if not weight.any():
        return weight > 0, 0.0
    size = int(np.clip(_BINS_PER_ROOT * np.sqrt(weight.sum()), *_BIN_LIMITS))
    cell = rt_bins(share_x, size) * size + rt_bins(share_y, size)
    counts = np.bincount(cell, weight, size * size).reshape(size, size)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    excess = np.sqrt(counts + 1 / 4) - np.sqrt(expected + 1 / 4)
    path = _best_path(excess - _TOLL * np.median(np.r_[excess.max(axis=0), excess.max(axis=1)]))
    return path.ravel()[cell], float(excess[path].sum())


def _best_path(gain: Floats) -> Bools:
    """The monotone path of cells with the highest total. It may start and end anywhere."""
    best = np.zeros((len(gain) + 1, len(gain) + 1))
    for row, gains in enumerate(gain):
        entering = np.maximum(np.maximum(best[row, 1:], best[row, :-1]), 0)
        running = np.cumsum(gains)
        best[row + 1, 1:] = running + np.maximum.accumulate(entering - running + gains)
    path = np.zeros(gain.shape, dtype=np.bool_)
    row, column = divmod(int(best.argmax()), len(best))
    while best[row, column] > 0:
        path[row - 1, column - 1] = True
        steps = ((row - 1, column - 1), (row - 1, column), (row, column - 1))
        row, column = max(steps, key=best.__getitem__)
    return path
