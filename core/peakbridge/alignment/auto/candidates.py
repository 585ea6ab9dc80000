"""The pairs that are near enough, in m/z and RT, to be weighed."""

from dataclasses import dataclass

import numpy as np

from peakbridge.alignment.auto.difference import Difference
from peakbridge.alignment.auto.evidence.mass import mass_difference, mass_error_at
from peakbridge.alignment.auto.pairs import LikelyPairs, Pairs, Sides, weighted_quantiles
from peakbridge.alignment.auto.rt_curve import RtCurve
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import expand_ranges
from peakbridge.errors import LimitError

SCALES_IN_WINDOW = 10
"""The window is this wide because its margins show how common false pairs are."""
_LEAST_PPM, _LEAST_DALTON = 10, 0.004
_STRAY_PPM, _MOST_IN_STRAY_REACH = 35, 4
"""In real tables, the m/z of a saturated peak was about 30 ppm off. The window reaches that far
unless it would hold more than so many candidates for each feature, among which a stray is lost."""
_LEAST_SHARE_FOR_STRAYS = 0.5
"""Where less of the smaller table has a partner, chance neighbours would pass for strays."""
_AMPLE_PAIRS, _AMPLE_PER_FEATURE = 10_000, 3
"""With fewer pairs than these, the whole run is affordable."""
_WHOLE_RUN = 1e3
_OFF_CURVE_WEIGHT = 0.1
"""The first fit of the mass error gives this weight to the guessed pairs off the RT curve."""
_FIRST_CURVE_STEPS, _FIRST_MASS_STEPS = 4, 2
_HALF_NOMINAL_DALTON, _LEAST_SCALES = 0.5, 4
_WIDE_QUANTILE = 0.9
_PAIRS_PER_BLOCK = 1_000_000
_MOST_CANDIDATES = 3_000_000
_MOST_MZ_PAIRS = 200_000_000


@dataclass(frozen=True, eq=False)
class Candidates:
    """The pairs in a window, with a first fit of their m/z and RT errors."""

    pairs: Pairs
    """Sorted by X's feature, then Y's."""
    weight: Floats
    mass: Difference
    curve: RtCurve
    reach_ppm: Floats
    band: float
    """The half-widths of the window: in m/z for each pair, and across the RT curve."""
    rt_scale: float
    """The typical RT error."""


def find_candidates(
    sides: Sides,
    guess: LikelyPairs,
    on_curve: Floats,
    among: Bools | None = None,
    forced: LikelyPairs | None = None,
) -> Candidates:
    """The pairs around the guess, and the `forced` ones wherever they lie.

    `on_curve` weighs the guess for the RT curve, and `among` chooses features of X.
    """
    x, known = sides.x, Pairs(sides, guess.ix, guess.iy)
    first_curve = RtCurve.fitted(known, on_curve, _FIRST_CURVE_STEPS)
    first_mass = mass_difference(known, on_curve)
    for _ in range(_FIRST_MASS_STEPS):
        first_mass.step(_OFF_CURVE_WEIGHT * guess.weight + (1 - _OFF_CURVE_WEIGHT) * on_curve)
    shift, scale = mass_error_at(first_mass, sides, x.mz)
    reach = np.maximum(np.maximum(_LEAST_PPM, 1e6 * _LEAST_DALTON / x.mz), SCALES_IN_WINDOW * scale)
    # At low resolution, the next nominal mass is the limit.
    reach = np.minimum(reach, np.maximum(1e6 * _HALF_NOMINAL_DALTON / x.mz, _LEAST_SCALES * scale))
    centre = x.mz * np.exp(1e-6 * shift)
    sought = min(len(x), len(sides.y)) * (1 if among is None else float(among.mean()))
    is_sparse = sides.y.within(centre, _STRAY_PPM)[1].mean() <= _MOST_IN_STRAY_REACH
    if is_sparse and on_curve.sum() > _LEAST_SHARE_FOR_STRAYS * sought:
        reach = np.maximum(reach, _STRAY_PPM)
    first, count = sides.y.within(centre, reach)
    count = count if among is None else count * among
    _refuse_past(int(count.sum()), _MOST_MZ_PAIRS)
    rt_scale, wide = weighted_quantiles(
        first_curve.scale, on_curve, np.array([0.5, _WIDE_QUANTILE])
    ).tolist()
    band = max(SCALES_IN_WINDOW * wide, _affordable_band(first_curve, first, count, among))
    pairs = _pairs_within(first_curve, band, first, count, forced)
    weight = pairs.weights_from(guess)
    mass, curve = mass_difference(pairs, None), RtCurve(pairs, weight)
    mass.continue_from(first_mass)
    curve.difference.continue_from(first_curve.difference)
    return Candidates(pairs, weight, mass, curve, reach[pairs.ix], band, rt_scale)


def _affordable_band(curve: RtCurve, first: Ints, count: Ints, among: Bools | None) -> float:
    """The whole run, unless the tables are so dense that its far pairs would only cost time."""
    sides = curve.pairs.sides
    features = min(len(sides.x), len(sides.y)) * (1 if among is None else float(among.mean()))
    ample = max(_AMPLE_PAIRS, _AMPLE_PER_FEATURE * features)
    total = int(count.sum())
    if total <= ample:
        return _WHOLE_RUN
    sampled = np.cumsum(count > 0) % (1 + total // (10 * _AMPLE_PAIRS)) == 0
    distance = _distance(curve, *expand_ranges(first, count * sampled))
    return float(np.quantile(distance, ample / total)) if len(distance) else 0.0


def _pairs_within(
    curve: RtCurve, band: float, first: Ints, count: Ints, forced: LikelyPairs | None
) -> Pairs:
    keys = [] if forced is None else [forced.ix << 32 | forced.iy]
    block = np.cumsum(count) // _PAIRS_PER_BLOCK
    for number in np.unique(block):
        ix, iy = expand_ranges(first, count * (block == number))
        keys.append((ix << 32 | iy)[_distance(curve, ix, iy) < band])
        _refuse_past(sum(map(len, keys)), _MOST_CANDIDATES)
    joined = np.concatenate(keys)
    ix, iy = np.divmod(joined if forced is None else np.unique(joined), 1 << 32)
    return Pairs(curve.pairs.sides, ix, iy)


def _distance(curve: RtCurve, ix: Ints, iy: Ints) -> Floats:
    u, v = curve.pairs.sides.u[ix], curve.pairs.sides.v[iy]
    return np.asarray(np.abs(v - u - curve.line((u + v) / 2)))


def _refuse_past(pairs: int, limit: int) -> None:
    if pairs > limit:
        raise LimitError(
            f"More than {limit:,} pairs of features are too close in m/z and RT to tell apart."
            " Give m/z with more decimals, or remove noise features before aligning."
        )
