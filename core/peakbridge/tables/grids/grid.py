"""Rows and columns of cells, before anything is known of their meaning."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.errors import TableError
from peakbridge.tables.wording import quoted

Row = list[str]
_CELLS_PER_BLOCK = 400_000


class Grid:
    """Cells that can be read any number of times, one reading after the other."""

    def __init__(
        self, rows: Callable[[], Iterator[Row]], most_rows: int, *, sheet: str | None = None
    ) -> None:
        self.rows = rows
        """Every row from the top, empty ones too."""
        self.most_rows = most_rows
        self.sheet = sheet
        """The name of the workbook's sheet that this is."""
        self.format_name: str | None = None
        """The file's own format, if it was no grid until it was read."""

    def derived(self, rows: Callable[[], Iterator[Row]]) -> "Grid":
        """A grid of rows that were picked or put together from these."""
        return Grid(rows, self.most_rows, sheet=self.sheet)

    def blocks(self, start: int, names: list[str]) -> Iterator[pa.Table]:
        """The rows from `start` on that are not empty, with one column per name."""
        return blocks_of_rows(islice(self.rows(), start, None), names)


def blocks_of_rows(rows: Iterable[Row], names: list[str], done: int = 0) -> Iterator[pa.Table]:
    """Gather rows into blocks, refusing a ragged one. `done` rows came before."""
    width, fitted = len(names), fitted_rows(rows, names, done)
    while block := list(islice(fitted, max(1, _CELLS_PER_BLOCK // width))):
        columns = [pa.array(cells, pa.string()) for cells in zip(*block, strict=True)]
        yield pa.table(columns, names=names)


def fitted_rows(rows: Iterable[Row], names: list[str], done: int = 0) -> Iterator[Row]:
    """The rows that are not empty, each with one cell per name."""
    filled = (row for row in rows if not is_empty(row))
    return (_fitted(row, names, number) for number, row in enumerate(filled, done + 1))


def without_empty_rows(block: pa.Table) -> pa.Table:
    empty = np.arange(block.num_rows)
    for column in block.itercolumns():
        cells = column if len(empty) == block.num_rows else column.take(empty)
        empty = empty[np.asarray(blank_cells(cells))]
        if not len(empty):
            return block
    return block.take(np.delete(np.arange(block.num_rows), empty))


def blank_cells(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if not pa.types.is_string(cells.type):
        return pc.is_null(cells, nan_is_null=True)
    return pc.or_kleene(pc.equal(cells, ""), pc.utf8_is_space(cells)).fill_null(True)


def is_empty(row: Row) -> bool:
    return not any(map(str.strip, row))


def trimmed(row: Row) -> Row:
    """Without spaces around the cells, and without empty cells at the end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def cell_at(row: Row, position: int) -> str:
    return row[position].strip() if position < len(row) else ""


def _fitted(row: Row, names: list[str], number: int) -> Row:
    width = len(names)
    if len(row) == width:
        return row
    if len(row) > width and is_empty(row[width:]):
        return row[:width]
    if len(row) < width:
        column, place = names[len(row)], "ends before"
    else:
        column, place = names[-1], "goes on after"
    raise TableError(
        f"Row {number} has {len(row)} fields where the header has {width}: it {place} column "
        f"{quoted(column)}. Complete or delete the row, and quote text that holds the separator.",
        code="ragged_row",
        row=number,
        column=column,
    )
