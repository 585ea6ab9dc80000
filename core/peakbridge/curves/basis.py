"""B-splines on evenly spaced knots, and their roughness penalties, laid out as in R's mgcv."""

from dataclasses import dataclass
from functools import cache
from math import comb
from typing import Self

import numpy as np

from peakbridge.arrays import Floats, Ints

_MARGIN = 0.001
_gauss_points = cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True)
class SplineBasis:
    """`size` functions that span `lower` to `upper`."""

    lower: float
    upper: float
    size: int
    degree: int

    @classmethod
    def covering(cls, x: Floats, size: int, degree: int) -> Self:
        margin = _MARGIN * np.ptp(x)
        return cls(float(x.min() - margin), float(x.max() + margin), size, degree)

    @property
    def intervals(self) -> int:
        return self.size - self.degree

    @property
    def step(self) -> float:
        return (self.upper - self.lower) / self.intervals

    def at(self, x: Floats, derivative: int = 0) -> tuple[Ints, Floats]:
        """For each x in range, the `degree + 1` functions that are not zero, and their values."""
        position = (x - self.lower) / self.step
        interval = np.clip(np.floor(position), 0, self.intervals - 1).astype(np.int64)
        pieces = np.polynomial.polynomial.polyder(_pieces(self.degree), derivative)
        powers = np.vander(position - interval, len(pieces), increasing=True)
        columns = interval[:, None] + np.arange(self.degree + 1)
        return columns, np.einsum("np,pf->nf", powers, pieces) / self.step**derivative

    def curve(self, coefficients: Floats, x: Floats) -> Floats:
        """The weighted sum of the functions, continued in a straight line out of range."""
        inside = np.clip(x, self.lower, self.upper)
        columns, values = self.at(inside)
        curve: Floats = (coefficients[columns] * values).sum(axis=1)
        beyond = x != inside
        columns, slopes = self.at(inside[beyond], derivative=1)
        curve[beyond] += (coefficients[columns] * slopes).sum(axis=1) * (x - inside)[beyond]
        return curve

    def derivative_penalty(self, order: int) -> Floats:
        """The quadratic form that integrates the squared derivative over the range."""
        nodes, weights = _gauss_points(self.degree + 1)
        _, values = self.at(self.lower + self.step * (nodes + 1) / 2, order)
        block = values.T @ (values * weights[:, None]) * self.step / 2
        penalty = np.zeros((self.size, self.size))
        for first in range(self.intervals):
            penalty[first : first + len(block), first : first + len(block)] += block
        return penalty

    def difference_penalty(self, order: int) -> Floats:
        """The quadratic form that sums the squared differences of the coefficients."""
        differences = np.diff(np.eye(self.size), order, axis=0)
        return differences.T @ differences


@cache
def _pieces(degree: int) -> Floats:
    """Powers by functions: the polynomials that the B-splines are within one knot interval."""
    pieces = [
        [
            comb(degree, power)
            * sum(
                (-1) ** knot * comb(degree + 1, knot) * (piece - knot) ** (degree - power)
                for knot in range(piece + 1)
            )
            for piece in range(degree, -1, -1)
        ]
        for power in range(degree + 1)
    ]
    scaled: Floats = np.array(pieces) / np.prod(np.arange(1.0, degree + 1))
    return scaled
