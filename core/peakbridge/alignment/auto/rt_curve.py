"""An RT curve, with the scatter of true pairs around it."""

import math
from typing import Self

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.difference import Difference, t_density
from peakbridge.alignment.auto.first_guess import rt_path
from peakbridge.alignment.auto.pairs import LikelyPairs, Pairs, weighted_quantile
from peakbridge.alignment.auto.smoothers import Additive, Binned, Smoother
from peakbridge.arrays import Floats

_MOST_CURVE_KNOTS = 70
_SCALE_KNOTS = {"along": 30, "level": 8, "mz": 10, "support": 5}
_TAIL = 2.2
"""Degrees of freedom of Student's t. They are fixed for the same reason as those of m/z."""
_PEAK_WIDTH = 0.002
"""A chromatographic peak, as a share of the run. The ions in one peak share half their RT error, so
they are not independent observations."""
_MOST_LEVERAGE = 0.7
_FEWEST_ON_SECOND_CURVE, _LEAST_SHARE_ON_SECOND_CURVE = 15, 0.02
"""A second curve needs this many pairs, and this share of the matches. In a large table, the tails
of the first curve would make up the number."""
_FAR_SCALES, _RIDGE_SCALES, _FLANK_SCALES, _WIDEST_SECOND_CURVE = 4, 2, 8, 3
"""It is sought beyond the first number of RT scales. Its ridge and flanks end at the next two, and
it may be the last times as wide as the first curve: chance ridges are weaker or wider."""
_FIRST_SCALE, _LEAST_SCALE, _SCALE_OF_ROUNDING = 0.02, 2e-5, 0.6
"""The scale starts at this share of the run, and stays above the next, and above what rounding
the RTs would give in units of their step."""
_KNOTS_PER_ROOT, _FEWEST_CURVE_KNOTS, _LIKELY_WEIGHT, _TRIAL_STEPS = 2, 6, 0.2, 6


class RtCurve:
    """`across` as a function of `along`.

    `residual`, `scale` and `density` judge each pair by the curve as it would be without that
    pair, or a curve through few pairs would vouch for itself. With the curve's variance `v` and
    the pair's leverage `h`, the residual is `r / (1 - h)` and the scale `sqrt(s^2 + v / (1 - h))`.
    """

    residual: Floats
    scale: Floats
    density: Floats

    def __init__(self, pairs: Pairs, weight: Floats) -> None:
        self.pairs = pairs
        along = pairs.covariates["along"]
        likely = np.r_[along.min(), along.max(), along[weight > _LIKELY_WEIGHT * weight.max()]]
        count = int(
            np.clip(_KNOTS_PER_ROOT * np.sqrt(weight.sum()), _FEWEST_CURVE_KNOTS, _MOST_CURVE_KNOTS)
        )
        self.line = Smoother(along, Binned.of(likely).knots(count), order=2)
        step_x, step_y = pairs.sides.rt_steps
        self.difference = Difference(
            pairs.across,
            Additive(0.0, {"along": self.line}),
            Additive.over(math.log(_FIRST_SCALE), pairs.binned, _SCALE_KNOTS),
            np.maximum(
                _LEAST_SCALE, _SCALE_OF_ROUNDING * np.maximum(step_x[pairs.ix], step_y[pairs.iy])
            ),
            _TAIL,
        )
        peak_x, peak_y = (
            np.floor(time / _PEAK_WIDTH).astype(np.int64) for time in (pairs.sides.u, pairs.sides.v)
        )
        self._peaks = pd.factorize(peak_x[pairs.ix] * 1_000_003 + peak_y[pairs.iy])[0]
        self._peak_count = int(self._peaks.max()) + 1

    @classmethod
    def fitted(cls, pairs: Pairs, weight: Floats, steps: int) -> Self:
        curve = cls(pairs, weight)
        curve.step(weight, steps)
        return curve

    def step(self, weight: Floats, times: int = 1) -> None:
        # A compound's ions share much of one RT error, so they count as fewer observations.
        others = np.maximum(np.bincount(self._peaks, weight, self._peak_count) - 1, 0)
        weight = weight / (1 + others / 2).take(self._peaks)
        for _ in range(times):
            self.difference.step(weight)
        variance = self.line.at_points(self.line.variances)
        rest = 1 - np.minimum(self.difference.precision * variance, _MOST_LEVERAGE)
        self.residual = self.difference.residual / rest
        self.scale = np.sqrt(self.difference.scale**2 + variance / rest)
        self.density = t_density(self.residual, self.scale, self.difference.tail)

    def second_curve(self, unclaimed: Floats, matches: float) -> "tuple[RtCurve, Floats] | None":
        """A sharp ridge among the pairs that this curve leaves over, with their weights on it.

        A class of compounds can move against the rest, as acids do with the pH. `unclaimed`
        weighs the pairs that agree in m/z and have no rival.
        """
        far = np.abs(self.residual) > _FAR_SCALES * self.scale
        pairs = self.pairs
        left = LikelyPairs.shared_among_rivals(pairs.ix, pairs.iy, unclaimed * far)
        shares = pairs.sides.x.run_share[pairs.ix], pairs.sides.y.run_share[pairs.iy]
        on_path = left.weight * rt_path(*shares, left.weight)[0]
        fewest = max(_FEWEST_ON_SECOND_CURVE, _LEAST_SHARE_ON_SECOND_CURVE * matches)
        if on_path.sum() < fewest:
            return None
        # There is seldom one, which the few far pairs suffice to show.
        trial = RtCurve.fitted(
            Pairs(pairs.sides, pairs.ix[far], pairs.iy[far]), on_path[far], _TRIAL_STEPS
        )
        distance, weight = np.abs(trial.residual / trial.scale), left.weight[far]
        ridge = weight @ (distance < _RIDGE_SCALES)
        flanks = weight @ (distance < _FLANK_SCALES) - ridge
        is_sharp = (
            weighted_quantile(trial.scale / self.scale[far], on_path[far], 0.5)
            < _WIDEST_SECOND_CURVE
        )
        if not is_sharp or ridge < 2 * flanks + fewest:
            return None
        curve = RtCurve.fitted(pairs, on_path, _TRIAL_STEPS)
        return curve, left.weight * (np.abs(curve.residual / curve.scale) < _FAR_SCALES - 1)
