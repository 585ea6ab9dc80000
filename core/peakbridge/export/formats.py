"""The file formats in which any result table can be written."""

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
StudyFormatName = Literal[
    "csv", "tsv", "json", "parquet", "xlsx", "workbook", "w4m", "anndata", "mztab", "metaboanalyst"
]
Files = dict[str, Iterator[bytes]]
"""The pieces of each file, by its name."""


@dataclass(frozen=True)
class FileFormat:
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
