"""Excel workbooks."""

import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from datetime import datetime
from typing import IO, Any

import pyarrow as pa

from peakbridge.errors import LimitError

MAX_ROWS = 1_048_575
"""Below the header."""
MAX_COLUMNS = 16_384
MAX_CHARACTERS = 32_767
_CREATED = datetime(1980, 1, 1)
"""In place of the time of writing, so that the same result gives the same bytes."""
_CELLS_PER_STEP = 100_000
_BYTES_PER_PIECE = 1 << 20


def write_workbook(
    sheets: Mapping[str, Iterable[pa.Table]], row_count: int | None
) -> Iterator[bytes]:
    """Build a workbook on disk, and return its bytes piece by piece."""
    import xlsxwriter

    _check(row_count or 0, MAX_ROWS, "rows")
    with ExitStack() as on_failure, tempfile.TemporaryDirectory() as scratch:
        file = on_failure.enter_context(tempfile.TemporaryFile())
        settings = {"constant_memory": True, "use_zip64": True, "tmpdir": scratch}
        with xlsxwriter.Workbook(file, settings) as workbook:
            workbook.set_properties({"created": _CREATED})
            for name, tables in sheets.items():
                _fill(workbook.add_worksheet(name), tables)
        on_failure.pop_all()
    return _pieces(file)


def _fill(sheet: Any, tables: Iterable[pa.Table]) -> None:
    sheet.freeze_panes(1, 0)
    written = 0
    for number, table in enumerate(tables):
        _check(table.num_columns, MAX_COLUMNS, "columns")
        _check(written + table.num_rows, MAX_ROWS, "rows")
        if number == 0:
            _write_row(sheet, 0, table.column_names)
        for batch in table.to_batches(max(1, _CELLS_PER_STEP // table.num_columns)):
            for cells in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                written += 1
                _write_row(sheet, written, cells)


def _write_row(sheet: Any, row: int, cells: Iterable[object]) -> None:
    for column, cell in enumerate(cells):
        if isinstance(cell, bool):
            sheet.write_boolean(row, column, cell)
        elif isinstance(cell, int | float) and math.isfinite(cell):
            sheet.write_number(row, column, cell)
        elif cell is not None and cell != "":
            _write_text(sheet, row, column, str(cell))


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    _check(len(text), MAX_CHARACTERS, "characters in a cell")
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for ready-made markup, unless it is given in parts.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)


def _check(found: int, allowed: int, what: str) -> None:
    if found > allowed:
        raise LimitError(
            f"Excel holds at most {allowed:,} {what}, and this table has more. "
            "Ask for csv or parquet instead.",
            code="too_large_for_xlsx",
        )


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while piece := file.read(_BYTES_PER_PIECE):
            yield piece
