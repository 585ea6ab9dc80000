"""The output of OpenMS's TextExporter, in which the first field gives each line's type."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from pathlib import PureWindowsPath

from peakbridge.tables.grids.grid import Grid, Row, cell_at, trimmed
from peakbridge.tables.grids.numbers import rough_number
from peakbridge.tables.layouts.catalogue import format_named
from peakbridge.tables.layouts.header import find_header
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.wording import quoted

_FORMATS = {"CONSENSUS": "openms_consensus", "FEATURE": "openms_features"}


def openms_line_type(head: list[Row]) -> str | None:
    """The type of the lines that are features, if the file is of this kind."""
    headers = {
        _type(row) for row in head if cell_at(row, 1).lower() in ("feature_id", "rt_cf", "rt")
    }
    return next((kind for kind in _FORMATS if f"#{kind}" in headers), None)


def openms_layout(grid: Grid, line_type: str) -> Layout:
    def rows() -> Iterator[Row]:
        header = next(row for row in grid.rows() if _type(row) == f"#{line_type}")
        yield trimmed(header[1:])
        yield from (row[1:] for row in grid.rows() if _type(row) == line_type)

    layout = find_header(grid.derived(rows), lambda _: 2)
    table_format = format_named(_FORMATS[line_type])
    layout.format = replace(table_format, name=grid.format_name or table_format.name)
    columns = {name.lower(): column for column, name in enumerate(layout.names)}
    for row in grid.rows():
        if _type(row) == line_type:
            break
        if _type(row) == "MAP" and (
            column := columns.get(f"intensity_{rough_number(cell_at(row, 1)):.0f}")
        ):
            file, label = PureWindowsPath(cell_at(row, 2)).name, cell_at(row, 3)
            layout.note(column, "name", f"{file} {label.removeprefix('label-free')}".strip())
    if grid.format_name is None:  # Lines that were written from XML are sound.
        layout.warnings += _misspelt_types(grid, line_type)
    return layout


def _misspelt_types(grid: Grid, line_type: str) -> list[str]:
    others = Counter(map(_type, grid.rows()))
    del others[line_type], others[f"#{line_type}"]
    return [
        f"{others[kind]:,} lines start with {quoted(kind)}, not {line_type}, and were not read."
        " If they are features, correct that field."
        for kind in get_close_matches(line_type, others, cutoff=0.7)
    ]


def _type(row: Row) -> str:
    return cell_at(row, 0).upper()
