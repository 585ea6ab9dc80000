"""Whether two tables are the same, so that one is never counted twice."""

import hashlib

import numpy as np

from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.summary import TableSummary
from peakbridge.tables.table import FeatureTable


def is_same_file(one: TableSummary, other: TableSummary) -> bool:
    """Whether two tables are the same part of the same files, whatever their filters and units."""

    def source(table: TableSummary) -> tuple[object, ...]:
        return table.sha256, table.companion_sha256, table.sheet, table.columns.samples

    return one.sha256 is not None and source(one) == source(other) and not _opposite(one, other)


def is_same_table(one: FeatureTable, other: FeatureTable) -> bool:
    """Whether two tables hold the same rows, samples and values, whichever rows were filtered."""
    if one.sample_names != other.sample_names or _opposite(one.summary, other.summary):
        return False
    x, y = every_feature(one), every_feature(other)
    if not all(np.array_equal(getattr(x, name), getattr(y, name)) for name in ("row", "mz", "rt")):
        return False
    return np.array_equal(one.cells.abundances(x.row), other.cells.abundances(y.row), True)


def measurement_hash(table: FeatureTable) -> bytes | None:
    """A hash of the features' m/z and central abundance, or None for a table without abundances.

    It is the same under any name of the table or its samples, and in any order of rows or columns.
    """
    features = table.features
    if not table.sample_names:
        return None
    # Single precision, so that the last digits of a file that was saved again do not count.
    with np.errstate(over="ignore"):
        values = np.nan_to_num(np.c_[features.mz, features.abundance].astype(np.float32))
    return hashlib.sha256(values[np.lexsort(values.T)].tobytes()).digest()


def _opposite(one: TableSummary, other: TableSummary) -> bool:
    """A file of both polarities can be read once for each."""
    return {one.polarity, other.polarity} == {"positive", "negative"}
