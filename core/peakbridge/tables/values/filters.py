"""The three filters, in their order: RT window, duplicates, missingness."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints, Texts
from peakbridge.errors import TableError
from peakbridge.tables.abundance import Abundance, quantiles, summarise
from peakbridge.tables.features import Features
from peakbridge.tables.options import TableOptions
from peakbridge.tables.summary import FilterCounts
from peakbridge.tables.table import REMOVED_COLUMNS, FeatureTable
from peakbridge.tables.values.duplicates import STANDING, find_absorbers, merge_absorbed

_FEWEST_SUSPICIOUS_DUPLICATES = 10
_CELLS_PER_BLOCK = 2_000_000
_MEASURING = ("q", "zero_is_missing")


@dataclass(frozen=True, eq=False)
class Filtered:
    features: Features
    removed: pd.DataFrame
    counts: FilterCounts


def filter_features(features: Features, matrix: Floats, options: TableOptions) -> Filtered:
    """Filter, then fill in `abundance`, and `q` unless the file gave it.

    Merging duplicates changes lines of `matrix` in place, since it is too large to copy.
    """
    abundance = summarise(matrix, options.measure, zero_is_missing=options.zero_is_missing)
    absorber = _absorbers(features, abundance, options)
    duplicate = options.duplicate
    if duplicate and duplicate.resolve == "merge" and (absorber != STANDING).any():
        features = merge_absorbed(features, matrix, absorber, weighted=duplicate.weighted)
        abundance = summarise(matrix, options.measure, zero_is_missing=options.zero_is_missing)
    return _split(features, abundance, absorber, matrix.shape[1], options)


def filter_table(table: FeatureTable, filters: Mapping[str, Any]) -> FeatureTable:
    """A table that is already read, after further filters, which must not merge duplicates."""
    summary = table.summary
    measuring = {name: summary.options[name] for name in _MEASURING if name in summary.options}
    options = TableOptions.parse({**measuring, **filters})
    abundance = _summarised(table, options)
    absorber = _absorbers(table.features, abundance, options)
    filtered = _split(table.features, abundance, absorber, len(summary.samples), options)
    before, now = summary.stats, filtered.counts
    counts = FilterCounts(
        input_size=before.input_size,
        filtered_by_rt=before.filtered_by_rt + now.filtered_by_rt,
        filtered_as_duplicates=before.filtered_as_duplicates + now.filtered_as_duplicates,
        filtered_by_missingness=before.filtered_by_missingness + now.filtered_by_missingness,
        final_count=now.final_count,
    )
    changes = {
        "options": {**summary.options, **filters},
        "stats": counts,
        "warnings": [*summary.warnings, *filter(None, [duplicates_warning(now)])],
    }
    removed = pd.concat([table.removed, filtered.removed]).sort_values("row", ignore_index=True)
    return FeatureTable(summary.model_copy(update=changes), filtered.features, removed, table.cells)


def _summarised(table: FeatureTable, options: TableOptions) -> Abundance:
    """In blocks by m/z, the order in which the service stores the abundances."""
    features = table.features
    missing = np.zeros(len(features), dtype=np.int64)
    blocks = 1 + len(features) * len(table.sample_names) // _CELLS_PER_BLOCK
    for block in np.array_split(np.argsort(features.mz, kind="stable"), blocks):
        values = table.cells.abundances(features.row[block])
        missing[block] = (np.isnan(values) | ((values == 0) & options.zero_is_missing)).sum(axis=1)
    return Abundance(missing, features.abundance)


def _split(
    features: Features, abundance: Abundance, absorber: Ints, width: int, options: TableOptions
) -> Filtered:
    outside, absorbed = _outside_rt_window(features.rt, options), absorber != STANDING
    most_missing = 100 if options.max_missing_percent is None else options.max_missing_percent
    sparse = (abundance.missing * 100 > most_missing * width) & ~outside & ~absorbed
    kept = ~(outside | absorbed | sparse)
    counts = FilterCounts(
        input_size=len(features),
        filtered_by_rt=int(outside.sum()),
        filtered_as_duplicates=int(absorbed.sum()),
        filtered_by_missingness=int(sparse.sum()),
        final_count=int(kept.sum()),
    )
    _require_features(counts)
    left = replace(features, abundance=abundance.central).take(kept)
    if options.q is None:
        left = replace(left, q=quantiles(left.abundance))
    reasons = np.where(outside[~kept], "rt", np.where(sparse[~kept], "missingness", "duplicate"))
    absorbed_by = np.where(absorbed, features.row[absorber], 0)[~kept]
    return Filtered(left, _removed(features.take(~kept), reasons, absorbed_by), counts)


def duplicates_warning(counts: FilterCounts) -> str | None:
    """A peak picker leaves some duplicates, but not a third of its features."""
    taken, judged = counts.filtered_as_duplicates, counts.input_size - counts.filtered_by_rt
    if taken < _FEWEST_SUSPICIOUS_DUPLICATES or taken * 3 <= judged:
        return None
    return (
        f"{taken:,} of {judged:,} rows were removed as duplicates. If the table has a row for each "
        "feature and sample (long form), give each sample a column instead. If it has one for "
        'each candidate name, `"resolve": "merge"` keeps all the names. Otherwise check '
        "`mz`, `rt`, `rt_unit` and `duplicate`."
    )


def _outside_rt_window(rt: Floats, options: TableOptions) -> Bools:
    lowest = -np.inf if options.rt_min == "min" else options.rt_min
    highest = np.inf if options.rt_max == "max" else options.rt_max
    return (rt < lowest) | (rt > highest)


def _absorbers(features: Features, abundance: Abundance, options: TableOptions) -> Ints:
    absorber = np.full(len(features), STANDING)
    if options.duplicate is None:
        return absorber
    among = np.flatnonzero(~_outside_rt_window(features.rt, options))
    theirs = Abundance(abundance.missing[among], abundance.central[among])
    found = find_absorbers(features.mz[among], features.rt[among], theirs, options.duplicate)
    absorber[among] = np.where(found == STANDING, STANDING, among[found])
    return absorber


def _require_features(counts: FilterCounts) -> None:
    if counts.final_count == 0:
        raise TableError(
            f"No feature is left of {counts.input_size:,}: {counts.filtered_by_rt:,} lie outside "
            f"the RT window and {counts.filtered_by_missingness:,} have too many missing values. "
            "Widen `rt_min` and `rt_max` (minutes), raise `max_missing_percent`, "
            "or choose other `samples`.",
            code="no_features",
        )


def _removed(features: Features, reasons: Texts, absorbed_by: Ints) -> pd.DataFrame:
    columns = {
        **vars(features),
        "reason": reasons,
        "absorbed_by": pd.arrays.IntegerArray(absorbed_by, absorbed_by == 0),
    }
    for name in ("key", "id", "adduct", "reason"):
        columns[name] = pd.array(columns[name], dtype="str")
    return pd.DataFrame({name: columns[name] for name in REMOVED_COLUMNS}, copy=False)
