"""A first guess at the matches: the monotone path through the RTs of pairs of like m/z."""

from dataclasses import dataclass

import numpy as np

from peakbridge.alignment.auto.mass_search import MassAgreement, sampled_pairs
from peakbridge.alignment.auto.pairs import LikelyPairs, ppm_between
from peakbridge.alignment.auto.table_arrays import Side, rt_bins
from peakbridge.arrays import Bools, Floats

_MOST_PAIRS = 100_000
_MOST_RT_BINS = 80
# A pair that the user vouches for counts as this many that merely agree in m/z.
_VOUCHED_WEIGHT = 5


@dataclass(frozen=True, eq=False)
class Seed:
    """Pairs of like m/z, and the likeliest path through their RTs."""

    pairs: LikelyPairs
    on_path: Floats
    """The pairs' weights, or 0 off the path."""
    strength: float
    """How far the path stands out from chance; comparable between pairs of tables."""


def find_seed(x: Side, y: Side, masses: MassAgreement, vouched: LikelyPairs | None = None) -> Seed:
    centre, width = x.mz * np.exp(1e-6 * masses.offset_ppm), masses.width(x.mz)
    ix, iy = sampled_pairs(x, y, centre, 6 * width, _MOST_PAIRS)
    weight = (1 + (ppm_between(centre[ix], y.mz[iy]) / (2 * width[ix])) ** 2) ** -2
    weight *= (0.3 + np.exp(-0.5 * (x.level[ix] - y.level[iy]) ** 2)) / 1.3
    weight = LikelyPairs.shared_among_rivals(ix, iy, weight).weight
    if vouched is not None:
        ix, iy = np.r_[ix, vouched.ix], np.r_[iy, vouched.iy]
        weight = np.r_[weight, _VOUCHED_WEIGHT * vouched.weight]
    on_path, strength = rt_path(x, y, LikelyPairs(ix, iy, weight))
    weight = np.minimum(weight, 1)
    return Seed(LikelyPairs(ix, iy, weight), weight * on_path, strength)


def rt_path(x: Side, y: Side, pairs: LikelyPairs) -> tuple[Bools, float]:
    """Which pairs lie on the best rising path through a histogram of RTs, and its strength."""
    if not pairs.weight.any():
        return pairs.weight > 0, 0.0
    size = int(np.clip(1.5 * np.sqrt(pairs.weight.sum()), 8, _MOST_RT_BINS))
    cell = rt_bins(x.run_share[pairs.ix], size) * size + rt_bins(y.run_share[pairs.iy], size)
    counts = np.bincount(cell, pairs.weight, size * size).reshape(size, size)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    # Roots even out the noise of counts, and keep one compound's many ions from ruling the path.
    excess = np.sqrt(counts + 0.25) - np.sqrt(expected + 0.25)
    toll = 0.25 * np.median(np.r_[excess.max(axis=0), excess.max(axis=1)])
    path = _best_path(excess - toll)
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
