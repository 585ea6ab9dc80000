"""The evidence of abundance: what is strong in one table tends to be strong in the other."""

from typing import Self

import numpy as np

from peakbridge.alignment.auto.difference import Difference
from peakbridge.alignment.auto.evidence.base import Similarity, Weights
from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.arrays import Floats

TAIL = 4.0
"""Degrees of freedom of Student's t. They are fixed for the same reason as those of m/z."""
_LEAST_SCALE = 0.01
_KNOTS = ({"level": 10, "along": 20, "mz": 10}, {"level": 10, "along": 12, "support": 5})


class AbundanceEvidence:
    """A `Similarity` of how many scales the levels differ by, beyond their usual difference."""

    def __init__(self, difference: Difference) -> None:
        self.difference = difference

    @classmethod
    def of(cls, pairs: Pairs, weight: Floats) -> Self | None:
        x, y = pairs.sides.x, pairs.sides.y
        if not (x.has_levels and y.has_levels):
            return None
        gap = y.level[pairs.iy] - x.level[pairs.ix]
        return cls(
            Difference.flat(gap, weight, pairs, _KNOTS, np.full(len(gap), _LEAST_SCALE), TAIL)
        )

    def fit(self, weights: Weights) -> Floats:
        self.difference.step(weights.true)
        return Similarity(-np.abs(self.difference.residual) / self.difference.scale).fit(weights)
