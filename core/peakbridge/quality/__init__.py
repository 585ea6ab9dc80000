"""Quality metrics and per-feature linear models, on plain arrays. They follow MetaboCoreUtils."""

from peakbridge.quality.linear_models import LinearModels, fit_linear_models
from peakbridge.quality.metrics import blank_flags, d_ratio, percent_missing, rsd
from peakbridge.quality.peak_shape import PeakShape, peak_shape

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
