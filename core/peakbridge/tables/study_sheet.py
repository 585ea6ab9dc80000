"""Reading a sample sheet on its own, for a whole study."""

import csv
import io

from peakbridge.tables.grids.source import Source, open_source
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import SheetColumns, TableOptions
from peakbridge.tables.sample_sheets.sample_facts import (
    Sheet,
    sheet_grid,
    sheet_rows,
)
from peakbridge.tables.values.contents import faults_of


def read_sheet(source: Source, columns: SheetColumns | None = None) -> tuple[Sheet, str | None]:
    """The sheet, and the hash of its file."""
    limits = TableLimits()
    with faults_of("sample sheet"), open_source(source, TableOptions(), limits) as opened:
        return sheet_rows(sheet_grid(opened.grids), limits, columns), opened.sha256


def sheet_as_csv(source: Source) -> str:
    """A sample sheet of any kind of file as CSV text, with whatever stands above its header."""
    limits, text, cells = TableLimits(), io.StringIO(), 0
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    with faults_of("sample sheet"), open_source(source, TableOptions(), limits) as opened:
        for row in sheet_grid(opened.grids).rows():
            limits.check("max_workbook_cells", cells := cells + len(row), "cells")
            writer.writerow(row)
    return text.getvalue()
