"""The thread that keeps a job's lease and records its progress."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from peakbridge.internal import Progress
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.engine.outages import UNAVAILABLE
from peakbridge_service.store.queue.leases import Lease, LeaseLostError, renew

_SHORTEST_INTERVAL = 0.1


def worker_name(pid: int) -> str:
    """The name under which a process of this host holds its job."""
    return f"{socket.gethostname()}:{pid}"


class _Heartbeat(threading.Thread):
    def __init__(self, settings: Settings, database: Database, lease: Lease) -> None:
        super().__init__(name="heartbeat", daemon=True)
        self._settings, self._database, self._lease = settings, database, lease
        self._state = ("loading", 0.0)
        self._lost = False
        self._news = threading.Event()
        self._over = threading.Event()

    def report(self, stage: str, done: float) -> None:
        if self._lost:
            raise LeaseLostError
        if (state := (stage, max(done, self._state[1]))) != self._state:
            self._state = state
            self._news.set()

    def end(self) -> None:
        self._over.set()
        self._news.set()

    def run(self) -> None:
        worker = worker_name(os.getpid())
        seconds = self._settings.lease_seconds
        while not (self._lost or self._over.is_set()):
            with suppress(*UNAVAILABLE), self._database.write() as connection:
                self._lost = not renew(connection, self._lease, seconds, worker, *self._state)
            self._news.wait(self._settings.heartbeat_seconds)
            self._over.wait(_SHORTEST_INTERVAL)
            self._news.clear()


@contextmanager
def heartbeat(settings: Settings, database: Database, lease: Lease) -> Iterator[Progress]:
    """Keep the lease during the block. The callback raises `LeaseLostError` once it is gone."""
    thread = _Heartbeat(settings, database, lease)
    thread.start()
    try:
        yield thread.report
    finally:
        thread.end()
        thread.join()
