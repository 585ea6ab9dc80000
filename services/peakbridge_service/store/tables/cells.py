"""Abundances, extra columns and spectra that stay in the database until they are asked for.

They are stored in m/z order. So is the merged table, so a page of it touches few chunks.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.tables.features import Features
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.summary import TableSummary
from peakbridge.tables.table import FeatureTable
from peakbridge_service.store.database import Database
from peakbridge_service.store.packing import pack_frame, unpack_frame, unpack_table
from peakbridge_service.store.tables.chunks import Chunk, read_chunks

_CELLS_PER_CHUNK = 65_536
_TALLEST_CHUNK = 1024
_EXTRAS_HEIGHT = 2048
"""Part of the stored format, unlike the two above: no row records it."""
_SPECTRA_HEIGHT = 2048
"""Part of the stored format too. Spectra are read whole, and so are kept in file order."""


def abundance_chunk_height(sample_count: int) -> int:
    return min(_TALLEST_CHUNK, max(1, _CELLS_PER_CHUNK // max(1, sample_count)))


def cell_chunks(table: FeatureTable, height: int) -> Iterator[Chunk]:
    """A chunk of abundances is one Parquet column that runs through the samples in turn."""
    rows = table.features.row[_mz_order(table.features)]
    if table.sample_names:
        for number, start in enumerate(range(0, len(rows), height)):
            values = table.cells.abundances(rows[start : start + height]).ravel(order="F")
            yield Chunk("abundances", number, pack_frame(pd.DataFrame({"abundance": values})))
    if table.summary.columns.extra:
        for number, start in enumerate(range(0, max(1, len(rows)), _EXTRAS_HEIGHT)):
            extras = table.cells.extras(rows[start : start + _EXTRAS_HEIGHT])
            yield Chunk("extras", number, pack_frame(extras))
    if table.summary.spectrum_count and table.spectra is not None:
        for number, start in enumerate(range(0, len(rows), _SPECTRA_HEIGHT)):
            positions = np.arange(start, min(start + _SPECTRA_HEIGHT, len(rows)))
            spectra = table.spectra.take(positions)
            owner = np.repeat(positions, spectra.sizes)
            fragments = {"position": owner, "mz": spectra.mz, "intensity": spectra.intensity}
            yield Chunk("fragments", number, pack_frame(pd.DataFrame(fragments)))


@dataclass(frozen=True, eq=False)
class StoredCells:
    """The `Cells` of a stored dataset."""

    database: Database
    dataset_id: str
    summary: TableSummary
    features: Features
    chunk_height: int

    def abundances(self, rows: Ints) -> Floats:
        width = len(self.summary.samples)
        values = np.empty((len(rows), width))
        if not values.size:
            return values
        chunk_of, line_of = np.divmod(self._places(rows), self.chunk_height)
        numbers = np.unique(chunk_of).tolist()
        for number, content in zip(numbers, self._read("abundances", numbers), strict=True):
            block = unpack_table(content).column(0).to_numpy().reshape(width, -1).T
            wanted = np.flatnonzero(chunk_of == number)
            values[wanted] = block[line_of[wanted]]
        return values

    def extras(self, rows: Ints) -> pd.DataFrame:
        if not self.summary.columns.extra:
            return pd.DataFrame(index=pd.RangeIndex(len(rows)))
        chunk_of, line_of = np.divmod(self._places(rows), _EXTRAS_HEIGHT)
        numbers, chunk_index = np.unique(chunk_of, return_inverse=True)
        frame = unpack_frame(self._read("extras", numbers.tolist() or [0]))
        return frame.iloc[chunk_index * _EXTRAS_HEIGHT + line_of].reset_index(drop=True)

    def spectra(self, rows: Ints) -> Spectra | None:
        if not self.summary.spectrum_count:
            return None
        count = len(self.features)
        frame = unpack_frame(
            self._read("fragments", list(range(math.ceil(count / _SPECTRA_HEIGHT))))
        )
        owner, mz, intensity = (frame[name].to_numpy() for name in ("position", "mz", "intensity"))
        spectra = Spectra.of_fragments(owner, mz, intensity, count)
        return spectra.take(np.searchsorted(self.features.row, rows))

    def _read(self, part: str, numbers: list[int]) -> Iterator[bytes]:
        return read_chunks(self.database, self.dataset_id, part, numbers)

    def _places(self, rows: Ints) -> Ints:
        return self._place_by_position[np.searchsorted(self.features.row, rows)]

    @cached_property
    def _place_by_position(self) -> Ints:
        return np.argsort(_mz_order(self.features))


def _mz_order(features: Features) -> Ints:
    return np.argsort(features.mz, kind="stable")
