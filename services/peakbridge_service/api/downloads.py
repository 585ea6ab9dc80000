"""Files, streamed."""

import re
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import chain, islice
from operator import or_
from typing import Any
from urllib.parse import quote

from fastapi.responses import StreamingResponse

from peakbridge.export import FileFormat
from peakbridge_service.api.paging import Page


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


def page_or_file(formats: Iterable[FileFormat], *row_models: Any) -> dict[int | str, Any]:
    """For the contract: a page of such rows or, with `format`, a file of them all."""
    shapes = [shape for row in row_models for shape in (Page[row], list[row])]  # type: ignore[valid-type]
    media_types = {file_format.media_type.partition(";")[0] for file_format in formats}
    return {
        200: {
            "model": reduce(or_, shapes),
            "description": "A page or, with `format`, all rows as one file.",
            "content": {name: {} for name in sorted(media_types)},
        }
    }
