"""Columns that describe a feature's compound or ion, and go with it without being asked for."""

from statistics import median

from peakbridge.tables.grids.grid import cell_at
from peakbridge.tables.grids.numbers import rough_number
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.spellings import annotation_kind, mobility_kind

# Past these, a column called DT or CCS holds a sample's abundances.
_HIGHEST_MOBILITY = {"ccs": 10_000, "inverse_k0": 10, "drift_time": 500, "unknown": 10_000}


def annotation_columns(layout: Layout, taken: set[int]) -> dict[int, str]:
    """Each such column with its kind. Of several with one name, only the first."""
    kinds: dict[int, str] = {}
    seen = {layout.names[column] for column in taken}
    taken = taken | set(layout.samples)
    for column, name in enumerate(layout.names):
        if column not in taken and name not in seen:
            seen.add(name)
            if kind := "mobility" if _is_mobility(layout, column) else annotation_kind(name):
                kinds[column] = kind
    return kinds


def _is_mobility(layout: Layout, column: int) -> bool:
    kind = mobility_kind(layout.names[column])
    values = (rough_number(cell_at(row, column)) for _, row in layout.below)
    return kind is not None and median(values) < _HIGHEST_MOBILITY[kind]
