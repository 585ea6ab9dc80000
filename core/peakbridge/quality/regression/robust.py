"""The SMDM regression estimator of Koller and Stahel (2011), for many features at once.

It is `lmrob` of the R package robustbase under the setting KS2014: an S-estimate that resists
up to half the samples being wrong, an M-step for efficiency, a scale that allows for leverage
(D), and a last M-step. The random starts are seeded, and a feature's fit depends on no other.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from peakbridge.arrays import Floats

_KAPPA = 0.8618074
_MOST_STARTS = 1000
_BEST_STARTS = 20
_QUICK_STARTS = 6
_MOST_STEPS = 500
_CELLS_PER_BLOCK = 400_000
# Values are scaled to at most 1, so a scale this small means an exact fit.
_SMALLEST_SCALE = 1e-12


@dataclass(frozen=True)
class _Lqq:
    """The "linear, quadratic, quadratic" psi function, of absolute standardized residuals."""

    b: float
    c: float
    s: float = 1.5

    @property
    def a(self) -> float:
        return (2 * self.c + 2 * self.b - self.b * self.s) / (self.s - 1)

    def weight(self, u: Floats) -> Floats:
        """psi(u) / u."""
        u = np.maximum(u, self.c)
        inner, bent, left = self._pieces(u)
        falling = (self.s - 1) / (2 * self.a) * (left * left - self.a**2)
        return np.maximum(inner - self.s / (2 * self.b) * bent * bent + falling, 0.0) / u

    def rho(self, u: Floats) -> Floats:
        """The integral of psi, scaled to a maximum of 1."""
        return self._integral(u) / self.ceiling

    @property
    def ceiling(self) -> float:
        return float(self._integral(np.array(np.inf)))

    def _integral(self, u: Floats) -> Floats:
        inner, bent, left = self._pieces(u)
        tail = (self.s - 1) / (6 * self.a) * (self.a**3 - left * left * left)
        return inner * inner / 2 - self.s / (6 * self.b) * bent * bent * bent + tail

    def _pieces(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        inner = np.minimum(u, self.b + self.c)
        left = np.clip(self.a + self.b + self.c - u, 0.0, self.a)
        return inner, np.maximum(inner - self.c, 0.0), left


_RESISTANT = _Lqq(0.4015457, 0.2676971)
_EFFICIENT = _Lqq(1.4734061, 0.9822707)


def fit_smdm(basis: Floats, values: Floats, *, quick: bool = False) -> tuple[Floats, Floats]:
    """Coordinates and scale per feature, from complete `values` (features by n samples).

    `basis` is features by p by n, with orthonormal rows and p < n. A `quick` fit follows only the
    most promising start, and settles for three digits of the scale.
    """
    starts = _start_weights(basis.shape[1], basis.shape[2], _QUICK_STARTS if quick else 50)
    estimate, precision = (_quick_s_estimate, 1e-3) if quick else (_s_estimate, 1e-9)
    block = max(1, _CELLS_PER_BLOCK // starts.size)
    size = np.maximum(np.abs(values).max(axis=1, keepdims=True), np.finfo(np.float64).tiny)
    values = values / size
    resistant = [
        estimate(basis[at : at + block], values[at : at + block], starts)
        for at in range(0, len(values), block)
    ]
    fits, scale = map(np.concatenate, zip(*resistant, strict=True))
    if quick:
        fits, scale = _converge(basis, values, fits, scale, _RESISTANT, 10 * precision)
    fits, _ = _converge(basis, values, fits, scale, _EFFICIENT, precision)
    scale = _design_adaptive_scale(basis, _residuals(basis, values, fits), scale, precision)
    fits, _ = _converge(basis, values, fits, scale, _EFFICIENT, precision)
    return fits[:, 0] * size, (scale[:, 0] * size)[:, 0]


# From here on, fits are features by starts by p, residuals features by starts by n, and scales
# features by starts by 1.


def _start_weights(p: int, n: int, effort: int) -> Floats:
    """Weights that pick p samples each: every choice if there are few, else random ones."""
    count = min(_MOST_STARTS, effort << p)
    if math.comb(n, p) <= count:
        chosen = np.array(list(itertools.combinations(range(n), p)))
    else:
        chosen = np.random.default_rng(0).random((count, n)).argsort(axis=1)[:, :p]
    # The faint weight of the rest settles what the chosen leave open, such as a batch they miss.
    weights = np.full((len(chosen), n), 1e-8)
    np.put_along_axis(weights, chosen, 1.0, axis=1)
    return weights


def _s_estimate(basis: Floats, values: Floats, starts: Floats) -> tuple[Floats, Floats]:
    count, p, _ = basis.shape
    fits = _step(basis, values[:, None, :], starts[None])
    residuals = _residuals(basis, values, fits)
    scale = np.abs(residuals).mean(axis=2, keepdims=True) + _SMALLEST_SCALE
    for _ in range(2):
        scale = _rescale(residuals, scale, p)
        fits = fits + _step(basis, residuals, _RESISTANT.weight(np.abs(residuals) / scale))
        residuals = _residuals(basis, values, fits)
    fits, scale = _smallest(fits, _solve_scale(residuals, scale, p), _BEST_STARTS)
    kept = fits.shape[1]
    # Each start becomes a problem of its own, so that it stops as soon as it has settled.
    fits, scale = _converge(
        np.repeat(basis, kept, axis=0),
        np.repeat(values, kept, axis=0),
        fits.reshape(-1, 1, p),
        scale.reshape(-1, 1, 1),
        _RESISTANT,
        # The scale is at its minimum in the S-estimate, so a rough fit gives it precisely.
        1e-5,
    )
    fits, scale = fits.reshape(count, kept, p), scale.reshape(count, kept, 1)
    return _smallest(fits, _solve_scale(_residuals(basis, values, fits), scale, p), 1)


def _quick_s_estimate(basis: Floats, values: Floats, starts: Floats) -> tuple[Floats, Floats]:
    """The start that fits the better half of the samples best, and a rough scale."""
    _, p, n = basis.shape
    fits = _step(basis, values[:, None, :], starts[None])
    better_half = np.sort(np.abs(_residuals(basis, values, fits)))[..., : (n + p + 1) // 2]
    fits, scale = _smallest(fits, np.sqrt((better_half**2).sum(axis=2, keepdims=True) / (n - p)), 1)
    residuals, scale = _residuals(basis, values, fits), 3 * scale + _SMALLEST_SCALE
    return fits, _rescale(residuals, _rescale(residuals, scale, p), p)


def _smallest(fits: Floats, scale: Floats, count: int) -> tuple[Floats, Floats]:
    best = np.argsort(scale, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(fits, best, axis=1), np.take_along_axis(scale, best, axis=1)


def _converge(
    basis: Floats, values: Floats, fits: Floats, scale: Floats, psi: _Lqq, precision: float
) -> tuple[Floats, Floats]:
    """Reweight one fit per feature until it settles. In the S-estimate the scale moves too."""
    fits, scale, active = fits.copy(), scale.copy(), np.arange(len(fits))
    for _ in range(_MOST_STEPS):
        own_basis = basis[active]
        residuals = _residuals(own_basis, values[active], fits[active])
        if psi is _RESISTANT:
            scale[active] = _rescale(residuals, scale[active], basis.shape[1])
        step = _step(own_basis, residuals, psi.weight(np.abs(residuals) / scale[active]))
        fits[active] += step
        active = active[(np.abs(step) > precision * scale[active] + 1e-14).any(axis=(1, 2))]
        if len(active) == 0:
            break
    return fits, scale


def _rescale(residuals: Floats, scale: Floats, p: int) -> Floats:
    """One bounded Newton step, in log scale, towards sum(rho(r / scale)) = (n - p) / 2."""
    u = np.abs(residuals) / scale
    excess = _RESISTANT.rho(u).sum(axis=-1, keepdims=True) - (u.shape[-1] - p) / 2
    slope = (_RESISTANT.weight(u) * u * u).sum(axis=-1, keepdims=True) / _RESISTANT.ceiling
    step = np.clip(excess / (slope + 1e-9), -0.5, 0.5)
    return np.asarray(np.maximum(scale * np.exp(step), _SMALLEST_SCALE))


def _solve_scale(residuals: Floats, scale: Floats, p: int) -> Floats:
    rows, solved = residuals.reshape(-1, residuals.shape[-1]), scale.reshape(-1, 1).copy()
    active = np.arange(len(rows))
    for _ in range(60):
        before = solved[active]
        solved[active] = _rescale(rows[active], before, p)
        active = active[np.abs(solved[active] / before - 1)[:, 0] > 1e-6]
        if len(active) == 0:
            break
    return solved.reshape(scale.shape)


def _design_adaptive_scale(
    basis: Floats, residuals: Floats, scale: Floats, precision: float
) -> Floats:
    weights = _EFFICIENT.weight(np.abs(residuals) / scale)
    solved = np.linalg.solve(_gram(basis, weights)[:, 0], basis)
    leverage = np.minimum(weights * (basis * solved).sum(axis=1, keepdims=True), 1.0)
    tau = np.sqrt(1 - 0.94736359 * leverage) * (1 - 0.08594805 * leverage)
    scale, active = scale.copy(), np.arange(len(scale))
    for _ in range(_MOST_STEPS):
        r, t, before = residuals[active], tau[active], scale[active]
        spread = (weights * r * r).sum(axis=2, keepdims=True)
        expected = _KAPPA * (weights * t * t).sum(axis=2, keepdims=True) + 1e-300
        scale[active] = np.maximum(np.sqrt(spread / expected), _SMALLEST_SCALE)
        moving = np.abs(scale[active] / before - 1)[:, 0, 0] > precision / 10
        weights = _EFFICIENT.weight(np.abs(r) / (t * scale[active]))[moving]
        if len(active := active[moving]) == 0:
            break
    return scale


def _residuals(basis: Floats, values: Floats, fits: Floats) -> Floats:
    return values[:, None, :] - fits @ basis


def _step(basis: Floats, residuals: Floats, weights: Floats) -> Floats:
    """The weighted least-squares fit to these residuals."""
    pull = (weights * residuals) @ basis.mT
    gram = _gram(basis, weights)
    if basis.shape[1] != 2:
        return np.asarray(np.linalg.solve(gram, pull[..., None])[..., 0])
    # A straight line is the usual model, and LAPACK spends most of its time on the call.
    ratio = gram[..., 0, 1] / gram[..., 0, 0]
    second = (pull[..., 1] - ratio * pull[..., 0]) / (gram[..., 1, 1] - ratio * gram[..., 0, 1])
    return np.stack([pull[..., 0] / gram[..., 0, 0] - ratio * second, second], axis=-1)


def _gram(basis: Floats, weights: Floats) -> Floats:
    count, p, n = basis.shape
    products = (basis[:, :, None] * basis[:, None]).reshape(count, p * p, n)
    # The ridge holds a direction still when all its samples have lost their weight.
    return np.asarray((weights @ products.mT).reshape(count, -1, p, p) + 1e-12 * np.eye(p))
