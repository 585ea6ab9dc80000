"""Penalised piecewise-linear curves that are refitted one Newton step at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from peakbridge.arrays import Floats, Ints

Covariates = Mapping[str, Floats]

_CELLS = 512
# Keeps the equations solvable where a stretch has no weight at all.
_RIDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Binned:
    """A covariate rounded to a fine grid, on which a curve is far cheaper to fit."""

    grid: Floats
    cell: Ints
    spacing: Floats
    """Rises from 0 to 1 along the grid: quickly where values crowd, and never very slowly."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        low = float(values.min())
        span = max(float(values.max()) - low, 1e-6)
        cell = ((values - low) * ((_CELLS - 1) / span) + 0.5).astype(np.int64)
        counts, even = np.bincount(cell, minlength=_CELLS), np.linspace(0, 1, _CELLS)
        return cls(low + span * even, cell, 0.7 * np.cumsum(counts) / len(cell) + 0.3 * even)

    def knots(self, count: int) -> Floats:
        shares = np.linspace(self.spacing[0], self.spacing[-1], count)
        return np.asarray(np.interp(shares, self.spacing, self.grid))


class Smoother:
    """A curve over one covariate, which chooses its own stiffness.

    With `order` 1 it shrinks to a constant, and with 2 to a line. Stiffness follows the
    Fellner-Schall update (Wood and Fasiolo, Biometrics 2017), so a covariate that explains
    nothing drops out.
    """

    def __init__(self, covariate: Floats | Binned, knots: Floats, order: int = 1) -> None:
        self.knots = knots
        self.heights = np.zeros(len(knots))
        self.variances = np.zeros(len(knots))
        self.freedom = float(order)
        self._order = order
        self._stiffness: float | None = None
        self._cell = covariate.cell if isinstance(covariate, Binned) else None
        places = covariate.grid if isinstance(covariate, Binned) else covariate
        position = np.interp(places, knots, np.arange(len(knots)))
        self._left = np.minimum(position.astype(np.int64), len(knots) - 2)
        self._share = position - self._left
        self._penalty = _roughness(knots, order)

    def __len__(self) -> int:
        return len(self._left if self._cell is None else self._cell)

    def __call__(self, covariate: Floats) -> Floats:
        return np.interp(covariate, self.knots, self.heights)

    def at_points(self, heights: Floats) -> Floats:
        """Values given at the knots, interpolated to the covariate."""
        left = heights[self._left]
        values: Floats = left + (heights[self._left + 1] - left) * self._share
        return values if self._cell is None else values[self._cell]

    def step(self, gradient: Floats, precision: Floats, longest: float = np.inf) -> Floats:
        """Move by the penalised Newton step, up to `longest`; return the change at each point."""
        information, score = self._normal_equations(gradient, precision)
        typical = max(float(information.trace()) / len(score), 1e-12)
        information.flat[:: len(score) + 1] += _RIDGE * typical
        target = score + information @ self.heights
        stiffness = self._stiffness or 0.1 * typical
        for _ in range(1 if self._stiffness else 2):
            covariance = np.linalg.inv(information + stiffness * self._penalty)
            heights = covariance @ target
            self.freedom = float(np.vdot(covariance, information))
            roughness = max(float(heights @ self._penalty @ heights), 1e-300)
            stiffness = max(self.freedom - self._order, 1e-3) / roughness
            stiffness = min(max(stiffness, 1e-4 * typical), 1e6 * typical)
        self._stiffness = stiffness
        self.variances = np.abs(covariance.diagonal())
        return self.move_to(heights.clip(self.heights - longest, self.heights + longest))

    def move_to(self, heights: Floats) -> Floats:
        """Take these heights, and return the change at each point."""
        change = self.at_points(heights - self.heights)
        self.heights = heights
        return change

    def _normal_equations(self, gradient: Floats, precision: Floats) -> tuple[Floats, Floats]:
        size = len(self.knots)

        def at_knots(values: Floats, step: int = 0) -> Floats:
            return np.asarray(np.bincount(self._left + step, values, size))

        if self._cell is not None:
            gradient = np.asarray(np.bincount(self._cell, gradient, _CELLS))
            precision = np.asarray(np.bincount(self._cell, precision, _CELLS))
        right, left = self._share, 1 - self._share
        information = np.diag(at_knots(precision * left**2) + at_knots(precision * right**2, 1))
        between = at_knots(precision * left * right)[:-1]
        information.flat[1 :: size + 1] = information.flat[size :: size + 1] = between
        return information, at_knots(gradient * left) + at_knots(gradient * right, 1)


class Additive:
    """A constant plus one curve per named covariate, fitted by backfitting."""

    def __init__(self, constant: float, terms: Mapping[str, Smoother]) -> None:
        self.constant = constant
        self.terms = dict(terms)
        self.value = np.full(len(next(iter(terms.values()))), constant)

    @classmethod
    def over(cls, constant: float, binned: Mapping[str, Binned], knots: Mapping[str, int]) -> Self:
        """A flat start, with so many knots for each of the covariates that exist."""
        terms = {
            name: Smoother(binned[name], binned[name].knots(count))
            for name, count in knots.items()
            if name in binned
        }
        return cls(constant, terms)

    def __call__(self, covariates: Covariates) -> Floats:
        """The model at other points. A covariate that is left out counts with its median effect."""
        effects = (
            term(covariates[name]) if name in covariates else np.median(term.heights)
            for name, term in self.terms.items()
        )
        return np.asarray(sum(effects, np.float64(self.constant)))

    def level_at(self, constant: float) -> None:
        self.value += constant - self.constant
        self.constant = constant

    def start_rising(self, covariate: str, slope: float) -> None:
        term = self.terms[covariate]
        self.value += term.move_to(slope * (term.knots - term.knots[-1]))

    def continue_from(self, earlier: Self) -> None:
        """Start at an earlier fit of the same covariates to other points."""
        self.level_at(earlier.constant)
        for name, term in self.terms.items():
            self.value += term.move_to(earlier.terms[name](term.knots))

    def step(self, gradient: Floats, precision: Floats, longest: float = np.inf) -> None:
        for term in self.terms.values():
            change = term.step(gradient, precision, longest)
            gradient = gradient - precision * change
            self.value += change


def _roughness(knots: Floats, order: int) -> Floats:
    differences = np.diff(np.eye(len(knots)), axis=0)
    if order == 2:
        # Bends are measured over the local spacing: the curve is supple where features crowd.
        gaps = np.diff(knots)
        bends = np.diff(differences / gaps[:, None], axis=0)
        differences = bends * np.sqrt(gaps[1:] * gaps[:-1])[:, None]
    return differences.T @ differences
