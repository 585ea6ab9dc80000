"""Abundances, extra columns and spectra that stay in the database until they are asked for.

They are stored in m/z order. So is the merged table, so a page of it touches few chunks.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from peakbridge import FeatureTable
from peakbridge.internal import (
    Features,
    Floats,
    Ints,
    Spectra,
    TableSummary,
    filtered_features,
)
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.chunks import Chunk, has_chunks, read_chunks
from peakbridge_service.store.packing import pack_frame, unpack_frame, unpack_table

_CELLS_PER_CHUNK = 65_536
_TALLEST_CHUNK = 1024
_EXTRAS_HEIGHT = 2048
"""Part of the stored format, unlike the two above: no row records it."""
_SPECTRA_HEIGHT = 2048
"""Part of the stored format too. Spectra are read whole, and so are kept in file order."""
FILTERED = "filtered_"
"""In front of the names of the parts that hold the rows that a filter took."""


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


def filtered_chunks(table: FeatureTable, height: int) -> Iterator[Chunk]:
    """`cell_chunks` of the rows that a filter took."""
    if len(features := filtered_features(table)):
        for chunk in cell_chunks(replace(table, features=features), height):
            yield chunk._replace(part=FILTERED + chunk.part)


@dataclass(frozen=True, eq=False)
class StoredCells:
    """The `Cells` of a stored dataset's features."""

    database: Database
    dataset_id: str
    summary: TableSummary
    features: Features
    chunk_height: int
    prefix: str = ""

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
        return read_chunks(self.database, self.dataset_id, self.prefix + part, numbers)

    def _places(self, rows: Ints) -> Ints:
        return self._place_by_position[np.searchsorted(self.features.row, rows)]

    @cached_property
    def _place_by_position(self) -> Ints:
        return np.argsort(_mz_order(self.features))


@dataclass(frozen=True, eq=False)
class CellsWithFiltered:
    """The `Cells` of a stored dataset from which a filter took rows."""

    kept: StoredCells
    filtered: StoredCells

    def is_whole(self) -> bool:
        """Release 0.1.0 stored no values of filtered rows. They are missing until recovered."""
        cells = self.filtered
        if not cells.summary.samples and not cells.summary.columns.extra:
            return True
        parts = [FILTERED + "abundances", FILTERED + "extras"]
        return has_chunks(cells.database, cells.dataset_id, parts)

    def abundances(self, rows: Ints) -> Floats:
        sources = self._sources(rows)
        if len(sources[0][1]) == len(rows):
            return self.kept.abundances(rows)
        values = np.full((len(rows), len(self.kept.summary.samples)), np.nan)
        for cells, at in sources:
            values[at] = cells.abundances(rows[at])
        return values

    def extras(self, rows: Ints) -> pd.DataFrame:
        parts = [cells.extras(rows[at]).set_axis(pd.Index(at)) for cells, at in self._sources(rows)]
        return pd.concat(parts).reindex(pd.RangeIndex(len(rows)))

    def spectra(self, rows: Ints) -> Spectra | None:
        fragments = [
            (np.repeat(at, found.sizes), found.mz, found.intensity)
            for cells, at in self._sources(rows)
            if (found := cells.spectra(rows[at])) is not None
        ]
        if not fragments:
            return None
        owner, mz, intensity = map(np.concatenate, zip(*fragments, strict=True))
        return Spectra.of_fragments(owner, mz, intensity, len(rows))

    def _sources(self, rows: Ints) -> list[tuple[StoredCells, Ints]]:
        """Where the rows are stored, with their positions among `rows`."""
        taken = np.isin(rows, self.filtered.features.row)
        sources = [(self.kept, np.flatnonzero(~taken))]
        if taken.any() and self.is_whole():
            sources.append((self.filtered, np.flatnonzero(taken)))
        return sources


def _mz_order(features: Features) -> Ints:
    return np.argsort(features.mz, kind="stable")
