"""Embedded mode: each job runs in a child process of the server."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field

from peakbridge.internal import share_cores
from peakbridge_service.logs import configure_logging
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.engine.outages import UNAVAILABLE
from peakbridge_service.store.queue import leases
from peakbridge_service.store.queue.leases import Lease
from peakbridge_service.worker.children.forking import Child, start_child
from peakbridge_service.worker.children.memory import count_oom_kills
from peakbridge_service.worker.execute import execute, record_death
from peakbridge_service.worker.periodic_thread import PeriodicThread

_log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25


@contextmanager
def embedded_jobs(settings: Settings, database: Database) -> Iterator[Callable[[], None]]:
    """Run queued jobs during the block, and drain after it. Call the value on a submission."""
    supervisor = _Supervisor(settings, database)
    try:
        with supervisor.thread:
            yield supervisor.thread.wake
    finally:
        supervisor.drain()


@dataclass
class _Child:
    process: Child
    deadline: float
    oom_kills_at_start: int
    ended: threading.Event = field(default_factory=threading.Event)


class _Supervisor:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._children: dict[Lease, _Child] = {}
        self.thread = PeriodicThread("supervisor", self._step, _POLL_SECONDS)

    def drain(self) -> None:
        """Let running jobs finish. Those that take too long go back to the queue, unblamed."""
        if not self._children:
            return
        _log.info("draining %d running jobs", len(self._children))
        deadline = time.monotonic() + self._settings.drain_seconds
        for child in self._children.values():
            if not child.ended.wait(max(0, deadline - time.monotonic())):
                child.process.kill()
        with suppress(*UNAVAILABLE), self._database.write() as connection:
            for lease in self._children:
                leases.requeue(connection, lease, count_attempt=False)

    def _step(self) -> None:
        if self._children:
            self._check_children()
        with self._database.read() as connection:
            free = self._settings.concurrency - len(self._children)
            queued = leases.queued_jobs(connection, free)
        for job in queued:
            with self._database.write() as connection:
                lease = leases.claim(connection, job.id, self._settings.lease_seconds)
            if lease is not None:
                self._start(lease)

    def _start(self, lease: Lease) -> None:
        deadline = time.monotonic() + self._settings.hard_time_limit_seconds
        oom_kills = count_oom_kills()
        child = _Child(start_child(_run_job, self._settings, lease), deadline, oom_kills)
        self._children[lease] = child

        def watch() -> None:
            child.process.join()
            child.ended.set()
            self.thread.wake()

        threading.Thread(target=watch, daemon=True).start()

    def _check_children(self) -> None:
        ended = {lease for lease, child in self._children.items() if child.ended.is_set()}
        with self._database.read() as connection:
            held = leases.still_held(connection, self._children)
        for lease, child in list(self._children.items()):
            if lease in ended:
                if lease in held:
                    record_death(self._settings, self._database, lease, child.oom_kills_at_start)
                del self._children[lease]
            elif lease not in held or time.monotonic() > child.deadline:
                child.process.kill()


def _run_job(settings: Settings, lease: Lease) -> None:
    configure_logging(settings.log_level)
    share_cores(settings.concurrency)
    with closing(Database(settings)) as database:
        execute(settings, database, lease)
