"""Tables with a row for each sample and a column for each feature.

The feature columns must be named like `106.05_1.5` or `106.05 / 1.5`, or the first column must have
the rows `mz` and `rt`. The other columns serve as the sample sheet.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest

import pyarrow as pa

from peakbridge.tables.grids.grid import Grid, Row, fitted_rows, is_empty
from peakbridge.tables.grids.numbers import looks_numeric, rough_number
from peakbridge.tables.grids.typed import table_grid
from peakbridge.tables.layouts.catalogue import common, format_named, squashed
from peakbridge.tables.layouts.header import LOWEST_USUAL_MZ, layout_under
from peakbridge.tables.layouts.layout import Layout, unnamed
from peakbridge.tables.layouts.workbench import is_joined
from peakbridge.tables.limits import TableLimits

_FEWEST_FEATURES = 2
_MOST_WARNINGS = 10
_ADDED_BY_R = re.compile(r"^X(?=\d)")


def with_features_in_rows(layout: Layout, limits: TableLimits) -> Layout | None:
    """If columns are named `mz_rt`. The others, which describe the samples, become labels."""
    limits.check("max_columns", len(layout.names), "columns")
    keys = [_ADDED_BY_R.sub("", name) for name in layout.names]
    features = [column for column, key in enumerate(keys) if _names_a_feature(key)]
    if len(features) < min(_FEWEST_FEATURES, len(keys) / 2) or not layout.below:
        return None
    limits.check("max_features", len(features), "features")
    # A column among the features that is named otherwise is reported as a row without an m/z.
    features = list(range(features[0], features[-1] + 1))
    labels: dict[int, Row] = {at: [] for at in sorted(set(range(len(keys))) - set(features))}
    columns = [pa.array([keys[at] for at in features], pa.string())]
    warnings = []
    rows = fitted_rows(islice(layout.grid.rows(), layout.start, None), layout.names)
    for number, row in enumerate(rows, 1):
        if _is_no_sample([row[at].strip() for at in labels], row[features[0] : features[-1] + 1]):
            warnings.append(f"Row {number} is no sample, and was skipped.")
            continue
        limits.check("max_samples", len(columns), "samples")
        limits.check("max_cells", len(columns) * len(features), "abundance cells")
        columns.append(pa.array(row[features[0] : features[-1] + 1], pa.string()))
        for at, cells in labels.items():
            cells.append(row[at].strip())
    if len(columns) == 1:
        return None
    naming = _naming_column(layout.names, labels)
    if naming is None:
        warnings.append("No column gives each sample a name of its own, so they were numbered.")
    numbered = [f"sample_{number}" for number in range(1, len(columns))]
    names = numbered if naming is None else labels.pop(naming)
    header = ["mz_rt", *names]
    turned = layout_under(table_grid(header, columns, layout.grid.sheet), header)
    turned = replace(
        turned,
        format=format_named("samples_in_rows"),
        joined=0,
        warnings=warnings[-_MOST_WARNINGS:],
    )
    turned.samples = list(range(1, len(columns)))
    for at, cells in labels.items():
        for column, text in enumerate(cells, 1):
            turned.note_label(column, layout.names[at], text)
    return turned


def transposed(grid: Grid, limits: TableLimits) -> Grid:
    """For a table whose first column holds what a header would: `mz`, `rt`, the samples' names."""
    columns: list[pa.Array] = []
    for row in (row for row in grid.rows() if not is_empty(row)):
        limits.check("max_columns", len(columns) + 1, "columns")
        limits.check("max_cells", len(columns) * len(row), "cells")
        columns.append(pa.array(row, pa.string()))

    def rows() -> Iterator[Row]:
        for start in range(0, max(map(len, columns)), 100):
            pieces = (column[start : start + 100].to_pylist() for column in columns)
            yield from map(list, zip_longest(*pieces, fillvalue=""))

    return Grid(rows, max(map(len, columns)), sheet=grid.sheet)


def _is_no_sample(labels: Row, cells: Row) -> bool:
    """A row of totals, or one with neither a label nor a number, as a row of units is."""
    is_total = any(squashed(label) in common("totals") for label in labels[:1])
    return is_total or not (any(labels) or any(map(looks_numeric, cells)))


def _names_a_feature(name: str) -> bool:
    """`0.5_1` is rather a sample: a dose and a replicate."""
    numbers = re.findall(r"\d+[.,]\d+", name) if is_joined(name) else []
    return any(rough_number(number) >= LOWEST_USUAL_MZ for number in numbers)


def _naming_column(names: list[str], labels: dict[int, Row]) -> int | None:
    """The label that tells all samples apart: by its name, or else the first."""
    distinct = [at for at, cells in labels.items() if len(set(cells) - {""}) == len(cells)]
    named = [at for at in distinct if squashed(names[at]) in (*common("sample"), "name")]
    others = [at for at in distinct if names[at] != unnamed(at) or labels[at][0] not in ("0", "1")]
    return next(iter(named + others), None)
