"""The evidence of abundance: what is strong in one table tends to be strong in the other."""

from typing import Self

import numpy as np

from peakbridge.alignment.auto.difference import Difference
from peakbridge.alignment.auto.evidence.base import Similarity, Weights
from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.arrays import Floats

TAIL = 4.0
"""Degrees of freedom of Student's t. They are fixed for the same reason as those of m/z."""
_KNOTS = ({"level": 10, "along": 20, "mz": 10}, {"level": 10, "along": 12, "support": 5})


class AbundanceEvidence:
    def __init__(self, difference: Difference) -> None:
        self.difference = difference

    @classmethod
    def of(cls, pairs: Pairs, weight: Floats) -> Self | None:
        x, y = pairs.sides.x, pairs.sides.y
        if min(np.ptp(x.level), np.ptp(y.level)) < 1e-3:
            return None
        gap = y.level[pairs.iy] - x.level[pairs.ix]
        return cls(Difference.flat(gap, weight, pairs, _KNOTS, np.full(len(gap), 0.01), TAIL))

    def fit(self, weights: Weights) -> Floats:
        self.difference.step(weights.true)
        return Similarity(-np.abs(self.difference.residual) / self.difference.scale).fit(weights)
