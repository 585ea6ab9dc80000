"""Jobs as workers see them. A claim gives a lease, and only its token can write to the job."""

import secrets
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, func, select

from peakbridge_service.documents import JobError, Status
from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.queue.jobs import discard_parts, end_job
from peakbridge_service.store.queue.turns import HAS_ITS_TURN
from peakbridge_service.store.schema.jobs import jobs


class LeaseLostError(Exception):
    """The job was cancelled, ran out of time or went to another worker."""


@dataclass(frozen=True, order=True)
class Lease:
    """One attempt at a job."""

    job_id: str
    token: str
    project: str
    kind: str
    attempt: int

    @property
    def held(self) -> ColumnElement[bool]:
        """Selects the job for as long as this attempt is the running one."""
        return (jobs.c.id == self.job_id) & (jobs.c.token == self.token)


_READY = (jobs.c.status == "queued") & HAS_ITS_TURN
_LEASE_COLUMNS = (jobs.c.id, jobs.c.token, jobs.c.project, jobs.c.kind, jobs.c.attempts)


def claim(connection: Connection, job_id: str, seconds: float) -> Lease | None:
    """Start a queued job. Of any number of callers, one gets the lease."""
    claiming = jobs.update().where(jobs.c.id == job_id, _READY)
    claiming = claiming.values(
        status="running",
        stage="starting",
        attempts=jobs.c.attempts + 1,
        token=secrets.token_hex(16),
        worker=None,
        started_at=NOW,
        lease_until=NOW + seconds,
    )
    if not connection.execute(claiming).rowcount:
        return None
    return _running(connection, jobs.c.id == job_id).pop()


def hold(connection: Connection, lease: Lease) -> None:
    """Keep the job with this attempt until the transaction ends. A lost lease raises."""
    if connection.scalar(select(jobs.c.id).where(lease.held).with_for_update(key_share=True)):
        return
    raise LeaseLostError


def renew(
    connection: Connection, lease: Lease, seconds: float, worker: str, stage: str, progress: float
) -> bool:
    """Extend the lease and record the progress. False if the lease is lost."""
    values = {"lease_until": NOW + seconds, "worker": worker, "stage": stage, "progress": progress}
    return connection.execute(jobs.update().where(lease.held).values(values)).rowcount > 0


def finish(
    connection: Connection, lease: Lease, status: Status, error: JobError | None = None
) -> None:
    """End the job. A lost lease raises, which undoes all that the transaction has written."""
    if not end_job(connection, lease.held, status, error):
        raise LeaseLostError


def requeue(connection: Connection, lease: Lease, *, count_attempt: bool = True) -> None:
    """Put the job back in the queue, if the lease is still held."""
    returning = jobs.update().where(lease.held)
    returning = returning.values(
        status="queued",
        stage="queued",
        progress=0,
        attempts=lease.attempt if count_attempt else lease.attempt - 1,
        token=None,
        lease_until=None,
        published_at=None,
    )
    if connection.execute(returning).rowcount:
        discard_parts(connection, lease.job_id)


def retry_or_fail(connection: Connection, lease: Lease, max_attempts: int, error: JobError) -> None:
    """After a fault that is not the input's: run the job again, or fail it past the cap."""
    if lease.attempt < max_attempts:
        requeue(connection, lease)
    else:
        end_job(connection, lease.held, "failed", error)


def expired_leases(connection: Connection) -> set[Lease]:
    return _running(connection, jobs.c.lease_until < NOW)


def overtime_leases(
    connection: Connection, time_limit: float, *, stage: str | None = None
) -> set[Lease]:
    overtime = jobs.c.started_at < NOW - time_limit
    return _running(connection, overtime if stage is None else overtime & (jobs.c.stage == stage))


def still_held(connection: Connection, leases: Collection[Lease]) -> set[Lease]:
    return _running(connection, jobs.c.token.in_([lease.token for lease in leases]))


def held_by(connection: Connection, job_id: str, worker: str) -> set[Lease]:
    """The job's lease if that worker has it, and otherwise nothing."""
    return _running(connection, (jobs.c.id == job_id) & (jobs.c.worker == worker))


def queued_jobs(connection: Connection, limit: int | None = None) -> Sequence[Row[Any, float]]:
    """The jobs that can start, oldest first: `id`, and any seconds `since_published`."""
    query = select(jobs.c.id, (NOW - jobs.c.published_at).label("since_published"))
    query = query.where(_READY).order_by(jobs.c.id).limit(limit)
    return connection.execute(query).all()


def longest_wait(connection: Connection) -> float:
    """Seconds since the oldest queued job was submitted."""
    age = select(NOW - func.min(jobs.c.created_at)).where(jobs.c.status == "queued")
    return connection.scalar(age) or 0


def mark_published(connection: Connection, job_ids: Collection[str]) -> None:
    free = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status == "queued")
    free = free.with_for_update(key_share=True, skip_locked=True)
    connection.execute(jobs.update().where(jobs.c.id.in_(free)).values(published_at=NOW))


def _running(connection: Connection, condition: ColumnElement[bool]) -> set[Lease]:
    query = select(*_LEASE_COLUMNS).where(jobs.c.status == "running", condition)
    return {Lease(*row) for row in connection.execute(query)}
