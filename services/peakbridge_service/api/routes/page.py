"""The web page: static files that call the public API."""

from functools import cache
from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Response

from peakbridge.report.templating import style_source

router = APIRouter(include_in_schema=False)

_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


@router.get("/")
def get_page() -> Response:
    return get_page_file("index.html")


@router.get("/web/{name}")
def get_page_file(name: str) -> Response:
    if name not in _page_files():
        raise HTTPException(404)
    headers = {
        "Content-Security-Policy": _content_policy(),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
        "Cache-Control": "no-cache",
    }
    media_type = _MEDIA_TYPES[PurePath(name).suffix]
    return Response(_page_files()[name], media_type=media_type, headers=headers)


@cache
def _page_files() -> dict[str, bytes]:
    found = (files("peakbridge_service") / "web").iterdir()
    return {one.name: one.read_bytes() for one in found if one.name.endswith(tuple(_MEDIA_TYPES))}


def _content_policy() -> str:
    """A report that the page opens inherits this, so its style and images are let in too."""
    return (
        f"default-src 'none'; script-src 'self'; style-src 'self' {style_source()}; "
        "img-src 'self' blob: data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'; require-trusted-types-for 'script'"
    )
