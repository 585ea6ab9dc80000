"""The top of a file as it stands, for someone who has to say how to read it."""

from typing import Literal

from peakbridge.errors import TableError
from peakbridge.records import Record
from peakbridge.tables.column_patterns import ColumnFinder
from peakbridge.tables.grids.grid import Row, cell_at
from peakbridge.tables.grids.source import Source, open_source
from peakbridge.tables.layouts.catalogue import recognise
from peakbridge.tables.layouts.detect import detect_layout, has_coordinates
from peakbridge.tables.layouts.header import find_header
from peakbridge.tables.layouts.spellings import usual_column
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.sample_sheets.sample_facts import sheet_grid
from peakbridge.tables.sample_sheets.sheet_columns import is_sequence, sheet_header_merit

_ROWS = 5
_LONGEST_CELL = 80


class FilePreview(Record):
    """A file's header and first rows, as text."""

    kind: Literal["table", "sample_sheet", "unknown"]
    """A `table` has m/z and RT; a `sample_sheet` has instead a class, type, order or batch."""
    sheets: list[str]
    """Of a workbook."""
    columns: list[str]
    rows: list[list[str]]
    """Up to five. Long cells are cut short."""


def preview_file(source: Source, options: TableOptions, limits: TableLimits) -> FilePreview:
    """It needs only rows and columns, so it also shows a file that `read_table` refuses."""
    finder = ColumnFinder(limits)
    kind: Literal["table", "sample_sheet", "unknown"] = "table"
    with open_source(source, options, limits) as opened:
        try:
            layout = detect_layout(opened.grids, options, finder, limits)
        except TableError:
            if not opened.grids:
                raise
            layout = None
        if layout is None or not has_coordinates(layout, options, finder):
            as_sheet = find_header(sheet_grid(opened.grids), sheet_header_merit)
            is_sheet = sheet_header_merit(as_sheet.names) and not _lists_features(as_sheet.names)
            kind = "sample_sheet" if is_sheet else "unknown"
            layout = layout or as_sheet
        sheets = [grid.sheet for grid in opened.grids if grid.sheet]
    rows = [
        [cell_at(row, column)[:_LONGEST_CELL] for column in range(len(layout.names))]
        for _, row in layout.below[:_ROWS]
    ]
    return FilePreview(kind=kind, sheets=sheets, columns=layout.names, rows=rows)


def _lists_features(header: Row) -> bool:
    """A table that lacks one coordinate may well have a column `Batch` or `Class`."""
    return not is_sequence(header) and any(
        usual_column(role, header, recognise(header), ()) is not None for role in ("mz", "rt")
    )
