"""What a person at the terminal sees."""

import codecs
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pydantic import BaseModel

from peakbridge.internal import Progress

_BAR_WIDTH = 24
_CLEAR_LINE = "\r\x1b[K"


def print_facts(facts: Sequence[tuple[str, str]]) -> None:
    """Labels and values in two columns. Control characters from a user's file are shown inert."""
    width = max(len(label) for label, _ in facts)
    for label, value in facts:
        line = f"{label:<{width}}  {value}"
        print("".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in line))


def print_json(document: BaseModel) -> None:
    """JSON is read as UTF-8, so where the output is not, other letters than ASCII are escaped."""
    is_utf8 = codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8"
    print(document.model_dump_json(indent=2, ensure_ascii=not is_utf8))


def print_columns(lines: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error that is gone afterwards. A log or a pipe gets nothing."""
    if not sys.stderr.isatty():
        yield lambda stage, done: None
        return

    def show(stage: str, done: float) -> None:
        bar = "#" * round(done * _BAR_WIDTH)
        sys.stderr.write(f"{_CLEAR_LINE}[{bar:<{_BAR_WIDTH}}] {done:4.0%} {stage}")
        sys.stderr.flush()

    try:
        yield show
    finally:
        sys.stderr.write(_CLEAR_LINE)
        sys.stderr.flush()
