"""A first guess at the matches, from nothing but the two tables."""

from dataclasses import dataclass

import numpy as np

from peakbridge.alignment.auto.plane import mz_ranges, ppm_between
from peakbridge.alignment.auto.side import Side, rt_bins
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.runs import expand_ranges

SEARCH_PPM = 60
_SEARCH_DALTON = 0.002
_MOST_PAIRS = 200_000
_PEAK_WIDTHS_PPM = (1, 2, 4, 8, 16)
_BINS_PER_PPM = 2
_MOST_RT_BINS = 80
_GOLDEN_RATIO = (1 + 5**0.5) / 2
# A pair that the user vouches for counts as this many that merely agree in m/z.
_VOUCHED_WEIGHT = 5


@dataclass(frozen=True, eq=False)
class Seed:
    """Pairs within a wide m/z window. Those on the likeliest RT path have weight."""

    ix: Ints
    iy: Ints
    weight: Floats
    strength: float
    """How far the path stands out from chance; comparable between pairs of tables."""


def search_reach(mz: Floats, mz_step: float) -> Floats:
    """The widest mass error that is looked for, in ppm."""
    return SEARCH_PPM + 1e6 * (_SEARCH_DALTON + mz_step) / np.maximum(mz, 1)


def find_seed(x: Side, y: Side, vouched: tuple[Ints, Ints] | None = None) -> Seed:
    """Find the mass offset, then the monotone path through the RTs of the pairs that share it."""
    step = max(x.mz_step, y.mz_step)
    first, count = mz_ranges(y, x.mz, search_reach(x.mz, step))
    ix, iy = expand_ranges(first, count * sample_by_mass(x.mz, count, _MOST_PAIRS))
    weight = _mass_agreement(x, y, ix, iy) if len(ix) else np.zeros(0)
    if vouched is not None:
        ix, iy = np.r_[ix, vouched[0]], np.r_[iy, vouched[1]]
        weight = np.r_[weight, np.full(len(vouched[0]), _VOUCHED_WEIGHT)]
    if not len(ix):
        return Seed(ix, iy, weight, 0.0)
    size = int(np.clip(1.5 * np.sqrt(weight.sum()), 8, _MOST_RT_BINS))
    cell = rt_bins(x.rt, size)[ix] * size + rt_bins(y.rt, size)[iy]
    counts = np.bincount(cell, weight, size * size).reshape(size, size)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    # Roots even out the noise of counts, and keep one compound's many ions from ruling the path.
    excess = np.sqrt(counts + 0.25) - np.sqrt(expected + 0.25)
    toll = 0.25 * np.median(np.r_[excess.max(axis=0), excess.max(axis=1)])
    path = _best_path(excess - toll)
    return Seed(ix, iy, np.minimum(weight, 1) * path.ravel()[cell], float(excess[path].sum()))


def sample_by_mass(mz: Floats, load: Floats | Ints, ample: int) -> Bools:
    """About an `ample` part of the load, in whole nominal masses, so that rivals stay together."""
    share = min(1.0, ample / max(float(load.sum()), 1.0))
    chosen = in_mass_sample(mz, share)
    if share < 1 and not ample / 2 <= load[chosen].sum() <= 2 * ample:
        chosen = np.arange(len(mz)) * _GOLDEN_RATIO % 1 < share
    return np.asarray(chosen)


def in_mass_sample(mz: Floats, share: float) -> Bools:
    # Multiples of the golden ratio spread evenly, with no period that chemistry could share.
    return np.asarray(np.floor(mz + 0.2) * _GOLDEN_RATIO % 1 < share)


def _mass_agreement(x: Side, y: Side, ix: Ints, iy: Ints) -> Floats:
    """Weights of up to 1 for pairs near the commonest mass difference, shared among rivals."""
    ppm = ppm_between(x.mz[ix], y.mz[iy])
    rivals = np.sqrt(np.bincount(ix)[ix] * np.bincount(iy)[iy])
    offset, width = _mass_peak(ppm, (1.5 + np.tanh(x.level[ix] + y.level[iy])) / rivals)
    reach = 2 * np.maximum(width, 1e6 * max(x.mz_step, y.mz_step) / x.mz[ix])
    weight = (1 + ((ppm - offset) / reach) ** 2) ** -2
    weight *= (0.3 + np.exp(-0.5 * (x.level[ix] - y.level[iy]) ** 2)) / 1.3
    on_x, on_y = (np.maximum(np.bincount(at, weight), 1)[at] for at in (ix, iy))
    return np.asarray(weight / np.sqrt(on_x * on_y))


def _mass_peak(ppm: Floats, weight: Floats) -> tuple[float, float]:
    """The position and width of the clearest peak among the mass differences."""
    centres = np.linspace(-SEARCH_PPM, SEARCH_PPM, 2 * SEARCH_PPM * _BINS_PER_PPM + 1)
    edge = SEARCH_PPM + 0.5 / _BINS_PER_PPM
    counts = np.histogram(ppm, len(centres), (-edge, edge), weights=weight)[0]
    peaks = []
    for width in _PEAK_WIDTHS_PPM:
        kernel = np.exp(-0.5 * (centres / width) ** 2)
        smooth = np.convolve(counts, kernel / kernel.sum(), "same")
        clarity = (smooth.max() - np.quantile(counts, 0.25)) * np.sqrt(width)
        peaks.append((clarity, float(centres[smooth.argmax()]), width))
    return max(peaks)[1:]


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
