"""Robust local linear regression, as R's loess(degree=1, family="symmetric", surface="direct")."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from peakbridge.arrays import Floats, Ints
from peakbridge.records import Record

_CELLS_PER_BLOCK = 200_000
# Keeps a line defined where every neighbour has been weighted out.
_LEAST_WEIGHT = 1e-12


class Loess(Record):
    """A local linear fit, which is worked out afresh from its points at each x."""

    kind: Literal["loess"] = "loess"
    span: float
    x: list[float]
    """Ascending."""
    y: list[float]
    weights: list[float]
    """The given weights times the robustness weights."""

    def __call__(self, x: Floats) -> Floats:
        points, y, weights = np.asarray(self.x), np.asarray(self.y), np.asarray(self.weights)
        distinct, position = np.unique(x, return_inverse=True)
        blocks = 1 + len(distinct) * neighbour_count(len(points), self.span) // _CELLS_PER_BLOCK
        values = [
            _Neighbourhoods.around(block, points, self.span).smooth(y, weights)
            for block in np.array_split(distinct, blocks)
        ]
        return np.concatenate(values)[position]


def neighbour_count(points: int, span: float) -> int:
    """How many of the points a local fit looks at."""
    return min(points, int(points * span + 1e-5))


def nearest_points(targets: Floats, x: Floats, count: int) -> Ints:
    """For each target, the positions in the ascending `x` of the `count` nearest values."""
    first = np.searchsorted((x[: len(x) - count] + x[count:]) / 2, targets)
    return first[:, None] + np.arange(count)


def fit_loess(x: Floats, y: Floats, weights: Floats, span: float, iterations: int) -> Loess:
    """Fit `iterations` times, each with bisquare weights from the residuals of the last."""
    order = np.argsort(x, kind="stable")
    x, y, weights = x[order], y[order], weights[order]
    neighbourhoods = _Neighbourhoods.around(x, x, span)
    robust = weights
    for _ in range(iterations - 1):
        robust = weights * _bisquare(np.abs(y - neighbourhoods.smooth(y, robust)))
    return Loess(span=span, x=x.tolist(), y=y.tolist(), weights=robust.tolist())


def _bisquare(residuals: Floats) -> Floats:
    reach = 6 * np.median(residuals)
    if reach < 1e-12:
        return np.ones_like(residuals)
    weights: Floats = (1 - np.minimum(residuals / reach, 1) ** 2) ** 2
    return weights


@dataclass(frozen=True, eq=False)
class _Neighbourhoods:
    """Targets by their nearest points."""

    points: Ints
    offsets: Floats
    kernel: Floats

    @classmethod
    def around(cls, targets: Floats, x: Floats, span: float) -> Self:
        points = nearest_points(targets, x, neighbour_count(len(x), span))
        offsets = x[points] - targets[:, None]
        reach = np.maximum(np.maximum(-offsets[:, :1], offsets[:, -1:]), 1e-12)
        distance = np.abs(offsets) / reach
        closeness = 1 - distance * distance * distance
        return cls(points, offsets, closeness * closeness * closeness + _LEAST_WEIGHT)

    def smooth(self, y: Floats, weights: Floats) -> Floats:
        weight = self.kernel * np.maximum(weights / weights.max(), _LEAST_WEIGHT)[self.points]
        weight /= weight.sum(axis=1, keepdims=True)
        values = y[self.points]
        centre, level = np.vecdot(weight, self.offsets), np.vecdot(weight, values)
        centred = self.offsets - centre[:, None]
        weight *= centred
        spread = np.maximum(np.vecdot(weight, centred), 1e-20)
        slope = np.vecdot(weight, values - level[:, None]) / spread
        smoothed: Floats = level - slope * centre
        return smoothed
