"""Penalised splines with normal errors, smoothed by REML or GCV."""

from typing import Literal

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.curves.design import Design
from peakbridge.curves.estimate import LEAST_SCALE, LOG_SMOOTHING_RANGE, Estimate

Criterion = Literal["REML", "GCV"]

_GRID_STEPS = (1.0, 0.2, 0.04, 0.008, 0.0016)


def fit_gaussian(design: Design, y: Floats, weights: Floats, criterion: Criterion) -> Estimate:
    """Search ever finer grids of smoothing, for each weighting and basis."""
    problem = _Diagonalised(design, y, weights)
    score = problem.reml if criterion == "REML" else problem.gcv
    lowest, highest = LOG_SMOOTHING_RANGE
    grid = np.arange(lowest, highest + 1, _GRID_STEPS[0])[:, None, None]
    best = _best_of(grid, score(grid))
    for step in _GRID_STEPS[1:]:
        grid = np.clip(best + step * np.arange(-4, 5)[:, None, None], lowest, highest)
        best = _best_of(grid, score(grid))
    return problem.estimate(best)


def _best_of(grid: Floats, scores: Floats) -> Floats:
    trials = np.broadcast_to(grid, scores.shape)
    return np.take_along_axis(trials, scores.argmin(axis=0, keepdims=True), axis=0).squeeze(0)


class _Diagonalised:
    """Coordinates in which X'WX and the penalty are both diagonal, so a trial needs no solve."""

    def __init__(self, design: Design, y: Floats, weights: Floats) -> None:
        self._design = design
        both = design.gram(weights) + design.penalty + 1e-10 * np.eye(design.width)
        whitening = np.linalg.inv(np.linalg.cholesky(both))
        roughness, rotation = np.linalg.eigh(whitening @ design.penalty @ whitening.mT)
        roughness[..., : design.unpenalised] = 0
        self._roughness = np.clip(roughness, 0, 1)
        self._support = 1 - self._roughness
        self._to_coefficients = whitening.mT @ rotation
        self._signal = np.einsum(
            "...ij,...i->...j", self._to_coefficients, design.gather(weights * y)
        )
        self._total = (weights * y**2).sum(axis=-1)
        self._count = (weights > 0).sum(axis=-1)

    def reml(self, log_smoothing: Floats) -> Floats:
        """Twice the negative restricted log likelihood, at its best scale, less a constant."""
        diagonal = self._diagonal(log_smoothing)
        misfit = self._floored(self._total - (self._signal**2 / diagonal).sum(axis=-1))
        score: Floats = (
            (self._count - self._design.unpenalised) * np.log(misfit)
            + np.log(diagonal).sum(axis=-1)
            - self._design.rank * log_smoothing
        )
        return score

    def gcv(self, log_smoothing: Floats) -> Floats:
        squares, used = self._squares_and_df(self._diagonal(log_smoothing))
        score: Floats = self._count * squares / np.maximum(self._count - used, 1e-6) ** 2
        return score

    def estimate(self, log_smoothing: Floats) -> Estimate:
        diagonal = self._diagonal(log_smoothing)
        squares, used = self._squares_and_df(diagonal)
        coefficients = np.einsum("...ij,...j->...i", self._to_coefficients, self._signal / diagonal)
        scale = np.sqrt(squares / np.maximum(self._count - used, 1))
        return Estimate(coefficients, log_smoothing, scale, used)

    def _diagonal(self, log_smoothing: Floats) -> Floats:
        diagonal: Floats = self._support + np.exp(log_smoothing)[..., None] * self._roughness
        return diagonal

    def _squares_and_df(self, diagonal: Floats) -> tuple[Floats, Floats]:
        kept = self._support / diagonal
        explained = (self._signal**2 / diagonal * (2 - kept)).sum(axis=-1)
        return self._floored(self._total - explained), kept.sum(axis=-1)

    def _floored(self, squares: Floats) -> Floats:
        floored: Floats = np.maximum(squares, self._count * LEAST_SCALE**2)
        return floored
