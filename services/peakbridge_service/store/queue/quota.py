"""Keeping one project from filling the queue or the disk."""

import zlib

from sqlalchemy import Connection, func, select

from peakbridge_service.errors import BusyError
from peakbridge_service.settings import Settings
from peakbridge_service.store.feature_tables.datasets import publish_dataset
from peakbridge_service.store.queue.turns import UNFINISHED
from peakbridge_service.store.schema.jobs import jobs
from peakbridge_service.store.usage import require_quota


def require_room(connection: Connection, settings: Settings, project: str) -> None:
    """Refuse unless the project may submit another job in this transaction."""
    lock_project(connection, project)
    require_quota(connection, settings, project)
    waiting = select(func.count()).where(
        jobs.c.project == project, jobs.c.status.in_(UNFINISHED), jobs.c.parent_id.is_(None)
    )
    if connection.execute(waiting).scalar_one() >= settings.max_queued_jobs:
        raise BusyError(
            f"The project has {settings.max_queued_jobs} jobs queued or running, which is the most "
            "that PEAKBRIDGE_MAX_QUEUED_JOBS allows. Try again when one has ended.",
            code="too_many_jobs",
        )


def publish_if_room(
    connection: Connection, settings: Settings, project: str, dataset_id: str
) -> None:
    """Make an upload appear. A refusal undoes the transaction."""
    lock_project(connection, project)
    publish_dataset(connection, dataset_id)
    require_quota(connection, settings, project, added=True)


def lock_project(connection: Connection, project: str) -> None:
    """Take turns with the project's other transactions. Take it before the lock on any row."""
    if connection.dialect.name == "postgresql":  # SQLite's writers take turns anyway.
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(project.encode()))))
