"""A file's text, as it is shown in a message."""

from collections.abc import Iterable
from itertools import islice


def quoted(text: str) -> str:
    return repr(text if len(text) <= 100 else text[:97] + "...")


def listed(texts: Iterable[str], most: int = 8) -> str:
    shown = [quoted(text) for text in islice(texts, most + 1)]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")
