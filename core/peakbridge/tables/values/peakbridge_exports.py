"""What a table that Peakbridge wrote says beyond its values: its ids, and its samples' batches.

A feature's `row` is then its `feature_id`, or the `row` that the table states. The samples of a
merged table get their datasets as batches where the empty cells show whose they are. Otherwise a
warning asks for a sample sheet, which `peakbridge align` writes as `table_samples.csv`.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import STUDY_FORMAT, CellsInMemory, FeatureTable
from peakbridge.tables.values.feature_columns import as_texts

_ID_COLUMNS = {
    **dict.fromkeys(("peakbridge_merged_table", STUDY_FORMAT), "feature_id"),
    "peakbridge_dataset_table": "row",
}
_LARGEST_ID = 2**31 - 1
_CHANCE = 1e-4
"""Below this, it is no accident that a sample has no value in any line that a dataset lacks."""
_NO_BATCHES = (
    "This table was merged from several datasets, but does not show which samples are whose, so "
    "they count as one batch. To correct it, give a sample sheet with a column `batch`, such as "
    "the table_samples.csv that `peakbridge align` writes."
)


@dataclass(frozen=True, eq=False)
class OwnColumns:
    id_column: str
    ids: Floats
    held: Bools | None
    """Lines by datasets, for a table that was merged from several."""

    @classmethod
    def read(cls, layout: Layout, limits: TableLimits) -> Self | None:
        names, id_column = layout.names, _ID_COLUMNS.get(layout.format.name)
        if id_column is None or id_column not in names:
            return None
        members = [name for name in names if name.removeprefix("row_").isdecimal() and "_" in name]
        columns = [names.index(name) for name in (id_column, *members)]
        scan = Scan(layout, columns, [], ".", limits)
        ids, *rows = (as_texts(scan.cells(column)) for column in columns)
        held = np.array(rows, dtype=object).reshape(len(rows), len(ids)).T != ""
        numbers = pd.to_numeric(pd.Series(ids).str.replace(",", "."), errors="coerce")
        is_merged = "n_datasets" in names and "kept" not in names
        return cls(id_column, numbers.to_numpy(np.float64), held if is_merged else None)

    def restored(self, table: FeatureTable, cells: CellsInMemory) -> FeatureTable:
        """The table with its batches, unless a sheet has given some, and with its ids as rows."""
        samples, warnings = table.summary.samples, list(table.summary.warnings)
        if self.held is not None and not any(sample.batch for sample in samples):
            samples = _with_batches(samples, ~np.isnan(cells.abundance_matrix), self.held)
            warnings += [] if any(sample.batch for sample in samples) else [_NO_BATCHES]
        ids, name = self.ids, table.summary.format
        are_ids = ((ids >= 1) & (ids <= _LARGEST_ID) & (ids == ids.round())).all()
        if are_ids and len(np.unique(ids)) == len(ids):
            table = _renumbered(table, cells, ids.astype(np.int64))
        else:
            warnings.append(
                f"The column `{self.id_column}` does not give each line a whole number of its own,"
                " so a feature's `row` is its place in the file."
            )
            name = "plain" if table.is_study else name
        changes = {"samples": samples, "warnings": warnings, "format": name}
        return replace(table, summary=table.summary.model_copy(update=changes))


def _with_batches(samples: list[Sample], measured: Bools, held: Bools) -> list[Sample]:
    """A sample has values only in its dataset's lines, and the datasets stand in their order."""
    sizes = held.sum(axis=0)
    if not sizes.any():
        return samples
    found = pd.Series([_dataset_of(column, held, sizes) for column in measured.T], dtype=float)
    used = np.flatnonzero(sizes)
    lowest, highest = found.ffill().fillna(used[0]), found.bfill().fillna(used[-1])
    if not (lowest.equals(highest) and lowest.is_monotonic_increasing):
        return samples
    return [
        sample.model_copy(update={"batch": f"dataset {dataset + 1:.0f}"})
        for sample, dataset in zip(samples, lowest, strict=True)
    ]


def _dataset_of(measured: Bools, held: Bools, sizes: Ints) -> int | None:
    """The smallest dataset that has every measured line, if no larger one would do as well."""
    fitting = sorted(np.flatnonzero(held[measured].all(axis=0)), key=sizes.__getitem__)
    if not fitting or not measured.any():
        return None
    best, *others = fitting
    for other in others:
        missing = 1 - measured.sum() / sizes[other]
        if missing ** (sizes[other] - sizes[best]) > _CHANCE:
            return None
    return int(best)


def _renumbered(table: FeatureTable, cells: CellsInMemory, ids: Ints) -> FeatureTable:
    """Rows must ascend, which the ids of a study that has grown do not."""
    order = np.argsort(ids)
    if (order != np.arange(len(order))).any():
        lines = cells.rows[order]
        cells = CellsInMemory(
            cells.rows, cells.abundances(lines), cells.extras(lines), cells.spectra(lines)
        )
    features = replace(table.features, row=ids[table.features.row - 1])
    by_row = pd.Series(ids, index=cells.rows)
    removed = table.removed.assign(
        row=by_row.loc[table.removed["row"]].to_numpy(),
        absorbed_by=table.removed["absorbed_by"].map(by_row).astype("Int64"),
    )
    preview = [
        one.model_copy(update={"row": int(by_row[one.row])}) for one in table.summary.preview
    ]
    return FeatureTable(
        table.summary.model_copy(update={"preview": preview}),
        features.take(np.argsort(features.row)),
        removed.sort_values("row", ignore_index=True),
        replace(cells, rows=ids[order]),
    )
