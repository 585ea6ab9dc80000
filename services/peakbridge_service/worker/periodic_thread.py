"""A background thread that does one thing again and again."""

import logging
import threading
from collections.abc import Callable
from typing import Self

from peakbridge_service.store.engine.outages import UNAVAILABLE, cause_of

_log = logging.getLogger(__name__)


class PeriodicThread:
    """Calls `step` every so many seconds, and at once when woken. No fault ends it."""

    def __init__(self, name: str, step: Callable[[], None], seconds: float) -> None:
        self._step, self._seconds = step, seconds
        self._woken = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self.wake()
        self._thread.join()

    def wake(self) -> None:
        self._woken.set()

    def _run(self) -> None:
        while not self._stopping:
            try:
                self._step()
            except UNAVAILABLE as error:
                name, cause = self._thread.name, cause_of(error)
                _log.warning("%s cannot reach the database", name, extra={"cause": cause})
            except Exception:
                _log.exception("%s met a fault", self._thread.name)
            self._woken.wait(self._seconds)
            self._woken.clear()
