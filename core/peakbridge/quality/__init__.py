"""Quality control. The public functions work on plain arrays, and follow MetaboCoreUtils."""

from peakbridge.quality.metrics import blank_flags, d_ratio, percent_missing, rsd
from peakbridge.quality.peak_shapes import PeakShape, peak_shape
from peakbridge.quality.regression.linear_models import LinearModels, fit_linear_models

__all__ = [
    "LinearModels",
    "PeakShape",
    "blank_flags",
    "d_ratio",
    "fit_linear_models",
    "peak_shape",
    "percent_missing",
    "rsd",
]
