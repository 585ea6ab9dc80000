"""Finding the values that fall into each of many windows, without comparing all with all."""

import numpy as np

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.sorting import expand_ranges
from peakbridge.errors import LimitError

MAX_PAIRS = 20_000_000
# Windows are widened by this share, so that rounding cannot hide a pair from an exact test.
_SLACK = 1e-12


class SortedValues:
    """Values sorted once, for any number of searches. NaN is never found."""

    def __init__(self, values: Floats) -> None:
        self._order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
        self._sorted = values[self._order]

    def counts(self, centres: Floats, reach: Floats) -> Ints:
        """How many values lie within reach of each centre."""
        return self._windows(centres, reach)[1]

    def pairs(self, centres: Floats, reach: Floats, limit: int = MAX_PAIRS) -> tuple[Ints, Ints]:
        """The positions of a centre and of a value within its reach, for every such pair."""
        starts, counts = self._windows(centres, reach)
        total = int(counts.sum())
        if total > min(limit, MAX_PAIRS):
            raise LimitError("The tolerance admits too many pairs of values; narrow it.")
        centre, rank = expand_ranges(starts, counts)
        return centre, self._order[rank]

    def _windows(self, centres: Floats, reach: Floats) -> tuple[Ints, Ints]:
        reach = reach + _SLACK * (np.abs(centres) + np.abs(reach))
        # Searching in ascending order keeps to the cache, and is several times faster.
        ascending = np.argsort(centres)
        starts, ends = np.empty((2, len(centres)), dtype=np.int64)
        starts[ascending] = np.searchsorted(self._sorted, (centres - reach)[ascending], "left")
        ends[ascending] = np.searchsorted(self._sorted, (centres + reach)[ascending], "right")
        return starts, np.maximum(ends - starts, 0)
