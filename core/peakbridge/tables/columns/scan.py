"""One pass over a table's feature rows."""

import mmap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.tables.grids.numbers import DecimalMark, parse_numbers
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.limits import TableLimits

_CELLS_PER_PARSE = 16_000


@dataclass(frozen=True)
class Cell:
    row: int
    text: str


@dataclass
class NonNumbers:
    """Cells of one kind among the numbers: how many each column has, and its first."""

    counts: Ints
    first: dict[int, Cell] = field(default_factory=dict)

    def add(self, slots: list[int], found: Bools, cells: pa.ChunkedArray, rows_before: int) -> None:
        if not found.any():
            return
        by_column = found.reshape(len(slots), -1)
        self.counts[slots] += by_column.sum(axis=1)
        for index in np.flatnonzero(by_column.any(axis=1)).tolist():
            line = int(by_column[index].argmax())
            text = str(cells[index * by_column.shape[1] + line])
            self.first.setdefault(slots[index], Cell(rows_before + line + 1, text))


class Scan:
    """Keeps some columns as they are, and reads others as numbers, each into its slot."""

    def __init__(
        self,
        layout: Layout,
        kept: Iterable[int],
        numeric: list[int],
        decimal: DecimalMark,
        limits: TableLimits,
        skipped: Bools | None = None,
    ) -> None:
        """The `skipped` rows have no numbers, whatever their cells hold."""
        self.slots = {column: slot for slot, column in enumerate(numeric)}
        self.height = 0
        self.number_counts = np.zeros(len(numeric), dtype=np.int64)
        self.texts = NonNumbers(np.zeros_like(self.number_counts))
        self.undetected = NonNumbers(np.zeros_like(self.number_counts))
        self._pieces: list[Floats] = []
        self._kept: dict[int, list[pa.Array]] = {column: [] for column in kept}
        most = layout.grid.most_rows
        might_be_too_large = most > limits.max_features or most * len(numeric) > limits.max_cells
        if might_be_too_large and layout.grid.sheet is None:
            for _ in self._blocks(layout, limits):  # count, before memory is spent
                pass
        for block in self._blocks(layout, limits):
            for column, chunks in self._kept.items():
                chunks += block.column(column).chunks
            columns = block.select(numeric).columns
            if skipped is not None and (blank := skipped[self.height :][: len(block)]).any():
                columns = [pc.if_else(blank, None, cells) for cells in columns]
            self._pieces.append(self._numbers(columns, len(block), decimal))
            self.height += len(block)

    def cells(self, column: int) -> pa.ChunkedArray:
        """A column that was kept as it is."""
        return pa.chunked_array(self._kept[column])

    def values(self, column: int) -> Floats:
        """A column that was read as numbers."""
        return np.concatenate([piece[self.slots[column]] for piece in self._pieces])

    def take_matrix(self, columns: list[int]) -> Floats:
        """Features by these columns. The scan gives up its numbers as they are copied."""
        slots = [self.slots[column] for column in columns]
        matrix = np.empty((self.height, len(slots)))
        stop = self.height
        while self._pieces:
            piece = self._pieces.pop()
            matrix[stop - piece.shape[1] : stop] = piece[slots].T
            stop -= piece.shape[1]
        return matrix

    def _blocks(self, layout: Layout, limits: TableLimits) -> Iterator[pa.Table]:
        height = 0
        for block in layout.grid.blocks(layout.start, layout.names):
            height += len(block)
            limits.check("max_features", height, "features")
            limits.check("max_cells", height * len(self.slots), "abundance cells")
            if len(block):
                yield block

    def _numbers(self, columns: list[pa.ChunkedArray], height: int, decimal: DecimalMark) -> Floats:
        piece = _releasable(len(columns), height)
        for slots in _runs_of_one_type(columns, max(1, _CELLS_PER_PARSE // height)):
            cells = pa.chunked_array([chunk for slot in slots for chunk in columns[slot].chunks])
            cells = pa.chunked_array([cells.combine_chunks()])
            numbers = parse_numbers(cells, decimal)
            piece[slots] = numbers.values.reshape(len(slots), height)
            self.texts.add(slots, numbers.text, cells, self.height)
            self.undetected.add(slots, numbers.undetected, cells, self.height)
        self.number_counts += height - np.isnan(piece).sum(axis=1)
        return piece


def _releasable(lines: int, length: int) -> Floats:
    """An array whose memory goes back to the system when freed; the heap would keep it."""
    memory = mmap.mmap(-1, max(1, lines * length * 8))
    return np.frombuffer(memory, np.float64, lines * length).reshape(lines, length)


def _runs_of_one_type(columns: list[pa.ChunkedArray], longest: int) -> Iterator[list[int]]:
    """Short columns are parsed several at a time, since each call has a fixed cost."""
    for _, alike in groupby(range(len(columns)), key=lambda slot: columns[slot].type):
        slots = list(alike)
        for start in range(0, len(slots), longest):
            yield slots[start : start + longest]
