"""The three filters, in their order: RT window, duplicates, missingness.

None applies unless an option asks for it. The table's `removed` lists what each took. The abundance
quantile Q is then (rank - 0.5) / n over the features that are left, and ties share their average
rank. In a compound list, every Q is 0.5.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints, Texts
from peakbridge.arrays.sorting import sort_order
from peakbridge.arrays.text_columns import text_column
from peakbridge.errors import TableError
from peakbridge.tables.abundance import Abundance, quantiles, summarise
from peakbridge.tables.features import Features
from peakbridge.tables.options import Polarity, TableOptions
from peakbridge.tables.spectra import spectrum_count
from peakbridge.tables.summary import FilterCounts
from peakbridge.tables.table import REMOVED_COLUMNS, FeatureTable
from peakbridge.tables.values.duplicates import STANDING, find_absorbers, merge_absorbed
from peakbridge.tables.values.polarity import KEEP_ONE

_FEWEST_SUSPICIOUS_DUPLICATES = 10
_CELLS_PER_BLOCK = 2_000_000
_COUNTS = {
    "invalid": "skipped_as_invalid",
    "no_adduct": "without_adduct",
    "polarity": "filtered_by_polarity",
    "rt": "filtered_by_rt",
    "duplicate": "filtered_as_duplicates",
    "missingness": "filtered_by_missingness",
}
_MEASURING = ("q", "zero_is_missing")


@dataclass(frozen=True, eq=False)
class Filtered:
    features: Features
    removed: pd.DataFrame
    counts: FilterCounts


def filter_features(
    features: Features,
    matrix: Floats,
    mobility: Floats | None,
    excluded: dict[str, Bools],
    options: TableOptions,
) -> Filtered:
    """Filter, then fill in `abundance`, and `q` unless the file gave it.

    `excluded` holds, by reason, the rows that go before any filter. Merging duplicates changes
    lines of `matrix` in place, since it is too large to copy.
    """
    abundance = summarise(matrix, options.measure, zero_is_missing=options.zero_is_missing)
    taken = excluded | {"rt": _outside_rt_window(features.rt, options)}
    among = np.flatnonzero(~np.any(list(taken.values()), axis=0))
    absorber = _absorbers(features, abundance, mobility, among, options)
    duplicate = options.duplicate
    if duplicate and duplicate.resolve == "merge" and (absorber != STANDING).any():
        features = merge_absorbed(features, matrix, absorber, weighted=duplicate.weighted)
        abundance = summarise(matrix, options.measure, zero_is_missing=options.zero_is_missing)
    taken |= {
        "duplicate": absorber != STANDING,
        "missingness": _sparse(abundance, matrix.shape[1], options),
    }
    return _without(replace(features, abundance=abundance.central), taken, absorber, options)


def filter_table(table: FeatureTable, filters: Mapping[str, Any]) -> FeatureTable:
    """A table that is already read, after a duplicate filter that merges none, and missingness."""
    options = _measuring(table).updated(filters)
    features, abundance = table.features, _summarised(table, options)
    absorber = _absorbers(features, abundance, table.mobility, np.arange(len(features)), options)
    sparse = _sparse(abundance, len(table.sample_names), options)
    taken = {"duplicate": absorber != STANDING, "missingness": sparse}
    filtered = _without(features, taken, absorber, options)
    warnings = [*table.summary.warnings, *filter(None, [duplicates_warning(filtered.counts)])]
    changes = {"options": {**table.summary.options, **filters}, "warnings": warnings}
    return _reduced(table, filtered, changes)


def keep_polarity(table: FeatureTable, polarity: Polarity, others: Bools) -> FeatureTable:
    """A table of both polarities without the `others`."""
    standing = np.full(len(others), STANDING)
    filtered = _without(table.features, {"polarity": others}, standing, _measuring(table))
    changes = {
        "name": f"{table.name} {polarity}",
        "polarity": polarity,
        "both_polarities": False,
        "spectrum_count": spectrum_count(table.cells.spectra(filtered.features.row)),
        "warnings": [text for text in table.summary.warnings if not text.endswith(KEEP_ONE)],
    }
    return _reduced(table, filtered, changes)


def _measuring(table: FeatureTable) -> TableOptions:
    given = table.summary.options
    return TableOptions.parse({name: given[name] for name in _MEASURING if name in given})


def _reduced(table: FeatureTable, filtered: Filtered, changes: dict[str, Any]) -> FeatureTable:
    before, now = table.summary.stats, filtered.counts
    sums = {name: getattr(before, name) + getattr(now, name) for name in _COUNTS.values()}
    counts = FilterCounts(input_size=before.input_size, final_count=now.final_count, **sums)
    summary = table.summary.model_copy(update=changes | {"stats": counts})
    removed = filtered.removed
    if len(table.removed):
        removed = pd.concat([table.removed, removed]).sort_values("row", ignore_index=True)
    return FeatureTable(summary, filtered.features, removed, table.cells)


def _summarised(table: FeatureTable, options: TableOptions) -> Abundance:
    """In blocks by m/z, the order in which the service stores the abundances."""
    features = table.features
    missing = np.zeros(len(features), dtype=np.int64)
    blocks = 1 + len(features) * len(table.sample_names) // _CELLS_PER_BLOCK
    order = sort_order(features.mz) if blocks > 1 else np.arange(len(features))
    for block in np.array_split(order, blocks):
        values = table.cells.abundances(features.row[block])
        missing[block] = (np.isnan(values) | ((values == 0) & options.zero_is_missing)).sum(axis=1)
    return Abundance(missing, features.abundance)


def _sparse(abundance: Abundance, width: int, options: TableOptions) -> Bools:
    most_missing = 100 if options.max_missing_percent is None else options.max_missing_percent
    return abundance.missing * 100 > most_missing * width


def _without(
    features: Features, taken: dict[str, Bools], absorber: Ints, options: TableOptions
) -> Filtered:
    """Each feature is counted under the first reason that takes it."""
    first = np.select(list(taken.values()), list(range(len(taken))), -1)
    kept = first < 0
    reasons = np.array(list(taken), dtype=object)[first[~kept]]
    by_reason = {count: int((reasons == reason).sum()) for reason, count in _COUNTS.items()}
    counts = FilterCounts(input_size=len(features), final_count=int(kept.sum()), **by_reason)
    _require_features(counts)
    left = features.take(kept)
    if options.q is None:
        left = replace(left, q=quantiles(left.abundance))
    absorbed_by = np.where(absorber != STANDING, features.row[absorber], 0)[~kept]
    return Filtered(left, _removed(features.take(~kept), reasons, absorbed_by), counts)


def duplicates_warning(counts: FilterCounts) -> str | None:
    """A peak picker leaves some duplicates, but not a third of its features."""
    taken, judged = counts.filtered_as_duplicates, counts.input_size - counts.filtered_by_rt
    if taken < _FEWEST_SUSPICIOUS_DUPLICATES or taken * 3 <= judged:
        return None
    return (
        f"{taken:,} of {judged:,} rows were removed as duplicates. If the table has a row for "
        'each candidate name, `"resolve": "merge"` keeps all the names. Otherwise check '
        "`mz`, `rt`, `rt_unit` and `duplicate`."
    )


def _outside_rt_window(rt: Floats, options: TableOptions) -> Bools:
    lowest = -np.inf if options.rt_min == "min" else options.rt_min
    highest = np.inf if options.rt_max == "max" else options.rt_max
    return (rt < lowest) | (rt > highest)


def _absorbers(
    features: Features,
    abundance: Abundance,
    mobility: Floats | None,
    among: Ints,
    options: TableOptions,
) -> Ints:
    absorber = np.full(len(features), STANDING)
    if options.duplicate is None:
        return absorber
    theirs = Abundance(abundance.missing[among], abundance.central[among])
    mobility = np.full(len(among), np.nan) if mobility is None else mobility[among]
    found = find_absorbers(
        features.mz[among], features.rt[among], mobility, theirs, options.duplicate
    )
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
        columns[name] = text_column(columns[name])
    return pd.DataFrame({name: columns[name] for name in REMOVED_COLUMNS}, copy=False)
