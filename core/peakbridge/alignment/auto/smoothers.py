"""Penalised piecewise-linear curves that are refitted one Newton step at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from statistics import median
from typing import Self

import numpy as np

from peakbridge.arrays import Floats, Ints

Covariates = Mapping[str, Floats]

_CELLS = 512
_EVEN = np.linspace(0, 1, _CELLS)
# Keeps the equations solvable where a stretch has no weight at all.
_RIDGE = 1e-9
_SHARE_BY_RANK = 0.7
"""Knots are placed this far by rank, and for the rest evenly, so no stretch goes without."""
_FIRST_STIFFNESS, _LEAST_STIFFNESS, _MOST_STIFFNESS = 0.1, 1e-4, 1e6
"""These are in units of the information at a typical knot."""


@dataclass(frozen=True, eq=False)
class Binned:
    """A covariate rounded to a fine grid, on which a curve is far cheaper to fit."""

    grid: Floats
    cell: Ints
    spacing: Floats
    """It rises from 0 to 1 along the grid: quickly where values crowd, and never very slowly."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        low = float(values.min())
        span = max(float(values.max()) - low, 1e-6)
        cell = ((values - low) * ((_CELLS - 1) / span) + 0.5).astype(np.int64)
        reached = np.cumsum(np.bincount(cell, minlength=_CELLS)) / len(cell)
        return cls(
            low + span * _EVEN, cell, _SHARE_BY_RANK * reached + (1 - _SHARE_BY_RANK) * _EVEN
        )

    def knots(self, count: int) -> Floats:
        first, last = self.spacing[0], self.spacing[-1]
        shares = first + np.arange(count) * ((last - first) / (count - 1))
        return np.asarray(np.interp(shares, self.spacing, self.grid))


class Smoother:
    """A curve over one covariate, which chooses its own stiffness.

    With `order` 0 it shrinks to 0, with 1 to a constant, and with 2 to a line. Stiffness follows
    the Fellner-Schall update (Wood and Fasiolo, Biometrics 2017), so a covariate that explains
    nothing drops out: `stiffness = (degrees of freedom - order) / roughness`.
    """

    def __init__(self, covariate: Floats | Binned, knots: Floats, order: int = 1) -> None:
        self.knots = knots
        self.heights = np.zeros(len(knots))
        self.variances = np.zeros(len(knots))
        self._order = order
        self._stiffness: float | None = None
        self._cell = covariate.cell if isinstance(covariate, Binned) else None
        places = covariate.grid if isinstance(covariate, Binned) else covariate
        position = np.interp(places, knots, np.arange(len(knots)))
        left = np.minimum(position.astype(np.int64), len(knots) - 2)
        # For each place: the two knots around it, and their shares in its height.
        self._around = np.array([left, left + 1])
        self._shares = np.array([left + 1 - position, position - left])
        self._penalty = _bend_penalty(knots) if order == 2 else _step_penalty(len(knots), order)

    def __len__(self) -> int:
        return len(self._around[0] if self._cell is None else self._cell)

    def __call__(self, covariate: Floats) -> Floats:
        return np.interp(covariate, self.knots, self.heights)

    def at_points(self, heights: Floats) -> Floats:
        """Values given at the knots, interpolated to the covariate."""
        parts = heights.take(self._around) * self._shares
        values: Floats = parts[0] + parts[1]
        return values if self._cell is None else values.take(self._cell)

    def step(self, gradient: Floats, precision: Floats, longest: float = np.inf) -> Floats:
        """Move by the penalised Newton step, up to `longest`; return the change at each point."""
        diagonal, between, score = self._normal_equations(gradient, precision)
        size = len(score)
        typical = max(float(diagonal.sum()) / size, 1e-12)
        cells = np.zeros(size * size)
        cells[:: size + 1] = diagonal + _RIDGE * typical
        cells[1 :: size + 1] = cells[size :: size + 1] = between
        information = cells.reshape(size, size)
        target = score + information @ self.heights
        stiffness = self._stiffness or _FIRST_STIFFNESS * typical
        for _ in range(1 if self._stiffness else 2):
            covariance = np.linalg.inv(information + stiffness * self._penalty)
            heights = covariance @ target
            freedom = float(np.vdot(covariance, information))
            roughness = max(float(heights @ self._penalty @ heights), 1e-300)
            stiffness = max(freedom - self._order, 1e-3) / roughness
            stiffness = min(max(stiffness, _LEAST_STIFFNESS * typical), _MOST_STIFFNESS * typical)
        self._stiffness = stiffness
        self.variances = np.abs(covariance.diagonal())
        if longest < np.inf:
            heights = heights.clip(self.heights - longest, self.heights + longest)
        return self.move_to(heights)

    def move_to(self, heights: Floats) -> Floats:
        """Take these heights, and return the change at each point."""
        change = self.at_points(heights - self.heights)
        self.heights = heights
        return change

    def _normal_equations(
        self, gradient: Floats, precision: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The diagonal of the information, the entries beside it, and the score."""
        if self._cell is not None:
            gradient = _sums(self._cell, gradient, _CELLS)
            precision = _sums(self._cell, precision, _CELLS)
        size, around, shares = len(self.knots), self._around, self._shares
        weighted = shares * precision
        return (
            _sums(around.ravel(), (weighted * shares).ravel(), size),
            _sums(around[0], weighted[0] * shares[1], size - 1),
            _sums(around.ravel(), (shares * gradient).ravel(), size),
        )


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
            term(covariates[name]) if name in covariates else median(term.heights.tolist())
            for name, term in self.terms.items()
        )
        return np.asarray(sum(effects, np.float64(self.constant)))

    def level_at(self, constant: float) -> None:
        self.value += constant - self.constant
        self.constant = constant

    def continue_from(self, earlier: Self) -> None:
        """Start at an earlier fit of the same covariates to other points."""
        self.level_at(earlier.constant)
        for name, term in self.terms.items():
            self.value += term.move_to(earlier.terms[name](term.knots))

    def step(self, gradient: Floats, precision: Floats, longest: float = np.inf) -> None:
        change = None
        for term in self.terms.values():
            if change is not None:
                gradient = gradient - precision * change
            change = term.step(gradient, precision, longest)
            self.value += change


@cache
def _step_penalty(knot_count: int, order: int) -> Floats:
    differences = np.diff(np.eye(knot_count), order, axis=0)
    return differences.T @ differences


def _bend_penalty(knots: Floats) -> Floats:
    """Bends are measured over the local spacing: the curve is supple where features crowd."""
    gaps = np.diff(knots)
    slopes = np.diff(np.eye(len(knots)), axis=0) / gaps[:, None]
    bends = np.diff(slopes, axis=0) * np.sqrt(gaps[1:] * gaps[:-1])[:, None]
    return np.asarray(bends.T @ bends)


def _sums(group: Ints, values: Floats, count: int) -> Floats:
    """This is `np.bincount` with weights, whose result numpy declares to be integers."""
    return np.asarray(np.bincount(group, values, count), dtype=np.float64)
