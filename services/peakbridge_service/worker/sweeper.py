"""Upkeep that every server and worker does, so that no one process is needed for it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from peakbridge_service.documents import JobError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.datasets import discard_abandoned
from peakbridge_service.store.queue import leases
from peakbridge_service.store.queue.jobs import end_job
from peakbridge_service.worker.periodic_thread import PeriodicThread

_log = logging.getLogger(__name__)

WORKER_LOST = JobError(
    code="worker_lost",
    message="The job's worker died on every attempt, most likely for lack of memory. "
    "Filter the tables, or run the job on a worker with more memory.",
)
WAITING_FOR_DISK = "waiting for disk space"
"""The stage of a job that cannot save."""
_NO_ROOM = JobError(
    code="storage_full",
    message="The database's disk stayed full until the job's time limit. Its datasets are safe: "
    "submit it again when room has been made.",
)


@contextmanager
def sweeping(settings: Settings, database: Database) -> Iterator[None]:
    """Do the upkeep during the block. Deleting can be slow, so it has a thread of its own."""
    with (
        PeriodicThread("sweeper", Sweeper(settings, database).sweep, settings.sweep_seconds),
        PeriodicThread(
            "upload cleaner", partial(discard_abandoned, database), settings.sweep_seconds
        ),
    ):
        yield


class Sweeper:
    """Takes jobs from workers that have fallen silent, and ends jobs past the time limit."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._suspects: set[leases.Lease] = set()

    def sweep(self) -> None:
        self._reclaim_expired()
        self._end_overtime()

    def _reclaim_expired(self) -> None:
        """A lease must be found expired by two sweeps in a row.

        While the database was down or busy, a sound worker had no way to renew it.
        """
        suspects, self._suspects = self._suspects, set()
        with self._database.read() as connection:
            if not leases.expired_leases(connection):
                return
        with self._database.write() as connection:
            expired = leases.expired_leases(connection)
            for lease in sorted(expired & suspects):  # One order, so sweepers cannot deadlock.
                _log.warning("job's worker fell silent", extra={"job_id": lease.job_id})
                leases.retry_or_fail(connection, lease, self._settings.max_attempts, WORKER_LOST)
        self._suspects = expired

    def _end_overtime(self) -> None:
        limit = self._settings.job_time_limit_seconds
        error = JobError(
            code="time_limit",
            message=f"The job was stopped after {limit:g} s. Ask for less work, or have "
            "PEAKBRIDGE_JOB_TIME_LIMIT_SECONDS raised.",
        )
        with self._database.read() as connection:
            overtime = leases.overtime_leases(connection, limit)
            waiting = overtime and leases.overtime_leases(connection, limit, stage=WAITING_FOR_DISK)
        for lease in overtime:
            _log.warning("job ran past the time limit", extra={"job_id": lease.job_id})
            with self._database.write() as connection:
                end_job(connection, lease.held, "failed", _NO_ROOM if lease in waiting else error)
