"""The file formats in which any result table can be written.

- `csv` and `tsv` are UTF-8 with a header line. Text is in quotes, and a missing value is empty.
- `json` is an array with an object for each line, and `parquet` has typed columns. In both, a
  missing value is null.
- `xlsx` is one sheet, with numbers to 16 digits. Excel takes at most 1,048,575 lines, 16,384
  columns and 32,767 characters in a cell, and a larger table is refused as `too_large_for_xlsx`. It
  is far slower than the others, and the only one that is not streamed.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from peakbridge.errors import ParameterError
from peakbridge.export.arrow import arrow_tables
from peakbridge.export.delimited import write_delimited
from peakbridge.export.typed import write_json, write_parquet
from peakbridge.export.workbook import write_workbook

FormatName = Literal["csv", "tsv", "json", "parquet", "xlsx"]


@dataclass(frozen=True)
class FileFormat:
    """A format's media type and file suffix. `FORMATS` and `MERGED_FORMATS` hold them by name."""

    media_type: str
    suffix: str


FORMATS: Mapping[str, FileFormat] = {
    "csv": FileFormat("text/csv; charset=utf-8", ".csv"),
    "tsv": FileFormat("text/tab-separated-values; charset=utf-8", ".tsv"),
    "json": FileFormat("application/json", ".json"),
    "parquet": FileFormat("application/vnd.apache.parquet", ".parquet"),
    "xlsx": FileFormat(
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", ".xlsx"
    ),
}


def export_blocks(
    blocks: Iterable[pd.DataFrame], file_format: str, *, row_count: int | None = None
) -> Iterator[bytes]:
    """The bytes of one file that holds these blocks: at least one, all with the same columns.

    Any refusal is raised by this call, before the first byte. A workbook is therefore built
    here, on disk; with `row_count`, one that would be too long is refused without the wait.
    """
    tables = arrow_tables(blocks)
    match file_format:
        case "csv":
            return write_delimited(tables, ",")
        case "tsv":
            return write_delimited(tables, "\t")
        case "json":
            return write_json(tables)
        case "parquet":
            return write_parquet(tables)
        case "xlsx":
            return write_workbook({"Peakbridge": tables}, row_count)
    raise unknown_format(file_format, FORMATS)


def unknown_format(file_format: str, known: Iterable[str]) -> ParameterError:
    return ParameterError(
        f"Unknown format {file_format[:40]!r}; use one of {', '.join(known)}.",
        code="unknown_format",
    )
