"""The scheme, host and port of a URL, by which webhook targets are allowed."""

from typing import Annotated

import httpx
from pydantic import BeforeValidator
from pydantic_settings import NoDecode


def origin_of(url: str) -> str:
    """In one spelling. It comes from the sender's own parser, so the two cannot disagree."""
    try:
        parsed = httpx.URL(url)
        is_web = parsed.scheme in ("http", "https") and bool(parsed.host)
    except (httpx.InvalidURL, UnicodeError):
        is_web = False
    if not is_web:
        raise ValueError("give a URL such as https://lims.example.org")
    if parsed.userinfo:
        raise ValueError("leave the user and password out of the URL")
    return f"{parsed.scheme}://{parsed.netloc.decode()}"


def _origins(given: str | list[str]) -> list[str]:
    entries = given.replace(",", " ").split() if isinstance(given, str) else given
    origins = [origin_of(entry) for entry in entries]
    if any(httpx.URL(entry).raw_path != b"/" or "*" in entry for entry in entries):
        raise ValueError("give each as scheme://host or scheme://host:port, with no path or *")
    return origins


Origins = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_origins)]
"""A setting, written with commas or spaces between its entries."""
