"""The workbench: static files that call the public API, and the plotting library's script."""

import base64
import gzip
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Request, Response

from peakbridge.internal import style_source

router = APIRouter(include_in_schema=False)

_PLOTLY = "plotly.min.js"
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


@dataclass(frozen=True)
class _PageFile:
    content: bytes

    @cached_property
    def tag(self) -> str:
        return f'W/"{hashlib.sha256(self.content).hexdigest()[:32]}"'

    @cached_property
    def packed(self) -> bytes:
        return gzip.compress(self.content, compresslevel=5)


@router.get("/")
def get_page(request: Request) -> Response:
    return get_page_file(request, "index.html")


@router.get("/web/{name:path}")
def get_page_file(request: Request, name: str) -> Response:
    if (file := _page_files().get(name)) is None:
        raise HTTPException(404)
    headers = {
        "Content-Security-Policy": _content_policy(),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
        "Cache-Control": "no-cache",
        "ETag": file.tag,
        "Vary": "Accept-Encoding",
    }
    if file.tag in request.headers.get("If-None-Match", ""):
        return Response(status_code=304, headers=headers)
    media_type = _MEDIA_TYPES[PurePath(name).suffix]
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        return Response(file.packed, 200, headers | {"Content-Encoding": "gzip"}, media_type)
    return Response(file.content, 200, headers, media_type)


@cache
def _page_files() -> dict[str, _PageFile]:
    found = dict(_files_below(files("peakbridge_service") / "web"))
    found[_PLOTLY] = files("plotly") / "package_data" / _PLOTLY
    return {name: _PageFile(file.read_bytes()) for name, file in found.items()}


def _files_below(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, Traversable]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _files_below(entry, f"{prefix}{entry.name}/")
        elif entry.name.endswith(tuple(_MEDIA_TYPES)):
            yield prefix + entry.name, entry


@cache
def _content_policy() -> str:
    """A report that the page opens inherits this, so its style and images are let in too."""
    styles = " ".join(["'self'", style_source(), *_plotly_style_sources()])
    return (
        f"default-src 'none'; script-src 'self'; style-src {styles}; "
        "img-src 'self' blob: data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'; require-trusted-types-for 'script'"
    )


def _plotly_style_sources() -> list[str]:
    """Plotly adds an empty style element, which it fills rule by rule, and one for its maps."""
    for_maps = re.findall(rb"textContent='(\.maplibregl[^']*)'", _page_files()[_PLOTLY].content)
    digests = (hashlib.sha256(style).digest() for style in (b"", *for_maps))
    return [f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests]
