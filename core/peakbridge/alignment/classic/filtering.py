"""The filters that the published method applies to every table."""

from weakref import WeakKeyDictionary

from peakbridge.tables.options import DuplicateOptions
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.filters import filter_table

_DEFAULTS = {"duplicate": DuplicateOptions().model_dump(mode="json"), "max_missing_percent": 50.0}
# Filtering reads every abundance, which a stored table should not do for each page of a result.
_FILTERED: WeakKeyDictionary[FeatureTable, FeatureTable] = WeakKeyDictionary()


def with_default_filters(table: FeatureTable) -> FeatureTable:
    """The table after metabCombiner's duplicate and missingness filters; see its `removed`.

    A filter that the table's reading options set, even to off, is not applied again.
    """
    options = table.summary.options
    unset = {name: value for name, value in _DEFAULTS.items() if options.get(name) is None}
    if not unset:
        return table
    if table not in _FILTERED:
        _FILTERED[table] = filter_table(table, unset)
    return _FILTERED[table]
