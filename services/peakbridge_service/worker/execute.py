"""The one job function, behind both ways to run."""

import logging
import time
import traceback
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Connection

from peakbridge import PeakbridgeError
from peakbridge.internal import Progress
from peakbridge_service.documents import JobError
from peakbridge_service.logs import log_context
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.engine.outages import (
    CURE_FOR_TIMEOUT,
    UNAVAILABLE,
    DiskFullError,
    cause_of,
    is_timeout,
)
from peakbridge_service.store.queue import jobs, leases
from peakbridge_service.store.queue.leases import Lease, LeaseLostError
from peakbridge_service.store.usage import require_quota
from peakbridge_service.worker.children.memory import (
    OutOfMemoryError,
    count_oom_kills,
    is_out_of_memory,
)
from peakbridge_service.worker.heartbeat import heartbeat
from peakbridge_service.worker.kinds.catalogue import KINDS
from peakbridge_service.worker.kinds.context import JobContext, Save
from peakbridge_service.worker.sweeper import WAITING_FOR_DISK, WORKER_LOST

_log = logging.getLogger(__name__)

Done = TypeVar("Done")

_OUTAGE_SECONDS = 120
_MOST_TIMEOUTS = 3
_LONGEST_PAUSE_SECONDS = 30
_SHARE_BEFORE_SAVING = 0.95
_INTERNAL_ERROR = JobError(
    code="internal_error",
    message="The job met a fault that is not in its input. The worker's log has the cause, "
    "under the job's id.",
)
_OUT_OF_MEMORY = JobError(code=OutOfMemoryError.code, message=str(OutOfMemoryError()))
_DATABASE_TIMEOUT = JobError(code="database_timeout", message=CURE_FOR_TIMEOUT)
_DATABASE_UNAVAILABLE = JobError(
    code="database_unavailable",
    message="The database failed during the job's last attempt. The worker's log has the cause, "
    "under the job's id. Submit the job again when the database is sound.",
)


def execute(settings: Settings, database: Database, lease: Lease) -> None:
    """Run a claimed job to its end. If even that cannot be recorded, the lease runs out."""
    with log_context(job_id=lease.job_id), heartbeat(settings, database, lease) as progress:
        _log.info("job started", extra={"kind": lease.kind, "attempt": lease.attempt})
        try:
            save = _once_there_is_room(
                database, progress, lambda: _attempt(settings, database, lease, progress)
            )
            _once_there_is_room(
                database, progress, lambda: _write_with_retries(settings, database, save)
            )
        except LeaseLostError:
            _log.info("job abandoned: it was cancelled, timed out or given to another worker")
        except Exception as fault:
            traceback.clear_frames(fault.__traceback__)  # They may hold all the memory there is.
            _log.exception("job met a fault")
            error, attempts = _diagnose(settings, fault)
            _write_with_retries(
                settings, database, lambda c: leases.retry_or_fail(c, lease, attempts, error)
            )
        else:
            _log.info("job ended")


def record_death(
    settings: Settings, database: Database, lease: Lease, oom_kills_at_start: int
) -> None:
    """Queue again a job whose process has died, or fail it if the kernel killed it for memory."""
    for_memory = count_oom_kills() > oom_kills_at_start
    _log.warning("job's process died", extra={"job_id": lease.job_id, "out_of_memory": for_memory})
    error, attempts = (_OUT_OF_MEMORY, 1) if for_memory else (WORKER_LOST, settings.max_attempts)
    with database.write() as connection:
        leases.retry_or_fail(connection, lease, attempts, error)


def _diagnose(settings: Settings, fault: Exception) -> tuple[JobError, int]:
    """Return the job's error, and how many attempts such a fault is worth."""
    if is_out_of_memory(fault):
        return _OUT_OF_MEMORY, 1
    if is_timeout(fault):
        return _DATABASE_TIMEOUT, 1
    error = _DATABASE_UNAVAILABLE if isinstance(fault, UNAVAILABLE) else _INTERNAL_ERROR
    return error, settings.max_attempts


def _attempt(settings: Settings, database: Database, lease: Lease, progress: Progress) -> Save:
    """Do the work, and return what records its outcome."""
    try:
        save = KINDS[lease.kind](_context(settings, database, lease, progress))
    except PeakbridgeError as refusal:
        if is_out_of_memory(refusal):  # A reader may have taken it for a fault of its file.
            raise
        _log.info("job refused its input", extra={"code": refusal.code})
        error = JobError(code=refusal.code, message=str(refusal))
        return lambda connection: leases.finish(connection, lease, "failed", error)
    progress("saving", _SHARE_BEFORE_SAVING)

    def succeed(connection: Connection) -> None:
        save(connection)
        leases.finish(connection, lease, "succeeded")

    return succeed


def _context(
    settings: Settings, database: Database, lease: Lease, progress: Progress
) -> JobContext:
    with database.read() as connection:
        job = jobs.get_job(connection, lease.project, lease.kind, lease.job_id)
        if job["parent_id"] is None:  # Else a long queue could carry a project far past its quota.
            require_quota(connection, settings, lease.project)
        dataset_ids = jobs.datasets_of(connection, [lease.job_id])[lease.job_id]
    return JobContext(
        settings,
        database,
        lease,
        job["request"],
        dataset_ids,
        job["based_on"],
        lambda stage, done: progress(stage, done * _SHARE_BEFORE_SAVING),
    )


def _once_there_is_room(database: Database, progress: Progress, step: Callable[[], Done]) -> Done:
    """Sit out a full disk, until the job is cancelled or reaches its time limit."""
    pause = 0.25
    while True:
        try:
            database.require_free_disk()
            return step()
        except DiskFullError as error:
            _log.warning("job waits: the database's disk is full", extra={"cause": str(error)})
        progress(WAITING_FOR_DISK, 0)
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


def _write_with_retries(
    settings: Settings, database: Database, write: Callable[[Connection], None]
) -> None:
    """Sit out a restart of the database, rather than throw finished work away.

    A statement that timed out is tried only a few times: it may have waited for a lock, but more
    likely it is too slow for the server's limit.
    """
    deadline, timeouts = time.monotonic() + _OUTAGE_SECONDS, 0
    while True:
        try:
            with database.write() as connection:
                return write(connection)
        except UNAVAILABLE as error:
            timeouts += is_timeout(error)
            in_vain = time.monotonic() > deadline or timeouts == _MOST_TIMEOUTS
            if in_vain or isinstance(error, DiskFullError):
                raise
            _log.warning("job waits: it cannot save", extra={"cause": cause_of(error)})
            time.sleep(settings.heartbeat_seconds)
