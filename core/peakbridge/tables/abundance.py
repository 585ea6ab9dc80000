"""What a feature's samples say of it: missing values, central abundance and quantile."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.cores import in_parallel
from peakbridge.arrays.matrices import blocks
from peakbridge.arrays.sorting import distinct_values


@dataclass(frozen=True, eq=False)
class Abundance:
    """One entry per feature."""

    missing: Ints
    central: Floats
    """NaN where every sample is missing."""


def summarise(
    matrix: Floats, measure: Literal["median", "mean"], *, zero_is_missing: bool
) -> Abundance:
    """Summarise each line of a features-by-samples matrix, without copying it whole."""
    height, width = matrix.shape
    missing = np.zeros(height, dtype=np.int64)
    central = np.full(height, np.nan)
    if width == 0:
        return Abundance(missing, central)

    def summarise_block(lines: slice) -> None:
        values = matrix[lines].copy()
        if zero_is_missing:
            values[values == 0] = np.nan
        missing[lines] = np.isnan(values).sum(axis=1)
        average = _medians if measure == "median" else _means
        central[lines] = average(values, width - missing[lines])

    in_parallel(summarise_block, blocks(height, width))
    return Abundance(missing, central)


def quantiles(central: Floats) -> Floats:
    """(rank - 0.5) / n. Ties share their average rank; a feature with no value ranks lowest."""
    values = np.where(np.isnan(central), -np.inf, central)
    _, tie, sizes = distinct_values(values)
    midpoints: Floats = sizes.cumsum() - sizes / 2
    return midpoints[tie] / len(central)


def _medians(values: Floats, present: Ints) -> Floats:
    values.sort(axis=1)  # NaN goes last
    lines = np.arange(len(values))
    return values[lines, (present - 1) // 2] / 2 + values[lines, present // 2] / 2


def _means(values: Floats, present: Ints) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        means: Floats = np.nansum(values, axis=1) / present
    return means
