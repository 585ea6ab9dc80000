"""The difference between partners in one quantity, and how it varies over a table."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from peakbridge.alignment.auto.pairs import Pairs, weighted_quantile
from peakbridge.alignment.auto.smoothers import Additive, Covariates
from peakbridge.arrays import Floats


def t_density(residual: Floats, scale: Floats | float, tail: float) -> Floats:
    """Student's t with `tail` degrees of freedom."""
    height = math.exp(math.lgamma((tail + 1) / 2) - math.lgamma(tail / 2))
    base = 1 / (1 + (residual / scale) ** 2 / tail)
    # Logs and powers cost many times as much as roots, and the usual tails need none.
    if tail == 2:
        kernel = base * np.sqrt(base)
    elif tail == 3:
        kernel = base * base
    else:
        kernel = np.exp((tail + 1) / 2 * np.log(base))
    return np.asarray(height / math.sqrt(tail * math.pi) * kernel / scale)


class Difference:
    """A t-distributed difference whose centre and log scale are additive in the covariates."""

    residual: Floats
    scale: Floats
    precision: Floats
    """What each pair weighed in the last step."""

    def __init__(
        self, values: Floats, centre: Additive, log_scale: Additive, floor: Floats, tail: float
    ) -> None:
        self.centre, self.log_scale, self.tail = centre, log_scale, tail
        self._values, self._floor, self._floor_variance = values, floor, 0.5 * floor**2
        self._refresh()

    @classmethod
    def flat(
        cls,
        values: Floats,
        weight: Floats | None,
        pairs: Pairs,
        knots: tuple[Mapping[str, int], Mapping[str, int]],
        floor: Floats,
        tail: float,
    ) -> Self:
        """A start at the median and spread. `knots` are per covariate, for centre and scale.

        A caller that goes on with `continue_from` needs neither figure, and gives no `weight`.
        """
        centre, spread = 0.0, float(floor.min())
        if weight is not None:
            centre = weighted_quantile(values, weight, 0.5)
            spread = max(weighted_quantile(np.abs(values - centre), weight, 0.6), spread)
        log_scale = Additive.over(math.log(spread), pairs.binned, knots[1])
        return cls(values, Additive.over(centre, pairs.binned, knots[0]), log_scale, floor, tail)

    def continue_from(self, earlier: Self) -> None:
        """Start at an earlier fit to other pairs."""
        self.centre.continue_from(earlier.centre)
        self.log_scale.continue_from(earlier.log_scale)
        self._refresh()

    def density(self) -> Floats:
        return t_density(self.residual, self.scale, self.tail)

    def scale_at(self, covariates: Covariates) -> Floats:
        return np.exp(self.log_scale(covariates))

    def step(self, weight: Floats) -> None:
        """One step of Fisher scoring, with each pair counted by its weight."""
        tail, variance = self.tail, self.scale**2
        precision = weight * (tail + 1) / (tail * variance + self.residual**2)
        self.precision = precision
        self.centre.step(precision * self.residual, precision)
        self.residual = self._values - self.centre.value
        # Rounded values can agree exactly; without the floor their scale would fall for ever.
        squares = (self.residual**2 + self._floor_variance) / variance
        gradient = weight * ((tail + 1) * squares / (tail + squares) - 1)
        self.log_scale.step(gradient, weight * (2 * tail / (tail + 3)))
        self._refresh()

    def _refresh(self) -> None:
        self.residual = self._values - self.centre.value
        self.scale = np.maximum(np.exp(self.log_scale.value), self._floor)
