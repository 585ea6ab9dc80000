"""Pairs of features that could be ions of one compound."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.matrices import row_mean, row_median
from peakbridge.arrays.windows import SortedValues
from peakbridge.tables.features import Features

FEWEST_FOR_CORRELATION = 6
_CELLS_PER_BLOCK = 2_000_000


@dataclass(frozen=True, eq=False)
class Coelution:
    """Finds partners that elute with a feature and rise and fall with it over the samples."""

    features: Features
    logs: Floats
    """Features by samples."""
    sorted_mz: SortedValues
    rt_tolerance: float
    min_correlation: float

    def partners(self, expected_mz: Floats, window: Floats) -> pd.DataFrame:
        """Positions `first` and `second`, where `second` has the m/z expected from `first`."""
        return pd.DataFrame(self.partner_columns(expected_mz, window))

    def partner_columns(self, expected_mz: Floats, window: Floats) -> dict[str, NDArray[Any]]:
        first, second = self.sorted_mz.pairs(expected_mz, window)
        near = np.abs(self.features.rt[first] - self.features.rt[second]) <= self.rt_tolerance
        near &= first != second
        first, second = first[near], second[near]
        blocks = 1 + len(first) * self.logs.shape[1] // _CELLS_PER_BLOCK
        compared = map(self._compare, np.array_split(first, blocks), np.array_split(second, blocks))
        correlation, ratio = np.hstack(list(compared))
        error = (self.features.mz[second] / expected_mz[first] - 1) * 1e6
        columns = {"error_ppm": error, "correlation": correlation, "ratio": ratio}
        pairs: dict[str, NDArray[Any]] = {"first": first, "second": second, **columns}
        kept = ~(correlation < self.min_correlation)
        return {name: values[kept] for name, values in pairs.items()}

    def _compare(self, first: Ints, second: Ints) -> Floats:
        """The correlation and the median ratio, over the samples that show both."""
        shared = np.isfinite(self.logs[first] + self.logs[second])
        x, y = (np.where(shared, self.logs[at], np.nan) for at in (first, second))
        ratio = np.exp(row_median(y - x))
        x, y = x - row_mean(x)[:, None], y - row_mean(y)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            correlation = row_mean(x * y) / np.sqrt(row_mean(x * x) * row_mean(y * y))
        correlation[shared.sum(axis=1) < FEWEST_FOR_CORRELATION] = np.nan
        return np.array([correlation, ratio])
