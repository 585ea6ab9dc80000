"""A feature table as members."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.harmonization.result import Arrivals
from peakbridge.records import Record
from peakbridge.saving.members import Folder, Member, frame_member, record_member, unpack_table
from peakbridge.tables.features import Features
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.summary import TableSummary
from peakbridge.tables.table import CellsInMemory, FeatureTable

_CELLS_PER_BLOCK = 500_000
_MOST_ROWS_PER_BLOCK = 2_500
"""A page of a wide table reads a block of every tile, so the blocks of narrow ones are cut too."""


class _Tile(Record):
    """A rectangle of abundances, which is stored as blocks of `block_height` of its features."""

    folder: str
    arrival: int
    is_of_samples: bool
    """Whether it has the samples of that arrival, in all features that had arrived by then.
    Otherwise it has the features of that arrival, in the earlier samples."""
    block_height: int

    def place(self, features: Ints, samples: Ints) -> tuple[Ints, Ints]:
        """Its lines and columns in a table whose features and samples arrived so."""
        if self.is_of_samples:
            return np.flatnonzero(features <= self.arrival), np.flatnonzero(samples == self.arrival)
        return np.flatnonzero(features == self.arrival), np.flatnonzero(samples < self.arrival)


class _SavedTable(Record):
    summary: TableSummary
    block_height: int
    """Features per block of the abundances that arrived first."""
    sample_arrivals: list[int] = Field([], exclude_if=lambda arrivals: not arrivals)
    later_tiles: list[_Tile] = Field([], exclude_if=lambda tiles: not tiles)

    def tiles(self) -> list[_Tile]:
        first = _Tile(
            folder="abundances", arrival=0, is_of_samples=True, block_height=self.block_height
        )
        return [first, *self.later_tiles]


def table_members(table: FeatureTable, arrivals: Arrivals | None = None) -> Iterator[Member]:
    """A block of abundances is one column that runs through its samples in turn.

    With `arrivals`, the cells that came with each version are kept apart, so that they give the
    same members in every later version.
    """
    rows = every_feature(table).row
    cell_rows = pd.DataFrame({"row": rows} | ({"arrival": arrivals.features} if arrivals else {}))
    by_sample = arrivals.samples.tolist() if arrivals else []
    features, samples = _arrivals(cell_rows, by_sample, len(table.sample_names))
    tiles = [
        _Tile(
            folder=f"abundances/{arrival}-{'samples' if is_of_samples else 'features'}",
            arrival=arrival,
            is_of_samples=is_of_samples,
            block_height=_block_height(samples == arrival if is_of_samples else samples < arrival),
        )
        for is_of_samples, arrived in ((True, samples), (False, features))
        for arrival in np.unique(arrived[arrived > 0]).tolist()
    ]
    saved = _SavedTable(
        summary=table.summary,
        block_height=_block_height(samples == 0),
        sample_arrivals=by_sample,
        later_tiles=tiles,
    )
    yield record_member("table", saved)
    yield frame_member("features", table.features.to_frame())
    yield frame_member("removed", table.removed)
    yield frame_member("cell_rows", cell_rows)
    if table.summary.columns.extra:
        yield frame_member("extras", table.cells.extras(rows))
    if table.summary.spectrum_count and (spectra := table.cells.spectra(rows)) is not None:
        fragments = {"mz": spectra.mz, "intensity": spectra.intensity}
        yield frame_member(
            "spectra", pd.DataFrame({"row": rows.repeat(spectra.sizes), **fragments})
        )
    for tile in saved.tiles():
        lines, columns = tile.place(features, samples)
        for number, start in enumerate(
            range(0, len(lines) * bool(len(columns)), tile.block_height)
        ):
            values = _cells(table, rows[lines[start : start + tile.block_height]], columns)
            block = pd.DataFrame({"abundance": values.ravel(order="F")})
            yield frame_member(f"{tile.folder}/{number}", block)


def _arrivals(cell_rows: pd.DataFrame, samples: list[int], width: int) -> tuple[Ints, Ints]:
    features = cell_rows["arrival"] if "arrival" in cell_rows else np.zeros(len(cell_rows))
    return np.asarray(features, np.int64), np.asarray(samples or np.zeros(width), np.int64)


def _block_height(columns: Bools) -> int:
    return min(_MOST_ROWS_PER_BLOCK, max(1, _CELLS_PER_BLOCK // max(1, int(columns.sum()))))


def _cells(table: FeatureTable, rows: Ints, columns: Ints) -> Floats:
    """Where the table is in memory, the other samples of these rows are not copied."""
    cells = table.cells
    if isinstance(cells, CellsInMemory):
        return cells.abundance_matrix[np.ix_(np.searchsorted(cells.rows, rows), columns)]
    return cells.abundances(rows)[:, columns]


def open_table(folder: Folder) -> FeatureTable:
    """The table, whose cells stay in the folder until they are asked for."""
    saved, frame = folder.record("table", _SavedTable), folder.frame("features")
    features = Features(**{name: frame[name].to_numpy() for name in frame.columns})
    cell_rows = folder.frame("cell_rows")
    arrivals = Arrivals(*_arrivals(cell_rows, saved.sample_arrivals, len(saved.summary.samples)))
    cells = _SavedCells(folder, saved, cell_rows["row"].to_numpy(), arrivals)
    table = FeatureTable(saved.summary, features, folder.frame("removed"), cells)
    if not np.array_equal(every_feature(table).row, cells.rows):
        raise ValueError("The table's features are not those of its abundances.")
    return table


def saved_arrivals(table: FeatureTable) -> Arrivals | None:
    """The arrivals that a table of `open_table` was saved with."""
    assert isinstance(table.cells, _SavedCells)
    return table.cells.arrivals if table.cells.saved.sample_arrivals else None


@dataclass(frozen=True, eq=False)
class _SavedCells:
    folder: Folder
    saved: _SavedTable
    rows: Ints
    arrivals: Arrivals

    def abundances(self, rows: Ints) -> Floats:
        values = np.empty((len(rows), len(self.arrivals.samples)))
        positions = np.searchsorted(self.rows, rows)
        for tile in self.saved.tiles():
            lines, columns = tile.place(self.arrivals.features, self.arrivals.samples)
            asked = np.flatnonzero(np.isin(positions, lines))
            block_of, line_of = np.divmod(
                np.searchsorted(lines, positions[asked]), tile.block_height
            )
            for number in np.unique(block_of) if len(columns) else ():
                height = min(tile.block_height, len(lines) - number * tile.block_height)
                content = self.folder.content(f"{tile.folder}/{number}.parquet")
                block = unpack_table(content).column(0).to_numpy().reshape(len(columns), height).T
                wanted = block_of == number
                values[np.ix_(asked[wanted], columns)] = block[line_of[wanted]]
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
