"""The evidence of ion mobility: a collision cross section, 1/K0 or a drift time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from peakbridge.alignment.auto.difference import Difference
from peakbridge.alignment.auto.evidence.base import Similarity, Weights
from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.arrays import Bools, Floats

_KNOTS = ({"mz": 15}, {"level": 6})
_TAIL, _LEAST_ERROR = 3.0, 5e-4


@dataclass(frozen=True, eq=False)
class MobilityEvidence:
    """The log ratio of the two values. Its curve over m/z lets the tables' units differ."""

    difference: Difference
    known: Bools

    @classmethod
    def of(cls, pairs: Pairs, weight: Floats) -> Self | None:
        x, y = pairs.sides.x.mobility, pairs.sides.y.mobility
        if x is None or y is None:
            return None
        known = (x[pairs.ix] > 0) & (y[pairs.iy] > 0)
        if not weight @ known:
            return None
        ratio = np.log(np.divide(y[pairs.iy], x[pairs.ix], out=np.ones(len(known)), where=known))
        floor = np.full(len(known), _LEAST_ERROR)
        return cls(Difference.flat(ratio, weight * known, pairs, _KNOTS, floor, _TAIL), known)

    def fit(self, weights: Weights) -> Floats:
        self.difference.step(weights.true * self.known)
        distance = np.abs(self.difference.residual) / self.difference.scale
        return Similarity(np.where(self.known, -distance, np.nan)).fit(weights)
