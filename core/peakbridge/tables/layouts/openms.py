"""The output of OpenMS's TextExporter, in which the first field gives each line's type."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PureWindowsPath

from peakbridge.tables.grids.grid import Grid, Row, cell_at, trimmed
from peakbridge.tables.grids.numbers import rough_number
from peakbridge.tables.layouts.catalogue import format_named
from peakbridge.tables.layouts.header import find_header
from peakbridge.tables.layouts.layout import Layout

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
    return layout


def _type(row: Row) -> str:
    return cell_at(row, 0).upper()
