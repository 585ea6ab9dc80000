"""What only a workbook can hold."""

import io

import numpy as np
import openpyxl
import pytest

from peakbridge.tables.grids import workbook
from tests.core.tables.reading import read, refusal

HEADER = ("mz", "rt", "a", "b")


def book_of(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("chunk", [97, 1 << 20])
@pytest.mark.parametrize(("cell", "shown"), [("#DIV/0!", "#DIV/0!"), ("=C3*2", "#UNCALCULATED!")])
def test_a_formula_without_a_value_is_no_missing_value(monkeypatch, chunk, cell, shown):
    monkeypatch.setattr(workbook, "CHUNK_BYTES", chunk)
    error = refusal(book_of(peaks=[HEADER, (100, 1, 5, 6), (200, 2, 7, cell)]))
    assert f"Row 2, column 'b': '{shown}'" in str(error)


def test_a_whole_column_of_errors_is_refused():
    assert refusal(book_of(peaks=[HEADER, (100, 1, 5, "#REF!")])).code == "not_a_number"


def test_the_error_for_not_available_is_a_missing_value():
    table = read(book_of(peaks=[HEADER, (100, 1, 5, 6), (200, 2, 7, "#N/A")]))
    np.testing.assert_array_equal(table.abundances, [[5, 6], [7, np.nan]])


def test_a_list_of_standards_gives_way_to_the_sheet_with_abundances():
    book = book_of(standards=[HEADER[:2], (100, 1)], peaks=[HEADER, (100, 1, 5, 6)])
    assert read(book).summary.sheet == "peaks"
