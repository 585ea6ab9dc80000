"""Files, streamed."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain, islice
from operator import or_
from typing import Any, Protocol
from urllib.parse import quote

import pandas as pd
from fastapi import Response
from fastapi.responses import StreamingResponse

from peakbridge import FeatureTable
from peakbridge.export import FORMATS, MERGED_FORMATS, FileFormat, export_blocks, export_merged
from peakbridge.internal import Consensus, Polarity, polarity_advice
from peakbridge_service.api.replies.paging import Page, RowQuery, cut_page, rows_response

BYTES = "application/octet-stream"
PAGE_OR_FILE = "A page or, with `format`, all rows as one file."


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
    pieces: Iterator[bytes], filename: str, media_type: str, size: int | None = None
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
    return StreamingResponse(chain(start, pieces), media_type=media_type, headers=headers)


def download_as(pieces: Iterator[bytes], stem: str, file_format: FileFormat) -> StreamingResponse:
    return download(pieces, stem + file_format.suffix, file_format.media_type)


def download_merged(
    tables: Sequence[FeatureTable], lines: Consensus, file_format: str, polarity: Polarity | None
) -> StreamingResponse:
    pieces = export_merged(tables, lines, file_format, polarity=polarity)
    response = download_as(pieces, "table", MERGED_FORMATS[file_format])
    if file_format == "mztab" and (advice := polarity_advice(tables, polarity)):
        response.headers["Peakbridge-Warning"] = advice
    return response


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
