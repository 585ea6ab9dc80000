"""One sample sheet for tables that are already read."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace

from peakbridge.tables.grids.source import Source, open_source
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import SheetColumns, TableOptions
from peakbridge.tables.sample_sheets.sample_facts import (
    Sheet,
    apply_sample_sheet,
    sheet_grid,
    sheet_rows,
)
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.contents import faults_of
from peakbridge.tables.wording import quoted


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


def with_sample_sheet(tables: Sequence[FeatureTable], source: Source) -> list[FeatureTable]:
    """The tables as if each had been read with the sheet. A list of compounds needs none."""
    sheet, sha256 = read_sheet(source)

    def described(table: FeatureTable) -> FeatureTable:
        with faults_of(f"sample sheet, for {quoted(table.name)}"):
            samples, warnings = apply_sample_sheet(table.summary.samples, sheet, table.name)
        changes = {
            "samples": samples,
            "sample_sheet_sha256": sha256,
            "warnings": list(dict.fromkeys([*table.summary.warnings, *warnings])),
        }
        return replace(table, summary=table.summary.model_copy(update=changes))

    return [described(table) if table.sample_names else table for table in tables]
