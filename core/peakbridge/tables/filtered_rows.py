"""A table's features together with the rows that its filters took."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from peakbridge.arrays import Ints
from peakbridge.errors import TableError
from peakbridge.tables.abundance import summarise
from peakbridge.tables.features import Features
from peakbridge.tables.table import CellsInMemory, FeatureTable

_ROWS_PER_BLOCK = 2_000
_WITH_FILTERED: WeakKeyDictionary[FeatureTable, Features] = WeakKeyDictionary()


def filtered_rows(table: FeatureTable) -> pd.DataFrame:
    """The lines of `removed` that are features, unlike a row without an m/z or an RT."""
    removed = table.removed
    return removed[removed["reason"] != "invalid"] if len(removed) else removed


def every_feature(table: FeatureTable) -> Features:
    """Kept or filtered, by `row`. A filtered one has NaN for `q` and `abundance`."""
    if table.removed.empty:
        return table.features
    if table not in _WITH_FILTERED:
        filtered = filtered_rows(table).assign(q=np.nan, abundance=np.nan)
        both = {
            name: np.concatenate([kept, filtered[name].to_numpy(kept.dtype)])
            for name, kept in vars(table.features).items()
        }
        _WITH_FILTERED[table] = Features(**both).take(np.argsort(both["row"]))
    return _WITH_FILTERED[table]


def features_of(table: FeatureTable, rows: Ints) -> Features:
    """These rows of `every_feature`."""
    features = every_feature(table)
    return features.take(np.searchsorted(features.row, rows))


def with_abundance(table: FeatureTable, features: Features) -> Features:
    """Fill in `abundance` of the filtered ones, and as `q` the share of kept features below it."""
    filtered = np.flatnonzero(np.isnan(features.q))
    if not len(filtered):
        return features
    options, abundance, q = table.summary.options, features.abundance.copy(), features.q.copy()
    # The service stores the cells by m/z.
    filtered = filtered[np.argsort(features.mz[filtered], kind="stable")]
    for block in np.array_split(filtered, 1 + len(filtered) // _ROWS_PER_BLOCK):
        abundance[block] = summarise(
            table.cells.abundances(features.row[block]),
            options.get("measure", "median"),
            zero_is_missing=options.get("zero_is_missing", False),
        ).central
    kept = np.sort(np.nan_to_num(table.features.abundance, nan=-np.inf))
    q[filtered] = np.searchsorted(kept, np.nan_to_num(abundance[filtered], nan=-np.inf)) / len(kept)
    return replace(features, abundance=abundance, q=q)


def filtered_features(table: FeatureTable) -> Features:
    return features_of(table, filtered_rows(table)["row"].to_numpy(np.int64))


def with_filtered_cells_of(again: FeatureTable, table: FeatureTable) -> FeatureTable:
    """The stored table with the filtered rows' cells from a new reading, which must agree."""
    old, new = every_feature(table), every_feature(again)
    columns = [[sample.column for sample in each.summary.samples] for each in (table, again)]
    extra = table.summary.columns.extra
    same_rows = np.array_equal(old.row, new.row) and np.allclose(old.mz, new.mz)
    if not same_rows or columns[0] != columns[1] or set(extra) - set(again.summary.columns.extra):
        raise TableError("The file is no longer read as it was.")
    rows = filtered_rows(table)["row"].to_numpy()
    cells = CellsInMemory(rows, again.cells.abundances(rows), again.cells.extras(rows)[extra])
    return replace(table, cells=cells)
