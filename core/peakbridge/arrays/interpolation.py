"""Linear interpolation where `np.interp` would spend its time searching for the interval."""

import numpy as np

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.groups import bin_numbers


def on_even_grid(at: Floats, grid: Floats, heights: Floats) -> Floats:
    """As `np.interp`, for a grid with equal steps."""
    last = len(grid) - 1
    position = ((at - grid[0]) * (last / (grid[-1] - grid[0]))).clip(0, last)
    left = position.astype(np.int64)
    rise = np.append(np.diff(heights), 0.0)
    return np.asarray(heights.take(left) + rise.take(left) * (position - left))


def through_few_points(at: Floats, known: Floats, heights: Floats) -> Floats:
    """As `np.interp`, for a dozen points or so."""
    slope = np.zeros(len(known) + 1)
    np.divide(np.diff(heights), np.diff(known), out=slope[1:-1], where=np.diff(known) > 0)
    stretch: Ints = bin_numbers(known, at)
    start = (stretch - 1).clip(0)
    return np.asarray(heights.take(start) + slope.take(stretch) * (at - known.take(start)))
