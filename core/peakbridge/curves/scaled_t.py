"""Penalised splines with scaled-t errors, as mgcv's `scat` family under REML.

Smoothing, scale and degrees of freedom minimise the Laplace approximation to the restricted
likelihood (Wood, Pya and Säfken, J. Am. Stat. Assoc. 2016, 111:1548):

    loss(b) + penalty(b) + log|X'WX + λS| / 2 - log|λS|+ / 2,   b being the penalised optimum.

An outer Newton search moves (log smoothing, log scale, tail), and an inner one finds b. The outer
gradient is exact; its Hessian leaves out how W moves. The fits of a batch advance together, and a
weighting drops out once all of its fits have converged.
"""

from dataclasses import dataclass

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.curves.design import Design
from peakbridge.curves.estimate import LEAST_SCALE, LOG_SMOOTHING_RANGE, Estimate
from peakbridge.curves.t_loss import TLoss

_LOWEST = np.array([LOG_SMOOTHING_RANGE[0], np.log(LEAST_SCALE), 1 / 1000])
_HIGHEST = np.array([LOG_SMOOTHING_RANGE[1], 5.0, 1 / 3])
_LONGEST_STEP = np.array([2.0, 0.7, 0.2])
_FIRST_TAIL = 0.15
# Outliers push a Gaussian fit to a straight line, a plateau that the search could not leave.
_SMOOTHEST_START = 2.0
_OUTER_STEPS = 40
_INNER_STEPS = 25
# Where one point is about to break away from the curve, the determinant falls without limit and
# there is no minimum to find. Steps then keep failing, and the search stops, as mgcv's does.
_MOST_SETBACKS = 3
# Both searches stop when a step promises to gain less log likelihood than this.
_OUTER_TOLERANCE = 3e-4
_INNER_TOLERANCE = 1e-9


def fit_scaled_t(design: Design, y: Floats, weights: Floats, start: Estimate) -> Estimate:
    """Search from `start`: a Gaussian fit, or a scaled-t fit to much the same points."""
    problem = _Problem(design, y, weights)
    tail = _FIRST_TAIL if start.t_df is None else 1 / start.t_df
    shape = np.empty((*weights.shape[:2], 3))
    shape[..., 0], shape[..., 1], shape[..., 2] = start.log_smoothing, np.log(start.scale), tail
    if start.t_df is None:
        shape[..., 0] = np.minimum(shape[..., 0], _SMOOTHEST_START)
    coefficients = np.broadcast_to(start.coefficients, (*weights.shape[:2], design.width)).copy()
    searching = np.ones(weights.shape[:2], dtype=np.bool_)
    best = problem.assess(np.clip(shape, _LOWEST, _HIGHEST), coefficients, searching)
    stride, setbacks = np.ones(searching.shape), np.zeros(searching.shape)
    for _ in range(_OUTER_STEPS):
        step = stride[..., None] * _newton_step(best)
        searching &= -np.vecdot(best.gradient, step) > _OUTER_TOLERANCE
        if not searching.any():
            break
        rows = np.flatnonzero(searching.any(axis=1))
        shape = np.clip(best.shape + step * searching[..., None], _LOWEST, _HIGHEST)
        guess = best.coefficients + _times(best.drift, shape - best.shape)
        trial = problem.only(rows).assess(shape[rows], guess[rows], searching[rows])
        better = np.zeros_like(searching)
        better[rows] = searching[rows] & (trial.score < best.score[rows])
        best.adopt(better, trial, better[rows])
        setbacks += ~better
        searching &= setbacks < _MOST_SETBACKS
        stride = np.where(better, np.minimum(1, 2 * stride), stride / 4)
    log_smoothing, log_scale, tail = np.moveaxis(best.shape, -1, 0)
    return Estimate(
        best.coefficients, log_smoothing, np.exp(log_scale), best.effective_df, 1 / tail
    )


@dataclass(frozen=True, eq=False)
class _Position:
    """A point of the outer search."""

    shape: Floats
    """Log smoothing, log scale and tail."""
    coefficients: Floats
    drift: Floats
    """The derivatives of the coefficients in `shape`."""
    effective_df: Floats
    score: Floats
    gradient: Floats
    hessian: Floats

    def adopt(self, here: Bools, other: "_Position", there: Bools) -> None:
        """Take the other's fits `there` in place of those `here`."""
        for own, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            own[here] = theirs[there]


def _newton_step(position: _Position) -> Floats:
    """Downhill and of bounded length, in the parameters that are not held at a bound."""
    shape, gradient = position.shape, position.gradient
    free = ~(((shape <= _LOWEST) & (gradient > 0)) | ((shape >= _HIGHEST) & (gradient < 0)))
    step = _step_within(position, free)
    blocked = ((shape <= _LOWEST) & (step < 0)) | ((shape >= _HIGHEST) & (step > 0))
    if blocked.any():
        step = _step_within(position, free & ~blocked)
    bounded: Floats = step / np.maximum(1, np.abs(step / _LONGEST_STEP).max(axis=-1, keepdims=True))
    return bounded


def _step_within(position: _Position, free: Bools) -> Floats:
    hessian = np.where(free[..., None] & free[..., None, :], position.hessian, np.eye(3))
    values, vectors = np.linalg.eigh(hessian)
    along = _times(vectors.mT, position.gradient * free) / np.maximum(np.abs(values), 1e-6)
    return -_times(vectors, along) * free


class _Problem:
    """The points of a batch. Matrices are multiplied by the squared scale, as in `TLoss`."""

    def __init__(self, design: Design, y: Floats, weights: Floats) -> None:
        self._design, self._y, self._weights = design, y, weights

    def only(self, weightings: Ints) -> "_Problem":
        return _Problem(self._design, self._y, self._weights[weightings])

    def assess(self, shape: Floats, guess: Floats, wanted: Bools) -> _Position:
        """The criterion and its derivatives; only the `wanted` fits are brought to convergence."""
        design, weights = self._design, self._weights
        log_smoothing, log_scale = shape[..., 0], shape[..., 1]
        precision = np.exp(-2 * log_scale)
        penalty = np.exp(log_smoothing)[..., None, None] * design.penalty
        coefficients, loss, information = self._optimum(shape, penalty, guess, wanted)
        inverse = np.asarray(np.linalg.inv(information), dtype=np.float64)
        stiffness = _times(penalty, coefficients)
        roughness = self._roughness(shape, coefficients)
        forces = np.stack(
            [-stiffness, *(design.gather(weights * slope) for slope in loss.pull_slopes())], -1
        )
        drift = inverse @ forces
        shrinkage = inverse @ penalty
        shrunk = np.trace(shrinkage, axis1=-2, axis2=-1)
        score = (
            np.vecdot(weights, loss.misfit() + loss.normaliser())
            + roughness
            + (np.linalg.slogdet(information)[1] - design.rank * log_smoothing) / 2
            - design.unpenalised * log_scale
        )

        gradient = self._determinant_slopes(loss, inverse, drift)
        hessian = -precision[..., None, None] * (forces.mT @ drift)
        loss_gradient, loss_hessian = loss.shape_derivatives(weights)
        gradient[..., 1:] += loss_gradient
        hessian[..., 1:, 1:] += loss_hessian
        gradient[..., 0] += roughness + (shrunk - design.rank) / 2
        gradient[..., 1] -= 2 * roughness + design.unpenalised
        hessian[..., :2, :2] += roughness[..., None, None] * np.array([[1, -2], [-2, 4]])
        hessian[..., 0, 0] += (shrunk - (shrinkage * shrinkage.mT).sum(axis=(-2, -1))) / 2
        used = design.width - shrunk
        return _Position(shape, coefficients, drift, used, score, gradient, hessian)

    def _determinant_slopes(self, loss: TLoss, inverse: Floats, drift: Floats) -> Floats:
        """The part of the gradient that comes from W moving within the determinant."""
        leverage = self._weights * self._design.leverage(inverse) / 2
        by_mean, by_scale, by_tail = loss.curvature_slopes()
        slopes = _times(drift.mT, self._design.gather(leverage * by_mean))
        slopes[..., 1] += np.vecdot(leverage, by_scale)
        slopes[..., 2] += np.vecdot(leverage, by_tail)
        return slopes

    def _optimum(
        self,
        shape: Floats,
        penalty: Floats,
        coefficients: Floats,
        wanted: Bools,
        steps: int = _INNER_STEPS,
    ) -> tuple[Floats, TLoss, Floats]:
        """The best coefficients under a fixed `shape`, with the loss and information there."""
        design, weights = self._design, self._weights
        precision = np.exp(-2 * shape[..., 1])

        def evaluate(trial: Floats) -> tuple[TLoss, Floats]:
            loss = TLoss(self._y - design.predict(trial), shape[..., 1], shape[..., 2])
            return loss, np.vecdot(weights, loss.misfit()) + self._roughness(shape, trial)

        loss, cost = evaluate(coefficients)
        for steps_left in range(steps, 0, -1):
            information = self._information(loss, penalty)
            slope = design.gather(weights * loss.pull()) - _times(penalty, coefficients)
            step = np.linalg.solve(information, slope[..., None])[..., 0]
            wanted = wanted & (precision * np.vecdot(slope, step) > _INNER_TOLERANCE)
            if not wanted.any():
                break
            if 3 * len(rows := np.flatnonzero(wanted.any(axis=1))) <= len(wanted):
                coefficients = coefficients.copy()
                coefficients[rows], _, information[rows] = self.only(rows)._optimum(
                    shape[rows], penalty[rows], coefficients[rows], wanted[rows], steps_left
                )
                return coefficients, evaluate(coefficients)[0], information
            step *= wanted[..., None]
            for _ in range(8):
                loss, new_cost = evaluate(coefficients + step)
                overshot = wanted & (new_cost > cost)
                if not overshot.any():
                    break
                step[overshot] /= 3
            wanted &= ~overshot
            coefficients, cost = coefficients + step, new_cost
        return coefficients, loss, information

    def _roughness(self, shape: Floats, coefficients: Floats) -> Floats:
        """The penalty term, as a sum of squares, which stays accurate under heavy smoothing."""
        roots = _times(self._design.penalty_root, coefficients)
        term: Floats = np.exp(shape[..., 0] - 2 * shape[..., 1]) * np.vecdot(roots, roots) / 2
        return term

    def _information(self, loss: TLoss, penalty: Floats) -> Floats:
        """X'WX + λS. A negative eigenvalue is flipped, so that Newton steps lead downhill."""
        ridge = penalty + 1e-10 * np.eye(self._design.width)
        information = self._design.gram(self._weights * loss.curvature()) + ridge
        try:
            np.linalg.cholesky(information)
        except np.linalg.LinAlgError:
            saddle = np.linalg.eigvalsh(information)[..., 0] <= 1e-10
            values, vectors = np.linalg.eigh(information[saddle])
            floor = 1e-10 + 1e-15 * values[:, -1:]
            information[saddle] = vectors * np.maximum(np.abs(values), floor)[:, None] @ vectors.mT
        return information


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
