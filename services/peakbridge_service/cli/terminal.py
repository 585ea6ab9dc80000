"""What a person at the terminal sees."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from peakbridge.progress import Progress

_BAR_WIDTH = 24
_CLEAR_LINE = "\r\x1b[K"


def print_facts(facts: Sequence[tuple[str, str]]) -> None:
    """Labels and values in two columns. Control characters from a user's file are shown inert."""
    width = max(len(label) for label, _ in facts)
    for label, value in facts:
        shown = "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in value)
        print(f"{label:<{width}}  {shown}")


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
