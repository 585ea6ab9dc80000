"""Pieces of Markdown that read alike on a git host and on the site."""

import importlib
import inspect
import re
from collections.abc import Iterable, Sequence

_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


def heading(level: int, title: str) -> str:
    return f"{'#' * level} {title}"


def anchor(title: str) -> str:
    return "#" + re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def code(*names: object) -> str:
    return ", ".join(f"`{name}`" for name in names)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", "&#124;") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def docstring(documented: object) -> str:
    """An object's own docstring, with its doctests as code blocks."""
    return _DOCTEST.sub(r"```pycon\n\g<0>\n```", inspect.cleandoc(documented.__doc__ or ""))


def module_details(name: str) -> str:
    """A module's docstring without its first line, which speaks to those who read the code."""
    return docstring(importlib.import_module(name)).partition("\n\n")[2]
