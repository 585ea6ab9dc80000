"""Compound Discoverer's sub-tables, which stand under each compound, one column to the right."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from peakbridge.tables.grids.grid import Row, is_empty
from peakbridge.tables.grids.numbers import looks_numeric
from peakbridge.tables.layouts.layout import Layout

_COMPARED_CELLS = 40
_BLANK, _FLAG, _NUMBER, _TEXT = " ", "f", "n", "t"
_FLAGS = ("true", "false", "wahr", "falsch", "vrai", "faux")


def drop_sub_tables(layout: Layout) -> None:
    """Leave only the compounds' own rows, and name the format after what was found."""
    if not layout.below:
        return
    grid, start = layout.grid, layout.start
    head = [row for _, row in layout.below]
    compounds = list(_compound_rows(head))
    if grid.sheet is not None:
        variety = "xlsx"
    else:
        variety = "csv" if len(compounds) == len(head) else "csv_nested"
    layout.format = replace(layout.format, name=f"{layout.format.name}_{variety}")
    layout.grid = grid.derived(lambda: _compound_rows(islice(grid.rows(), start, None)))
    layout.below = list(enumerate(compounds))


def _compound_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """A compound's first cell may be empty too, so rows are told apart by their kinds of cell.

    The first row is a compound, and the first row under each sub-header is not. Any other row
    goes with whichever of those it resembles most.
    """
    compound: str | None = None
    sub_rows: dict[tuple[str, ...], str] = {}
    sub_header: tuple[str, ...] | None = None
    for row in rows:
        if is_empty(row):
            continue
        kinds = "".join(map(_kind, row[:_COMPARED_CELLS])).ljust(_COMPARED_CELLS)
        compound = compound or kinds
        is_indented = kinds[0] == _BLANK
        if is_indented and set(kinds) == {_BLANK, _TEXT} and kinds.count(_TEXT) > 2:
            sub_header = tuple(row)
            continue
        if is_indented and sub_header is not None and len(sub_rows) < 100:
            sub_rows.setdefault(sub_header, kinds)
        sub_header = None
        own = _distance(kinds, compound)
        if not is_indented or all(own <= _distance(kinds, other) for other in sub_rows.values()):
            yield row


def _kind(cell: str) -> str:
    cell = cell.strip()
    if not cell:
        return _BLANK
    if looks_numeric(cell):
        return _NUMBER
    return _FLAG if cell.lower() in _FLAGS else _TEXT


@lru_cache(maxsize=4096)
def _distance(kinds: str, others: str) -> int:
    """A gap is weak evidence; text where the other row has a number is strong."""
    differing = (pair for pair in zip(kinds, others, strict=True) if pair[0] != pair[1])
    return sum(1 if _BLANK in pair else 4 for pair in differing)
