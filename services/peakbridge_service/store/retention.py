"""Deleting what is older than the retention period, unless something that is kept rests on it."""

from collections.abc import Iterator

from sqlalchemy import ColumnElement, Connection, Table, exists, func, select

from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.ownership import delete_with_rows
from peakbridge_service.store.schema.datasets import datasets
from peakbridge_service.store.schema.decisions import decisions
from peakbridge_service.store.schema.jobs import job_datasets, jobs
from peakbridge_service.store.schema.webhooks import webhook_deliveries as deliveries

_PER_ROUND = 20
_DELIVERIES_PER_ROUND = 1000


def expire(database: Database, seconds: float) -> Iterator[tuple[str, str, str]]:
    """Delete some of what has expired, and yield the table, project and id of each.

    What these rested on can go in the next round.
    """
    cutoff = NOW - seconds
    for table, expired in (jobs, _expired_jobs(cutoff)), (datasets, _expired_datasets(cutoff)):
        query = select(table.c.project, table.c.id).where(expired).limit(_PER_ROUND)
        with database.read() as connection:
            found = connection.execute(query).all()
        for project, owner_id in found:
            with database.write() as connection:
                deleted = _delete_if_still(connection, table, owner_id, expired)
            if deleted:
                yield table.name, project, owner_id
    _forget_deliveries(database, cutoff)


def _expired_jobs(cutoff: ColumnElement[float]) -> ColumnElement[bool]:
    """Review starts the period anew."""
    other = jobs.alias()
    reviewed_at = func.coalesce(decisions.c.undone_at, decisions.c.created_at)
    return (
        (jobs.c.finished_at < cutoff)
        & jobs.c.parent_id.is_(None)
        & ~exists().where(
            other.c.based_on == jobs.c.id, other.c.made_by.is_distinct_from(jobs.c.id)
        )
        & ~exists().where(other.c.id == jobs.c.made_by)
        & ~exists().where(decisions.c.job_id == jobs.c.id, reviewed_at >= cutoff)
    )


def _expired_datasets(cutoff: ColumnElement[float]) -> ColumnElement[bool]:
    return (
        datasets.c.complete
        & (datasets.c.created_at < cutoff)
        & ~exists().where(job_datasets.c.dataset_id == datasets.c.id)
        & ~exists().where(jobs.c.id == datasets.c.made_by)
    )


def _delete_if_still(
    connection: Connection, table: Table, owner_id: str, expired: ColumnElement[bool]
) -> bool:
    """Whoever starts to rest on a row locks it, so a look after taking the lock is final."""
    row = select(table.c.id).where(table.c.id == owner_id)
    if connection.scalar(row.with_for_update(skip_locked=True)) is None:
        return False
    if connection.scalar(row.where(expired)) is None:
        return False
    delete_with_rows(connection, table, owner_id)
    return True


def _forget_deliveries(database: Database, cutoff: ColumnElement[float]) -> None:
    settled = (deliveries.c.status != "pending", deliveries.c.created_at < cutoff)
    query = select(deliveries.c.id).where(*settled).limit(_DELIVERIES_PER_ROUND)
    while True:
        with database.read() as connection:
            found = connection.scalars(query).all()
        if not found:
            return
        with database.write() as connection:
            connection.execute(deliveries.delete().where(deliveries.c.id.in_(found)))
