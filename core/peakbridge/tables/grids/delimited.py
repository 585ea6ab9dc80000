"""Text with separators: CSV, TSV and their like."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from peakbridge.errors import TableError
from peakbridge.tables.files.encoding import CHUNK_BYTES, MAX_LINE_BYTES, Text
from peakbridge.tables.grids.grid import (
    Grid,
    Row,
    blank_cells,
    blocks_of_rows,
    is_empty,
    without_empty_rows,
)
from peakbridge.tables.grids.numbers import looks_numeric
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.wording import quoted

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = "\t;,|"
_BLOCK_BYTES = 8 << 20
_LINE_END = re.compile(rb"[\r\n]")


class DelimitedGrid(Grid):
    """Arrow parses the regular stretch of a file; Python's `csv` takes over where that ends."""

    def __init__(self, text: Text, limits: TableLimits) -> None:
        super().__init__(lambda: self._rows_from(0), text.lines)
        self._file = text.file
        self._limits = limits
        self._parsed_bytes = 0
        self._file.seek(0)
        self._delimiter = _sniff_delimiter(self._file.read(1 << 16).decode(errors="ignore"))
        # A spectrum in one cell can pass the default, and there is no setting per reader.
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))

    def blocks(self, start: int, names: list[str]) -> Iterator[pa.Table]:
        rows = self.rows()
        self._parsed_bytes = 0
        for _ in islice(rows, start):
            pass
        offset, done = self._parsed_bytes, 0
        fields = len(next((row for row in rows if not is_empty(row)), []))
        while chunk := self._whole_lines(offset):
            block = self._regular_block(chunk, fields, names)
            if block is None:
                yield from blocks_of_rows(self._rows_from(offset), names, done)
                return
            offset, done = offset + len(chunk), done + block.num_rows
            yield block

    def _whole_lines(self, offset: int) -> bytes:
        self._file.seek(offset)
        pieces = [self._file.read(_BLOCK_BYTES)]
        while piece := self._file.read(1 << 16):
            if end := _LINE_END.search(piece):
                pieces.append(piece[: end.end() + piece.startswith(b"\r\n", end.start())])
                break
            pieces.append(piece)
        return b"".join(pieces)

    def _regular_block(self, chunk: bytes, fields: int, names: list[str]) -> pa.Table | None:
        """None unless each line is one row of so many fields, and the unnamed ones are blank."""
        has_quotes = b'"' in chunk
        if self._delimiter == " " or fields < len(names):
            return None
        if has_quotes and (chunk.count(b'"') % 2 or f'{self._delimiter} "'.encode() in chunk):
            return None
        labels = [str(position) for position in range(fields)]
        try:
            block = pyarrow.csv.read_csv(
                pa.BufferReader(chunk),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(chunk) + 1, column_names=labels
                ),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(labels, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        if has_quotes and block.num_rows != sum(map(bool, chunk.splitlines())):
            return None
        unnamed = (block.column(position) for position in range(len(names), fields))
        if not all(pc.all(blank_cells(cells)).as_py() for cells in unnamed):
            return None
        return without_empty_rows(block.select(range(len(names))))

    def _rows_from(self, offset: int) -> Iterator[Row]:
        reader = _reader(self._lines_from(offset), self._delimiter)
        line = 0
        try:
            for row in reader:
                if reader.line_num > line + 1:
                    self._refuse_swallowed_rows(row)
                line = reader.line_num
                yield row
        except csv.Error:
            raise TableError(
                "A quotation mark in the file is never closed. Close or remove it.",
                code="unclosed_quote",
            ) from None

    def _lines_from(self, offset: int) -> Iterator[str]:
        delimiter, unfinished = self._delimiter.encode(), b""
        while True:
            self._file.seek(offset)
            chunk = self._file.read(max(CHUNK_BYTES // 16, len(unfinished)))
            offset += len(chunk)
            lines = (unfinished + chunk).splitlines(keepends=True)
            unfinished = lines.pop() if chunk else b""
            for line in lines:
                if len(line) >= self._limits.max_columns:
                    self._limits.check("max_columns", line.count(delimiter) + 1, "columns")
                self._parsed_bytes += len(line)
                yield line.decode()
            if not chunk:
                return

    def _refuse_swallowed_rows(self, row: Row) -> None:
        for cell in row:
            first, *others = cell.splitlines() or [""]
            if others and cell.count(self._delimiter) >= max(2, len(row) - 1):
                raise TableError(
                    f"The quotation mark before {quoted(first)} is not closed on its line, and "
                    "takes in the rows below. Close or remove it.",
                    code="unclosed_quote",
                )


def _reader(lines: Iterable[str], delimiter: str) -> "Reader":
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _sniff_delimiter(start: str) -> str:
    """The separator that best splits the first lines into numbers, and into rows of one length."""
    lines = list(islice((line for line in io.StringIO(start, newline=None) if line.strip()), 60))
    shares = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS + " "}
    candidates = [mark for mark in _DELIMITERS if shares[mark]]
    is_sequence = start.startswith("Bracket Type")  # Xcalibur's may have a single column.
    if max(shares[mark] for mark in _DELIMITERS) * 2 < shares[" "] and not is_sequence:
        candidates.append(" ")
    if len(candidates) < 2:
        return "".join(candidates) or ","
    return max(candidates, key=lambda mark: _merit(lines, mark))


def _merit(lines: list[str], delimiter: str) -> int:
    rows: list[Row] = []
    with suppress(csv.Error):
        rows.extend(row for row in _reader(lines, delimiter) if len(row) > 1)
    alike = max(Counter(map(len, rows)).values(), default=0)
    return 3 * alike + sum(len(cell) for row in rows for cell in row if looks_numeric(cell))
