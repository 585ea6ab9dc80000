"""Excel workbooks."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import IO

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from peakbridge.errors import TableError
from peakbridge.tables.files.encoding import CHUNK_BYTES
from peakbridge.tables.grids.grid import Grid, Row
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.wording import listed

_EXCEL_ROWS = 1_048_576
_ROW_OR_CELL = re.compile(
    rb"""<(?:\w{1,40}:)?(row|c)(?=[\s>/])(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12}))?"""
    rb"""[^<>]*+((?<!/)>)?"""
)
_ERROR_CELL = re.compile(rb"""(<(?:\w{1,40}:)?c\s(?:[^<>]*\s)?t=)["']e["']""")
# Libraries write formulas without their results. With t="str", the result is an empty text.
_BARE_FORMULA = re.compile(
    rb"""<c( r="\w+")(?![^<>]*t="str")[^<>]*+><f[^<>]*+>(?:[^<>]*+</f>)?(?:<v ?/>|<v></v>)?</c>"""
)


def sheet_grids(
    file: IO[bytes],
    archive: zipfile.ZipFile,
    sheet: str | int | None,
    limits: TableLimits,
    scratch: Callable[[], IO[bytes]],
) -> list[Grid]:
    """The chosen sheet, or else every visible one. A sheet is loaded when it is first read."""
    for part in archive.infolist():
        spanned = _spanned_cells(_whole_tags(archive, part), limits)
        limits.check("max_workbook_cells", spanned, "cells in a sheet")
    if _has_error_cells(archive):
        file = _with_errors_as_text(archive, scratch())
    file.seek(0)
    with _refusing_damage():
        workbook = CalamineWorkbook.from_filelike(file)

    @lru_cache(maxsize=1)
    def load(name: str) -> CalamineSheet:
        with _refusing_damage():
            return workbook.get_sheet_by_name(name)

    def rows(name: str) -> Iterator[Row]:
        if load(name).start is not None:
            with _refusing_damage():
                for cells in load(name).iter_rows():
                    yield [_as_text(cell) for cell in cells]

    return [Grid(partial(rows, name), _EXCEL_ROWS, sheet=name) for name in _names(workbook, sheet)]


def _names(workbook: CalamineWorkbook, sheet: str | int | None) -> list[str]:
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if sheet is None:
        return [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible] or names
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_name = {name.strip().casefold(): name for name in names} if isinstance(sheet, str) else {}
    if chosen := (by_number | by_name).get(str(sheet).strip().casefold()):
        return [chosen]
    raise TableError(
        f"The workbook has no sheet {listed([str(sheet)])}. Set `sheet` to one of {listed(names)}.",
        code="sheet_not_found",
    )


def _whole_tags(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """A part's content, in pieces that do not end inside a cell or tag of any likely length."""
    unfinished = b""
    with archive.open(part) as content:
        while chunk := content.read(CHUNK_BYTES):
            text = unfinished + chunk
            cut = text.rfind(b"<c ", len(unfinished))
            if cut < 0:
                cut = text.rfind(b"<", len(unfinished))
            piece, unfinished = (text, b"") if cut < 0 else (text[:cut], text[cut:])
            yield piece
    yield unfinished


def _has_error_cells(archive: zipfile.ZipFile) -> bool:
    pieces = (piece for part in archive.infolist() for piece in _whole_tags(archive, part))
    marks = (b't="e"', b"t='e'", b"<f")
    suspects = (piece for piece in pieces if any(mark in piece for mark in marks))
    return any(_ERROR_CELL.search(piece) or _BARE_FORMULA.search(piece) for piece in suspects)


def _with_errors_as_text(archive: zipfile.ZipFile, copy: IO[bytes]) -> IO[bytes]:
    """The parser gives #DIV/0!, and a formula never calculated, as if the cell were empty."""
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as rewritten:
        for part in {part.filename: part for part in archive.infolist()}.values():
            with rewritten.open(part.filename, "w", force_zip64=True) as content:
                for piece in _whole_tags(archive, part):
                    marked = _BARE_FORMULA.sub(rb'<c\1 t="str"><v>#UNCALCULATED!</v></c>', piece)
                    content.write(_ERROR_CELL.sub(rb'\1"str"', marked))
    return copy


def _spanned_cells(pieces: Iterator[bytes], limits: TableLimits) -> int:
    """The rectangle around a sheet's cells, all of which the parser would hold in memory."""
    row = column = height = width = 0
    for piece in pieces:
        if height * width > limits.max_workbook_cells:
            break
        for tag, letters, digits, has_content in _ROW_OR_CELL.findall(piece):
            if tag == b"row":
                row, column = int(digits) if digits else row + 1, 0
                continue
            column = _column_number(letters) if letters else column + 1
            if has_content:
                height, width = max(height, int(digits) if digits else row), max(width, column)
    return height * width


@lru_cache(maxsize=16_384)
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _as_text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic of the parser has a class that cannot be imported.
        known = isinstance(error, CalamineError | OSError | OverflowError | ValueError)
        if not known and type(error).__name__ != "PanicException":
            raise
        raise TableError(
            "The workbook is damaged. Open it in Excel, and save it again as xlsx or CSV.",
            code="unreadable_file",
        ) from None
