"""Telling this machine from the network, and one web origin from another."""

import re
from ipaddress import ip_address

import httpx


def is_loopback(host: str) -> bool:
    """By its spelling alone: any other name could be made to resolve to anything."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def names_loopback(host_header: str) -> bool:
    """Whether a Host header, with or without a port, names this machine."""
    parts = re.fullmatch(r"(?:\[(.+)\]|([^:]+))(?::[0-9]+)?", host_header)
    return parts is not None and is_loopback(parts[1] or parts[2])


def origin_of(url: str) -> str:
    """Scheme, host and port in one spelling, by the parser that also sends webhooks."""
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
