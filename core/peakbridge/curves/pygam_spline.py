"""Gaussian P-splines smoothed by GCV, fitted with pyGAM."""

from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csc_array

from peakbridge.arrays import Floats
from peakbridge.curves.basis import SplineBasis
from peakbridge.curves.estimate import LOG_SMOOTHING_RANGE
from peakbridge.curves.spline import Spline

_COARSE_STEP = 3.0


def fit_p_spline(
    x: Floats, y: Floats, weights: Floats, basis: SplineBasis, penalty_order: int = 2
) -> Spline:
    """The spline on `basis` whose smoothing has the least generalised cross-validation score."""
    # These take long to import, and most runs need none.
    from pygam import LinearGAM, s

    used = weights > 0
    x, y, weights = x[used], y[used], weights[used] / weights[used].mean()
    level, spread = y.mean(), y.std()
    if spread < 1e-12:  # pyGAM cannot converge on a constant
        return Spline.on(basis, np.full(basis.size, level), effective_df=1, scale=0)
    standard = (y - level) / spread
    penalty = csc_array(basis.difference_penalty(penalty_order))

    def fit(log_smoothing: float) -> tuple[Any, float]:
        term = s(
            0,
            n_splines=basis.size,
            spline_order=basis.degree,
            edge_knots=[basis.lower, basis.upper],
            lam=np.exp(log_smoothing),
            penalties=lambda size, coef: penalty,
        )
        gam = LinearGAM(term, fit_intercept=False, callbacks=[]).fit(x, standard, weights=weights)
        return gam, float(weights @ (standard - gam.predict(x)) ** 2)

    # pyGAM's own score counts each degree of freedom 1.4 times, and mgcv's once.
    def gcv(log_smoothing: float) -> float:
        gam, squares = fit(log_smoothing)
        return float(squares / max(len(x) - gam.statistics_["edof"], 1e-6) ** 2)

    start = min(np.arange(*LOG_SMOOTHING_RANGE, _COARSE_STEP), key=gcv)
    bounds = (start - _COARSE_STEP, start + _COARSE_STEP)
    gam, squares = fit(minimize_scalar(gcv, bounds=bounds, options={"xatol": 0.05}).x)
    effective_df = gam.statistics_["edof"]
    scale = spread * np.sqrt(squares / max(len(x) - effective_df, 1))
    return Spline.on(basis, gam.coef_ * spread + level, effective_df=effective_df, scale=scale)
