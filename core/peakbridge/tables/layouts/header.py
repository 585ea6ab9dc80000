"""Find the header among a grid's first rows."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from statistics import median

from peakbridge.errors import TableError
from peakbridge.tables.grids.grid import Grid, Row, cell_at, is_empty, trimmed
from peakbridge.tables.grids.numbers import (
    MISSING,
    DecimalMark,
    decimal_mark,
    looks_numeric,
    rough_number,
)
from peakbridge.tables.layouts.catalogue import recognise
from peakbridge.tables.layouts.layout import Layout, unnamed
from peakbridge.tables.wording import quoted

_HEAD_ROWS, _FEWEST_HEAD_ROWS, _HEAD_CELLS = 200, 12, 50_000
_MAX_NAME_LENGTH = 1_000
_MOST_TITLE_CELLS = 3
_MOST_JUDGED_CELLS = 3_000
_SPACES = re.compile(r"\s+")
LOWEST_USUAL_MZ = 50


def find_header(
    grid: Grid, merit: Callable[[Row], int], head: list[tuple[int, Row]] | None = None
) -> Layout:
    """The header is the first row of the highest `merit`: 2 is certain, and 0 says nothing.

    Where no row has any, it is the first that is about as full as the usual one.
    """
    head = head or head_rows(grid)
    if not head:
        raise TableError("The table is empty. Check that the file is complete.", code="no_features")
    place = _header_place([row for _, row in head], merit)
    header, below = head[place][1], head[place + 1 :]
    above = [row for _, row in head[:place]]
    if _is_one_short(header, [row for _, row in below]):
        header, above = ["", *header], [["", *row] for row in above]
    names = _names(header)
    return Layout(grid, recognise(names), names, above, below)


def layout_under(grid: Grid, header: Row) -> Layout:
    """The layout of a grid that was built with this header as its first row."""
    names = _names(header)
    return Layout(grid, recognise(names), names, [], head_rows(grid)[1:])


def head_rows(grid: Grid) -> list[tuple[int, Row]]:
    """The first rows that are not empty, each with its position."""
    head, cells = [], 0
    for position, row in enumerate(grid.rows()):
        if not is_empty(row):
            head.append((position, row))
            cells += len(row)
            if len(head) == _HEAD_ROWS or (len(head) >= _FEWEST_HEAD_ROWS and cells > _HEAD_CELLS):
                break
    return head


def as_bare_list(layout: Layout) -> Layout | None:
    """The layout of a table that starts with numbers: m/z, RT and intensities, with no header."""
    below = head_rows(layout.grid)[len(layout.above) :]
    first = trimmed(below[0][1])
    if len(first) < 2 or not all(looks_numeric(cell) or cell.lower() in MISSING for cell in first):
        return None
    leading = [[rough_number(cell_at(row, column)) for _, row in below] for column in (0, 1)]
    swapped = median(leading[0]) < LOWEST_USUAL_MZ <= median(leading[1])
    if all(value.is_integer() for value in leading[swapped]):
        return None
    width = max(len(trimmed(row)) for _, row in below if len(row) == len(below[0][1]))
    samples = ["intensity"] if width == 3 else [f"intensity_{n}" for n in range(1, width - 1)]
    order = "RT, m/z" if swapped else "m/z, RT"
    return replace(
        layout,
        names=[*(["rt", "mz"] if swapped else ["mz", "rt"]), *samples],
        below=below,
        warnings=[
            f"The table has no header, so its columns were taken as {order} and intensity. "
            "Add a header line if they are not."
        ],
    )


def _header_place(rows: list[Row], merit: Callable[[Row], int]) -> int:
    filled = [sum(map(bool, map(str.strip, row))) for row in rows]
    enough = 0.6 * median(filled)
    likely = []
    for place, row in enumerate(rows):
        if filled[place] < min(enough, _MOST_TITLE_CELLS + 1):
            continue
        cells = [cell[:_MAX_NAME_LENGTH] for cell in trimmed(row[:_MOST_JUDGED_CELLS])]
        words = sum(bool(cell) and not looks_numeric(cell) for cell in cells)
        found = merit(cells) if words > 1 else 0
        if found == 2:
            return place
        if found and words * 2 > filled[place]:
            likely.append(place)
    full = [place for place, count in enumerate(filled) if count >= enough]
    return next((place for place in likely if place in full), full[0])


def _is_one_short(header: Row, rows: list[Row]) -> bool:
    """R writes no field above its row names."""
    longer = [row for row in rows if len(row) == len(header) + 1]
    if len(longer) * 2 <= len(rows) or not all(row[0].strip() for row in longer):
        return False
    width = len(trimmed(header))
    return sum(len(trimmed(row)) == width + 1 for row in longer) > len(longer) // 10


def _names(header: Row) -> list[str]:
    names = [_SPACES.sub(" ", cell.lstrip("\ufeff")) for cell in trimmed(header)]
    for name in names:
        if len(name) > _MAX_NAME_LENGTH:
            raise TableError(
                f"The column name {quoted(name)} is longer than {_MAX_NAME_LENGTH:,} characters. "
                "Check that the file is a table with one line per feature."
            )
    return [name or unnamed(position) for position, name in enumerate(names)]


def decimal_of(
    layout: Layout, coordinates: Iterable[int], fallback: DecimalMark = "."
) -> DecimalMark:
    """The decimal mark that the first rows use."""
    rows = [row for _, row in layout.below]
    numeric = [column for column in coordinates if column != layout.joined]
    return decimal_mark(
        (cell_at(row, column) for column in numeric for row in rows),
        (cell.strip() for row in rows for cell in row),
        fallback,
    )
