"""Keeping large matrices in temporary files, so that memory is free for the work."""

import tempfile
import weakref
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.matrices import blocks
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.table import CellsInMemory, FeatureTable

_HUGE = 20_000_000


class MatrixOnDisk:
    """A matrix in a file that has no name, and is gone when this object or the process is."""

    def __init__(self, matrix: Floats) -> None:
        self._shape, self._dtype = matrix.shape, matrix.dtype
        with ExitStack() as on_failure:
            self._file = on_failure.enter_context(tempfile.TemporaryFile(buffering=0))
            matrix.tofile(self._file)
            weakref.finalize(self, on_failure.pop_all().close)

    def __getitem__(self, rows: Ints | slice) -> Floats:
        """A copy of these rows."""
        lines = np.arange(self._shape[0])[rows]
        values = np.empty((len(lines), self._shape[1]), self._dtype)
        for part in blocks(*values.shape):
            # The file is mapped anew for each block, or all that was read would stay resident.
            values[part] = np.memmap(self._file, self._dtype, "r", shape=self._shape)[lines[part]]
        return values


def matrix_on_disk(matrix: Floats, fewest_cells: int = _HUGE) -> Floats | MatrixOnDisk:
    """A small matrix stays as it is, and so does any if the temporary folder has no room for it."""
    if matrix.size >= fewest_cells:
        with suppress(OSError):
            return MatrixOnDisk(matrix)
    return matrix


@dataclass(frozen=True, eq=False)
class CellsOnDisk:
    """Cells whose abundances are in a temporary file."""

    matrix: MatrixOnDisk
    others: CellsInMemory
    """The same cells without any sample."""

    def abundances(self, rows: Ints) -> Floats:
        return self.matrix[np.searchsorted(self.others.rows, rows)]

    def extras(self, rows: Ints) -> pd.DataFrame:
        return self.others.extras(rows)

    def spectra(self, rows: Ints) -> Spectra | None:
        return self.others.spectra(rows)


def moved_to_disk(table: FeatureTable, fewest_cells: int = _HUGE) -> FeatureTable:
    """The same table, with its abundances in a temporary file if `matrix_on_disk` moves them."""
    cells = table.cells
    if not isinstance(cells, CellsInMemory):
        return table
    matrix = matrix_on_disk(cells.abundance_matrix, fewest_cells)
    if not isinstance(matrix, MatrixOnDisk):
        return table
    others = replace(cells, abundance_matrix=np.empty((len(cells.rows), 0)))
    return replace(table, cells=CellsOnDisk(matrix, others))


def in_memory(table: FeatureTable, *, unless_on_disk: bool = False) -> FeatureTable:
    """The same table with all its cells fetched, from wherever they are kept."""
    cells = table.cells
    if isinstance(cells, CellsInMemory) or (unless_on_disk and isinstance(cells, CellsOnDisk)):
        return table
    rows = every_feature(table).row
    fetched = CellsInMemory(rows, cells.abundances(rows), cells.extras(rows), cells.spectra(rows))
    return replace(table, cells=fetched)
