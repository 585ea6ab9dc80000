"""How much each project stores, and its quota."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from pydantic import ByteSize
from sqlalchemy import Connection, func, select

from peakbridge_service.errors import ConflictError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.ownership import record_size
from peakbridge_service.store.schema.datasets import datasets
from peakbridge_service.store.schema.jobs import jobs
from peakbridge_service.store.schema.studies import studies

DATASET, STUDY = "dataset", "study"
"""They stand beside the kinds of job."""

_MEASURED_PER_ROUND = 20


def stored_bytes(connection: Connection, project: str | None = None) -> Mapping[str, Counter[str]]:
    """By project, and then by kind. With `project`, that one's alone."""
    usage: dict[str, Counter[str]] = defaultdict(Counter)
    for table, name in (datasets, DATASET), (studies, STUDY), (jobs, ""):
        groups = [table.c.project] if name else [jobs.c.project, jobs.c.kind]
        query = select(*groups, func.sum(table.c.stored_bytes).label("size"))
        query = query.where(table.c.stored_bytes.is_not(None)).group_by(*groups)
        if project is not None:
            query = query.where(table.c.project == project)
        for row in connection.execute(query).mappings():
            usage[row["project"]][name or row["kind"]] = int(row["size"])
    return usage


def require_quota(
    connection: Connection, settings: Settings, project: str, *, added: bool = False
) -> None:
    """Refuse unless there is quota left or, once something is `added`, unless it has fitted."""
    if (quota := settings.quota_of(project)) is None:
        return
    used = stored_bytes(connection, project)[project].total()
    if used > quota or (used == quota and not added):
        raise ConflictError(
            f"The project {'would store' if added else 'stores'} {in_words(used)}, and its quota "
            f"is {in_words(quota)}. Delete jobs and datasets that are no longer needed, or have "
            "PEAKBRIDGE_QUOTA_BYTES or PEAKBRIDGE_PROJECT_QUOTAS raised.",
            code="quota_exceeded",
        )


def in_words(size: int) -> str:
    return ByteSize(size).human_readable(decimal=True, separator=" ")


def measure_older(database: Database) -> bool:
    """Measure some of what was stored before sizes were recorded. False once none is left."""
    ended = jobs.c.finished_at.is_not(None) & jobs.c.parent_id.is_(None)
    found = False
    for table, whole in (datasets, datasets.c.complete), (jobs, ended):
        query = select(table.c.id).where(whole, table.c.stored_bytes.is_(None))
        with database.read() as connection:
            unmeasured = connection.scalars(query.limit(_MEASURED_PER_ROUND)).all()
        for owner_id in unmeasured:
            found = True
            with database.write() as connection:
                record_size(connection, table, owner_id)
    return found
