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
from peakbridge.arrays.groups import group_sums

_MOST_CURVE_KNOTS = 70
_SCALE_KNOTS = {"along": 30, "level": 8, "mz": 10, "support": 5}
_TAIL = 2.2
"""Degrees of freedom of Student's t. They are fixed for the same reason as those of m/z."""
_PEAK_WIDTH = 0.002
"""A chromatographic peak, as a share of the run. The ions in one peak share half their RT error, so
they are not independent observations."""
_MOST_LEVERAGE = 0.7
_FEWEST_ON_SECOND_CURVE = 15
"""It must also stand twice as high as its flanks and be sharp: chance ridges are weaker or wider.
"""


class RtCurve:
    """`across` as a function of `along`.

    `residual`, `scale` and `density` judge each pair by the curve as it would be without that
    pair, or a curve through few pairs would vouch for itself.
    """

    residual: Floats
    scale: Floats
    density: Floats

    def __init__(self, pairs: Pairs, weight: Floats) -> None:
        self.pairs = pairs
        along = pairs.covariates["along"]
        likely = np.r_[along.min(), along.max(), along[weight > 0.2 * weight.max()]]
        count = int(np.clip(2 * np.sqrt(weight.sum()), 6, _MOST_CURVE_KNOTS))
        self.line = Smoother(along, Binned.of(likely).knots(count), order=2)
        step_x, step_y = pairs.sides.rt_steps
        self.difference = Difference(
            pairs.across,
            Additive(0.0, {"along": self.line}),
            Additive.over(math.log(0.02), pairs.binned, _SCALE_KNOTS),
            np.maximum(2e-5, 0.6 * np.maximum(step_x[pairs.ix], step_y[pairs.iy])),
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
        others = np.maximum(group_sums(self._peaks, weight, self._peak_count) - 1, 0)
        weight = weight / (1 + others / 2).take(self._peaks)
        for _ in range(times):
            self.difference.step(weight)
        variance = self.line.at_points(self.line.variances)
        rest = 1 - np.minimum(self.difference.precision * variance, _MOST_LEVERAGE)
        self.residual = self.difference.residual / rest
        self.scale = np.sqrt(self.difference.scale**2 + variance / rest)
        self.density = t_density(self.residual, self.scale, self.difference.tail)

    def second_curve(self, unclaimed: Floats) -> "tuple[RtCurve, Floats] | None":
        """A sharp ridge among the pairs that this curve leaves over, with their weights on it.

        A class of compounds can move against the rest, as acids do with the pH. `unclaimed`
        weighs the pairs that agree in m/z and have no rival.
        """
        far = np.abs(self.residual) > 4 * self.scale
        pairs = self.pairs
        left = LikelyPairs.shared_among_rivals(pairs.ix, pairs.iy, unclaimed * far)
        shares = pairs.sides.x.run_share[pairs.ix], pairs.sides.y.run_share[pairs.iy]
        on_path = left.weight * rt_path(*shares, left.weight)[0]
        if on_path.sum() < _FEWEST_ON_SECOND_CURVE:
            return None
        # There is seldom one, which the few far pairs suffice to show.
        trial = RtCurve.fitted(Pairs(pairs.sides, pairs.ix[far], pairs.iy[far]), on_path[far], 6)
        distance, weight = np.abs(trial.residual / trial.scale), left.weight[far]
        ridge, flanks = weight @ (distance < 2), weight @ (np.abs(distance - 5) < 3)
        is_sharp = weighted_quantile(trial.scale / self.scale[far], on_path[far], 0.5) < 3
        if not is_sharp or ridge < 2 * flanks + _FEWEST_ON_SECOND_CURVE:
            return None
        curve = RtCurve.fitted(pairs, on_path, 6)
        return curve, left.weight * (np.abs(curve.residual / curve.scale) < 3)
