"""Summaries of a cloud of points that its strays do not sway."""

import numpy as np
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats

_MOST_BINS, _FEWEST_PER_BIN = 30, 40


def running_median(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The medians of both, in bins along x that hold equally many points."""
    count = int(np.clip(len(x) // _FEWEST_PER_BIN, 2, _MOST_BINS))
    bins = [held for held in np.array_split(np.argsort(x, kind="stable"), count) if len(held)]
    middle_x, middle_y = (np.array([np.median(of[held]) for held in bins]) for of in (x, y))
    return middle_x, middle_y


def usual_range(values: ArrayLike) -> tuple[float, float]:
    """What holds 99% of the values."""
    values = np.asarray(values, dtype=np.float64)
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [0.005, 0.995]) if len(values) else (0, 0)
    return float(low), float(high)
