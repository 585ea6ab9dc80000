"""Files, streamed."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain, islice
from operator import or_
from textwrap import shorten
from typing import Any, Protocol
from urllib.parse import quote

import pandas as pd
from fastapi import Response
from fastapi.responses import StreamingResponse

from peakbridge import FeatureTable
from peakbridge.export import FORMATS, MERGED_FORMATS, FileFormat, export_blocks
from peakbridge.internal import Consensus, Polarity, merged_export
from peakbridge_service.api.replies.paging import Page, RowQuery, cut_page, rows_response

BYTES = "application/octet-stream"
PAGE_OR_FILE = "A page or, with `format`, all rows as one file."
WARNINGS = {
    "Peakbridge-Warning": {
        "description": "What the file's reader should know. There is one header for each warning.",
        "schema": {"type": "string"},
    }
}
"""For the contract: the header of a download."""

_LONGEST_WARNING = 500  # Proxies allow all headers together as little as 4 kB.


class RowSource(Protocol):
    """A stored table, whose frames are indexed by position."""

    def page(self, after: int, limit: int) -> pd.DataFrame: ...

    def blocks(self) -> Iterator[pd.DataFrame]: ...

    def count(self) -> int: ...


@dataclass(frozen=True)
class FrameRows:
    """A small table in memory, indexed from 0."""

    frame: pd.DataFrame

    def page(self, after: int, limit: int) -> pd.DataFrame:
        return self.frame.iloc[after + 1 : after + 1 + limit]

    def blocks(self) -> Iterator[pd.DataFrame]:
        yield self.frame

    def count(self) -> int:
        return len(self.frame)


def serve_rows(rows: RowSource, name: str, query: RowQuery, file_format: str | None) -> Response:
    """A page or, with a format, all rows as one file."""
    if file_format is None:
        return rows_response(*cut_page(rows.page(query.after, query.limit + 1), query.limit))
    row_count = rows.count() if file_format == "xlsx" else None
    pieces = export_blocks(rows.blocks(), file_format, row_count=row_count)
    return download_as(pieces, name, FORMATS[file_format])


def download(
    pieces: Iterator[bytes],
    filename: str,
    media_type: str,
    size: int | None = None,
    warnings: Iterable[str] = (),
) -> StreamingResponse:
    """The start is made here, while a fault can still become a problem document."""
    start = list(islice(pieces, 2))
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", filename)
    disposition = f'attachment; filename="{plain}"'
    if plain != filename:
        disposition += f"; filename*=UTF-8''{quote(filename, safe='')}"
    headers = {"Content-Disposition": disposition}
    if size is not None:
        headers["Content-Length"] = str(size)
    response = StreamingResponse(chain(start, pieces), media_type=media_type, headers=headers)
    for warning in warnings:
        printable = re.sub(r"[^ -~]", lambda sign: ascii(sign[0])[1:-1], warning)
        response.headers.append("Peakbridge-Warning", shorten(printable, _LONGEST_WARNING))
    return response


def download_as(pieces: Iterator[bytes], stem: str, file_format: FileFormat) -> StreamingResponse:
    return download(pieces, stem + file_format.suffix, file_format.media_type)


def download_merged(
    tables: Sequence[FeatureTable], lines: Consensus, file_format: str, polarity: Polarity | None
) -> StreamingResponse:
    export = merged_export(tables, lines, file_format, polarity)
    ((name, pieces),) = export.files.items()
    return download(pieces, name, MERGED_FORMATS[file_format].media_type, warnings=export.warnings)


def page_or_file(formats: Iterable[FileFormat], *row_models: Any) -> dict[int | str, Any]:
    """For the contract: a page of such rows or, with `format`, a file of them all.

    A route that is documented so also gets a twin under `/download`.
    """
    shapes = [shape for row in row_models for shape in (Page[row], list[row])]  # type: ignore[valid-type]
    media_types = {file_format.media_type.partition(";")[0] for file_format in formats}
    return {
        200: {
            "model": reduce(or_, shapes),
            "description": PAGE_OR_FILE,
            "content": {name: {} for name in sorted(media_types)},
        }
    }
