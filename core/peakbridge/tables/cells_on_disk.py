"""Keeping a large table's abundances in a temporary file, so that memory is free for the work."""

import tempfile
import weakref
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.matrices import blocks
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.table import CellsInMemory, FeatureTable

_HUGE = 20_000_000


@dataclass(frozen=True, eq=False)
class CellsOnDisk:
    """Cells whose abundances are in a file, row by row."""

    file: IO[bytes]
    """It has no name, and is gone when the cells are, or the process ends."""
    shape: tuple[int, ...]
    others: CellsInMemory
    """The same cells without any sample."""

    def abundances(self, rows: Ints) -> Floats:
        lines, values = (
            np.searchsorted(self.others.rows, rows),
            np.empty((len(rows), self.shape[1])),
        )
        for part in blocks(*values.shape):
            # The file is mapped anew for each block, or all that was read would stay resident.
            values[part] = np.memmap(self.file, np.float64, "r", shape=self.shape)[lines[part]]
        return values

    def extras(self, rows: Ints) -> pd.DataFrame:
        return self.others.extras(rows)

    def spectra(self, rows: Ints) -> Spectra | None:
        return self.others.spectra(rows)


def moved_to_disk(table: FeatureTable, fewest_cells: int = _HUGE) -> FeatureTable:
    """The same table with its abundances in a temporary file.

    A small table stays as it is, and so does any if the temporary folder has no room for it.
    """
    cells = table.cells
    if not isinstance(cells, CellsInMemory) or cells.abundance_matrix.size < fewest_cells:
        return table
    matrix, file = cells.abundance_matrix, None
    try:
        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        matrix.tofile(file)
    except OSError:
        if file is not None:
            file.close()
        return table
    on_disk = CellsOnDisk(
        file, matrix.shape, replace(cells, abundance_matrix=np.empty((len(matrix), 0)))
    )
    weakref.finalize(on_disk, file.close)
    return replace(table, cells=on_disk)


def in_memory(table: FeatureTable, *, unless_on_disk: bool = False) -> FeatureTable:
    """The same table with all its cells fetched, from wherever they are kept."""
    cells = table.cells
    if isinstance(cells, CellsInMemory) or (unless_on_disk and isinstance(cells, CellsOnDisk)):
        return table
    rows = every_feature(table).row
    fetched = CellsInMemory(rows, cells.abundances(rows), cells.extras(rows), cells.spectra(rows))
    return replace(table, cells=fetched)
