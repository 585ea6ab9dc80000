"""CSV and TSV that are safe to open in a spreadsheet.

In CSV and TSV, text that starts with `=`, `+`, `-`, `@`, a tab or a carriage return gets an
apostrophe in front, so that a name never becomes a formula. Numbers and lone signs are not touched.
The same holds in MetaboAnalyst's format and mzTab-M. In xlsx, such text is an unchanged text cell.
Use JSON or Parquet where a program needs the exact text.
"""

import csv
import io
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from peakbridge.export.arrow import is_text

_FORMULA_START = r"^(?:[\t\r]|\s*[=+\-@])"
_SIGN_OR_NUMBER = r"^[+-](?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)?$"


def write_delimited(
    tables: Iterable[pa.Table], delimiter: str, missing: str = ""
) -> Iterator[bytes]:
    """UTF-8 with a header line. Text is quoted."""
    settings = pyarrow.csv.WriteOptions(
        include_header=False, delimiter=delimiter, null_string=missing
    )
    for number, table in enumerate(tables):
        if number == 0:
            yield text_line(table.column_names, delimiter)
        columns = [defuse(column) if is_text(column) else column for column in table.columns]
        sink = io.BytesIO()
        pyarrow.csv.write_csv(pa.table(columns, names=table.column_names), sink, settings)
        if lines := sink.getvalue():
            yield lines


def defuse(texts: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Put an apostrophe before text that a spreadsheet would run; make empty text null."""
    risky = pc.match_substring_regex(texts, _FORMULA_START)
    if pc.any(risky).as_py():
        risky = pc.and_not(risky, pc.match_substring_regex(texts, _SIGN_OR_NUMBER))
        texts = pc.if_else(risky, pc.binary_join_element_wise("'", texts, ""), texts)
    return pc.if_else(pc.equal(texts, ""), pa.scalar(None, texts.type), texts)


def text_line(texts: list[str], delimiter: str) -> bytes:
    line = io.StringIO()
    # The writer quotes only those line breaks that are part of its terminator, CRLF.
    csv.writer(line, delimiter=delimiter).writerow(defuse(pa.array(texts, pa.string())).to_pylist())
    return line.getvalue().removesuffix("\r\n").encode() + b"\n"
