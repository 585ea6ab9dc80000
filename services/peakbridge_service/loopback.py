"""Telling this machine from the network."""

import re
from ipaddress import ip_address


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
