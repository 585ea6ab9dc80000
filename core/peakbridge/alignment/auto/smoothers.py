"""Penalised piecewise-linear curves that are refitted one Newton step at a time."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from peakbridge.arrays import Floats

Covariates = Mapping[str, Floats]

# Keeps the equations solvable where a stretch has no weight at all.
_RIDGE = 1e-9


def spread_knots(values: Floats, count: int) -> Floats:
    """Knots that are close where `values` crowd, yet leave no long stretch bare."""
    low, high = float(values.min()), float(values.max())
    if high - low < 1e-9:
        return np.array([low, low + 1.0])
    thinned = np.sort(values[:: max(1, len(values) // 2000)])
    grid = np.linspace(low, high, 1024)
    share = 0.7 * np.searchsorted(thinned, grid) / len(thinned) + 0.3 * np.linspace(0, 1, 1024)
    return np.interp(np.linspace(share[0], share[-1], count), share, grid)


class Smoother:
    """A curve over one covariate, which chooses its own stiffness.

    With `order` 1 it shrinks to a constant, and with 2 to a line. Stiffness follows the
    Fellner-Schall update (Wood and Fasiolo, Biometrics 2017), so a covariate that explains
    nothing drops out.
    """

    def __init__(self, covariate: Floats, knots: Floats, order: int = 1) -> None:
        self.knots = knots
        self.heights = np.zeros(len(knots))
        self.variances = np.zeros(len(knots))
        self.freedom = float(order)
        self._order = order
        self._stiffness: float | None = None
        position = np.interp(covariate, knots, np.arange(len(knots)))
        self._left = np.minimum(position.astype(np.int64), len(knots) - 2)
        self._share = position - self._left
        self._penalty = _roughness(knots, order)

    def __len__(self) -> int:
        return len(self._left)

    def __call__(self, covariate: Floats) -> Floats:
        return np.interp(covariate, self.knots, self.heights)

    def at_points(self, heights: Floats) -> Floats:
        """Values given at the knots, interpolated to the covariate."""
        return heights[self._left] + np.diff(heights)[self._left] * self._share

    def step(self, gradient: Floats, precision: Floats, longest: float = np.inf) -> Floats:
        """Move by the penalised Newton step, up to `longest`; return the change at each point."""
        information, score = self._normal_equations(gradient, precision)
        typical = max(float(np.trace(information)) / len(score), 1e-12)
        stiffness = self._stiffness or 0.1 * typical
        ridge = _RIDGE * typical * np.eye(len(score))
        target = score + (information + ridge) @ self.heights
        for _ in range(2):
            covariance = np.linalg.inv(information + stiffness * self._penalty + ridge)
            heights = covariance @ target
            self.freedom = float(np.sum(covariance * information))
            roughness = max(float(heights @ self._penalty @ heights), 1e-300)
            stiffness = max(self.freedom - self._order, 1e-3) / roughness
            stiffness = min(max(stiffness, 1e-4 * typical), 1e6 * typical)
        self._stiffness = stiffness
        self.variances = np.abs(np.diag(covariance))
        return self.move_to(np.clip(heights, self.heights - longest, self.heights + longest))

    def move_to(self, heights: Floats) -> Floats:
        """Take these heights, and return the change at each point."""
        change = self.at_points(heights - self.heights)
        self.heights = heights
        return change

    def _normal_equations(self, gradient: Floats, precision: Floats) -> tuple[Floats, Floats]:
        def per_interval(values: Floats) -> Floats:
            return np.bincount(self._left, values, len(self.knots) - 1).astype(np.float64)

        towards_right = precision * self._share
        total, first = per_interval(precision), per_interval(towards_right)
        second = per_interval(towards_right * self._share)
        pull, right_pull = per_interval(gradient), per_interval(gradient * self._share)
        left = np.arange(len(total))
        information = np.zeros((len(self.knots), len(self.knots)))
        information[left, left] = total - 2 * first + second
        information[left + 1, left + 1] += second
        information[left, left + 1] = information[left + 1, left] = first - second
        score = np.zeros(len(self.knots))
        score[:-1] = pull - right_pull
        score[1:] += right_pull
        return information, score


class Additive:
    """A constant plus one curve per named covariate, fitted by backfitting."""

    def __init__(self, constant: float, terms: Mapping[str, Smoother]) -> None:
        self.constant = constant
        self.terms = dict(terms)
        self.value = np.full(len(next(iter(terms.values()))), constant)

    @classmethod
    def over(cls, constant: float, covariates: Covariates, knots: Mapping[str, int]) -> Self:
        """A flat start, with so many knots for each of the covariates that exist."""
        terms = {
            name: Smoother(covariates[name], spread_knots(covariates[name], count))
            for name, count in knots.items()
            if name in covariates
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
