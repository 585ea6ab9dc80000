"""Keeping one project from filling the queue."""

import zlib

from sqlalchemy import Connection, func, select

from peakbridge_service.errors import BusyError
from peakbridge_service.store.queue.jobs import UNFINISHED
from peakbridge_service.store.schema.jobs import jobs


def require_room(connection: Connection, project: str, most_jobs: int) -> None:
    """Refuse unless the project may submit another job in this transaction."""
    if connection.dialect.name == "postgresql":  # SQLite's writers take turns anyway.
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(project.encode()))))
    waiting = select(func.count()).where(
        jobs.c.project == project, jobs.c.status.in_(UNFINISHED), jobs.c.parent_id.is_(None)
    )
    if connection.execute(waiting).scalar_one() >= most_jobs:
        raise BusyError(
            f"The project has {most_jobs} jobs queued or running, which is the most that "
            "PEAKBRIDGE_MAX_QUEUED_JOBS allows. Try again when one has ended.",
            code="too_many_jobs",
        )
