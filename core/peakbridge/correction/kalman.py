"""A trend through one batch: an unknown level, a slope and a random walk, seen through noise.

Arrays are injections by features, and a step in time handles all features at once, so the cost
is linear in both. Variances are in units of the noise of a value of weight 1. A value of weight
0 is not seen. The recursions are those of Durbin and Koopman, Time Series Analysis by State
Space Methods, chapter 4.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from peakbridge.arrays import Floats

_UNKNOWN_LEVEL = 1e9


class _Forecast(NamedTuple):
    """Of one injection, from those before it."""

    level: Floats
    variance: Floats
    covariance: Floats
    """Of level and slope."""
    error: Floats
    inflation: Floats
    """The variance of the error over that of the noise."""


class Smoothed(NamedTuple):
    trend: Floats
    left_out_error: Floats
    """Each value less the trend that all the others give; 0 for one that is not seen."""
    left_out_variance: Floats
    """Of that trend."""


def misfit(
    times: Floats, values: Floats, weights: Floats, slope: Floats, walk: Floats
) -> tuple[Floats, Floats]:
    """The sum of squared standardized errors and the log determinant, which give the likelihood.

    `slope` and `walk` may be columns of candidates, and the results then have a row for each.
    """
    squares, log_determinant = np.zeros((2, *np.broadcast_shapes(slope.shape, values.shape[1:])))
    for weight, step in zip(weights, _forecasts(times, values, weights, slope, walk), strict=True):
        squares += step.error * step.error * weight / step.inflation
        log_determinant += np.log(step.inflation)
    return squares, log_determinant


def smooth(times: Floats, values: Floats, weights: Floats, slope: Floats, walk: Floats) -> Smoothed:
    """The trend at every injection, from all values. `times` may differ by feature."""
    steps = list(_forecasts(times, values, weights, slope, walk))
    trend, pull, precision = np.empty((3, *values.shape))
    r_level, r_slope, n_level, n_cross, n_slope = np.zeros((5, values.shape[1]))
    for at in reversed(range(len(steps))):
        step = steps[at]
        inverse = weights[at] / step.inflation
        k_level, k_slope = step.variance * inverse, step.covariance * inverse
        m_level = n_level * k_level + n_cross * k_slope
        m_slope = n_cross * k_level + n_slope * k_slope
        pull[at] = step.error * inverse - k_level * r_level - k_slope * r_slope
        precision[at] = inverse + k_level * m_level + k_slope * m_slope
        r_level = r_level + pull[at]
        n_level, n_cross = n_level - 2 * m_level + precision[at], n_cross - m_slope
        trend[at] = step.level + step.variance * r_level + step.covariance * r_slope
        gap = times[at] - times[max(at - 1, 0)]
        r_slope = r_slope + gap * r_level
        n_slope, n_cross = n_slope + gap * (2 * n_cross + gap * n_level), n_cross + gap * n_level
    seen = weights > 0
    precision = np.where(seen, np.maximum(precision, 1e-300), 1.0)
    variance = 1 / precision - 1 / np.where(seen, weights, 1.0)
    return Smoothed(trend, pull / precision, np.maximum(variance, 0))


def _forecasts(
    times: Floats, values: Floats, weights: Floats, slope: Floats, walk: Floats
) -> Iterator[_Forecast]:
    level = rate = covariance = np.zeros(np.broadcast_shapes(slope.shape, values.shape[1:]))
    variance, rate_variance = level + _UNKNOWN_LEVEL, level + slope
    for at, (value, weight) in enumerate(zip(values, weights, strict=True)):
        gap = times[at] - times[max(at - 1, 0)]
        level = level + gap * rate
        moved = covariance + gap * rate_variance
        variance, covariance = variance + gap * (covariance + moved + walk), moved
        error, inflation = value - level, 1 + weight * variance
        yield _Forecast(level, variance, covariance, error, inflation)
        variance, shrunk, pull = variance / inflation, covariance / inflation, weight * error
        level, rate = level + variance * pull, rate + shrunk * pull
        rate_variance, covariance = rate_variance - covariance * shrunk * weight, shrunk
