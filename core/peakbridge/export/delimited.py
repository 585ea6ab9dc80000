"""CSV and TSV that are safe to open in a spreadsheet.

In CSV and TSV, text that starts with `=`, `+`, `-`, `@`, a tab or a carriage return gets an
apostrophe in front, so that a name never becomes a formula. Numbers and lone signs are not touched.
In xlsx, such text is an unchanged text cell. Use JSON or Parquet where a program needs the exact
text.

Other programs would take that apostrophe for a part of the name. So in the delivery, the deposits,
MetaboAnalyst's and Workflow4Metabolomics' files, and for mzTab-M's samples, the sign is spelt out:
`-Fe` becomes `minus_Fe`, and `+Fe` becomes `plus_Fe`. Names that differ stay different, and a
warning lists those that changed.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from peakbridge.arrays.cores import as_computed
from peakbridge.export.arrow import is_text
from peakbridge.operations.result import some_names
from peakbridge.tables.wording import quoted

_FORMULA_START = r"^(?:[\t\r]|\s*[=+\-@])"
_SIGN_OR_NUMBER = r"^[+-](?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)?$"
_CELLS_PER_PIECE, _FEWEST_ROWS = 250_000, 128
_SIGN_WORDS = {"-": "minus_", "+": "plus_", "=": "equals_", "@": "at_"}


def write_delimited(
    tables: Iterable[pa.Table], delimiter: str, missing: str = "", *, quote: bool = True
) -> Iterator[bytes]:
    """UTF-8 with a header line. Text that is not to be quoted must have passed `unquotable`."""
    settings = pyarrow.csv.WriteOptions(
        include_header=False,
        delimiter=delimiter,
        null_string=missing,
        quoting_style="needed" if quote else "none",
    )

    def formatted(table: pa.Table) -> bytes:
        sink = io.BytesIO()
        pyarrow.csv.write_csv(table, sink, settings)
        return sink.getvalue()

    for number, table in enumerate(tables):
        if number == 0:
            yield text_line(table.column_names, delimiter)
        columns = [defuse(column) if is_text(column) else column for column in table.columns]
        safe = pa.table(columns, names=table.column_names)
        height = max(_FEWEST_ROWS, _CELLS_PER_PIECE // max(1, len(columns)))
        pieces = (safe.slice(start, height) for start in range(0, len(safe), height))
        yield from as_computed(formatted, pieces)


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


def unquotable(text: str) -> str:
    """The text without what would need quotes in a file of tab-separated values."""
    return re.sub(r"[\t\r\n]+", " ", text).replace('"', "'").strip()


class Respelling:
    """Makes text fit for another program and harmless in a spreadsheet, and notes what changed."""

    def __init__(self, rule: Callable[[str], str] = str) -> None:
        self._rule = rule
        self._changes: dict[tuple[str, str], None] = {}

    def texts(self, texts: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
        """Texts that differ stay different, and none becomes one that is `taken`."""
        texts, reserved = list(texts), set(taken)
        spelt = {text: _with_sign_spelt_out(self._rule(text)) for text in dict.fromkeys(texts)}
        used = reserved | {text for text, new in spelt.items() if new == text}
        for text, new in spelt.items():
            if new != text or text in reserved:
                while new in used:
                    new += "_"
                used.add(new)
                spelt[text], self._changes[text, new] = new, None
        return [spelt[text] for text in texts]

    def frame(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame with its headers and each column of text respelt."""
        columns = [
            column
            if pd.api.types.is_numeric_dtype(column)
            else pd.Series(self.texts(column.astype("str").fillna("")), frame.index, dtype="str")
            for _, column in frame.items()
        ]
        return pd.concat(columns, axis="columns").set_axis(self.texts(frame.columns), axis=1)

    def warnings(self) -> list[str]:
        changes = [f"{quoted(old)} is {quoted(new)}" for old, new in self._changes]
        return [f"Some names had to change: {some_names(changes)}."] if changes else []


def _with_sign_spelt_out(text: str) -> str:
    if re.match(_FORMULA_START, text):
        text = text.lstrip()
        if text[:1] in _SIGN_WORDS and not re.match(_SIGN_OR_NUMBER, text, re.ASCII):
            return _SIGN_WORDS[text[0]] + text[1:]
    return text
