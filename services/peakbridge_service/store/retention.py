"""Deleting what is older than the retention period, unless something that is kept rests on it."""

from collections.abc import Iterator

from sqlalchemy import ColumnElement, Connection, FromClause, Table, exists, func, select

from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.ownership import delete_with_rows
from peakbridge_service.store.queue.quota import lock_project
from peakbridge_service.store.queue.turns import IS_LATEST, UNFINISHED
from peakbridge_service.store.results.harmonizations import (
    HARMONIZATION,
    alignments_of,
    delete_harmonization,
)
from peakbridge_service.store.schema.datasets import datasets
from peakbridge_service.store.schema.decisions import decisions
from peakbridge_service.store.schema.jobs import job_datasets, jobs
from peakbridge_service.store.schema.studies import pending_datasets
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
                deleted = _delete_if_still(connection, table, project, owner_id, expired)
            yield from ((table.name, project, one) for one in deleted)
    _forget_deliveries(database, cutoff)


def _expired_jobs(cutoff: ColumnElement[float]) -> ColumnElement[bool]:
    """A harmonization goes together with its alignments, and a study keeps its latest version."""
    other, made = jobs.alias(), jobs.alias()
    return (
        (jobs.c.finished_at < cutoff)
        & jobs.c.parent_id.is_(None)
        & ~IS_LATEST
        & ~_in_use(jobs, cutoff)
        & ~exists().where(made.c.made_by == jobs.c.id, _in_use(made, cutoff))
        & ~exists().where(other.c.id == jobs.c.made_by)
    )


def _in_use(job: FromClause, cutoff: ColumnElement[float]) -> ColumnElement[bool]:
    """Review starts the period anew. A later version needs an earlier one only until it ends."""
    later = jobs.alias()
    reviewed_at = func.coalesce(decisions.c.undone_at, decisions.c.created_at)
    is_later_version = (later.c.kind == HARMONIZATION) & (
        (job.c.kind == HARMONIZATION) | job.c.made_by.is_not(None)
    )
    return exists().where(
        later.c.based_on == job.c.id,
        later.c.made_by.is_distinct_from(job.c.id),
        ~is_later_version | later.c.status.in_(UNFINISHED),
    ) | exists().where(decisions.c.job_id == job.c.id, reviewed_at >= cutoff)


def _expired_datasets(cutoff: ColumnElement[float]) -> ColumnElement[bool]:
    return (
        datasets.c.complete
        & (datasets.c.created_at < cutoff)
        & ~exists().where(job_datasets.c.dataset_id == datasets.c.id)
        & ~exists().where(pending_datasets.c.dataset_id == datasets.c.id)
        & ~exists().where(jobs.c.id == datasets.c.made_by)
    )


def _delete_if_still(
    connection: Connection, table: Table, project: str, owner_id: str, expired: ColumnElement[bool]
) -> list[str]:
    """The ids of what was deleted.

    Whoever starts to rest on a row locks it, so a look after taking the lock is final.
    """
    is_version = (
        table is jobs
        and connection.scalar(select(jobs.c.kind).where(jobs.c.id == owner_id)) == HARMONIZATION
    )
    if is_version:
        lock_project(connection, project)
    ids = [owner_id, *(alignments_of(connection, owner_id) if is_version else ())]
    rows = select(table.c.id).where(table.c.id.in_(ids))
    if len(connection.scalars(rows.with_for_update(skip_locked=True)).all()) < len(ids):
        return []
    if connection.scalar(rows.where(table.c.id == owner_id, expired)) is None:
        return []
    if is_version:
        delete_harmonization(connection, project, owner_id)
    else:
        delete_with_rows(connection, table, owner_id)
    return ids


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
