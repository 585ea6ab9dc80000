"""How much a chromatographic peak looks like one (Kumler, Hazelton and Ingalls, 2023)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats
from peakbridge.arrays.inputs import as_vector
from peakbridge.errors import ParameterError

SKEWS = (3.0, 3.5, 4.0, 4.5, 5.0)
_FEWEST_POINTS = 5


class PeakShape(NamedTuple):
    """A trace's `correlation` with the best bell curve, and its `signal_to_noise`."""

    correlation: float
    """The highest Pearson correlation with a Beta(skew, 5) density."""
    signal_to_noise: float
    """log10 of the height over the roughness of the residuals. It depends on the height's unit."""


def peak_shape(
    intensity: ArrayLike,
    rt: ArrayLike | None = None,
    *,
    skews: ArrayLike = SKEWS,
    drop_zeros: bool = True,
) -> PeakShape:
    """Compare a peak's trace with bell curves. Both figures are NaN for fewer than five points.

    In R: `betaValues`.
    """
    heights = as_vector(intensity, "intensity")
    times = np.arange(len(heights), dtype=np.float64) if rt is None else as_vector(rt, "rt")
    if len(times) != len(heights):
        raise ParameterError("`intensity` and `rt` must have the same length.")
    if drop_zeros:
        heights, times = heights[heights > 0], times[heights > 0]
    if len(heights) < _FEWEST_POINTS:
        return PeakShape(math.nan, math.nan)
    with np.errstate(all="ignore"):
        position = _unit(times)
        # The density's constant factor cancels in both figures.
        curves = position ** (as_vector(skews, "skews")[:, None] - 1) * (1 - position) ** 4
        correlations = np.array([np.corrcoef(curve, heights)[0, 1] for curve in curves])
        if np.isnan(correlations).all():
            return PeakShape(math.nan, math.nan)
        best = np.nanargmax(correlations)
        noise = np.diff(_unit(curves[best]) - _unit(heights)).std(ddof=1)
        return PeakShape(float(correlations[best]), float(np.log10(heights.max() / noise)))


def _unit(values: Floats) -> Floats:
    return np.asarray((values - values.min()) / np.ptp(values))
