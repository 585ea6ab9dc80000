"""A feature table as members."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.records import Record
from peakbridge.saving.members import Folder, Member, frame_member, record_member, unpack_table
from peakbridge.tables.features import Features
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.summary import TableSummary
from peakbridge.tables.table import CellsInMemory, FeatureTable

_CELLS_PER_BLOCK = 500_000


class _SavedTable(Record):
    summary: TableSummary
    block_height: int
    """Features per block of abundances."""


def table_members(table: FeatureTable) -> Iterator[Member]:
    """A block of abundances is one column that runs through the samples in turn."""
    rows = every_feature(table).row
    height = max(1, _CELLS_PER_BLOCK // max(1, len(table.sample_names)))
    yield record_member("table", _SavedTable(summary=table.summary, block_height=height))
    yield frame_member("features", table.features.to_frame())
    yield frame_member("removed", table.removed)
    yield frame_member("cell_rows", pd.DataFrame({"row": rows}))
    if table.summary.columns.extra:
        yield frame_member("extras", table.cells.extras(rows))
    if table.summary.spectrum_count and (spectra := table.cells.spectra(rows)) is not None:
        fragments = {"mz": spectra.mz, "intensity": spectra.intensity}
        yield frame_member(
            "spectra", pd.DataFrame({"row": rows.repeat(spectra.sizes), **fragments})
        )
    for number, start in enumerate(range(0, len(rows) if table.sample_names else 0, height)):
        values = table.cells.abundances(rows[start : start + height]).ravel(order="F")
        yield frame_member(f"abundances/{number}", pd.DataFrame({"abundance": values}))


def open_table(folder: Folder) -> FeatureTable:
    """The table, whose cells stay in the folder until they are asked for."""
    saved, frame = folder.record("table", _SavedTable), folder.frame("features")
    features = Features(**{name: frame[name].to_numpy() for name in frame.columns})
    cells = _SavedCells(folder, saved, folder.frame("cell_rows")["row"].to_numpy())
    return FeatureTable(saved.summary, features, folder.frame("removed"), cells)


def in_memory(table: FeatureTable) -> FeatureTable:
    """A table of `open_table`, which no longer needs its folder."""
    cells = table.cells
    assert isinstance(cells, _SavedCells)
    rows = cells.rows
    fetched = CellsInMemory(rows, cells.abundances(rows), cells.extras(rows), cells.spectra(rows))
    return replace(table, cells=fetched)


@dataclass(frozen=True, eq=False)
class _SavedCells:
    folder: Folder
    saved: _SavedTable
    rows: Ints

    def abundances(self, rows: Ints) -> Floats:
        width = len(self.saved.summary.samples)
        values = np.empty((len(rows), width))
        block_of, line_of = np.divmod(np.searchsorted(self.rows, rows), self.saved.block_height)
        for number in np.unique(block_of) if width else ():
            content = self.folder.content(f"abundances/{number}.parquet")
            block = unpack_table(content).column(0).to_numpy().reshape(width, -1).T
            wanted = np.flatnonzero(block_of == number)
            values[wanted] = block[line_of[wanted]]
        return values

    def extras(self, rows: Ints) -> pd.DataFrame:
        if not self.saved.summary.columns.extra:
            return pd.DataFrame(index=pd.RangeIndex(len(rows)))
        lines = np.searchsorted(self.rows, rows)
        return self.folder.frame("extras").iloc[lines].reset_index(drop=True)

    def spectra(self, rows: Ints) -> Spectra | None:
        if not self.saved.summary.spectrum_count:
            return None
        frame = self.folder.frame("spectra")
        row, mz, intensity = (frame[name].to_numpy() for name in ("row", "mz", "intensity"))
        whole = Spectra.of_fragments(np.searchsorted(self.rows, row), mz, intensity, len(self.rows))
        return whole.take(np.searchsorted(self.rows, rows))
