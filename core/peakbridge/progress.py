"""Progress reports and per-stage timings of long work."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, float], None]
"""Receives a stage's name and the share of the work done. It may raise to stop the work."""


class Stages:
    """Announces each stage as it starts, and adds up the seconds spent in it."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress
        self.timings: dict[str, float] = {}

    def report(self, name: str, done: float) -> None:
        if self._progress is not None:
            self._progress(name, done)

    @contextmanager
    def stage(self, name: str, done: float) -> Iterator[None]:
        """Run a stage that starts when the share `done` of the work is behind."""
        self.report(name, done)
        started = time.perf_counter()
        yield
        self.timings[name] = self.timings.get(name, 0.0) + time.perf_counter() - started
