"""Jobs as their owners see them: submitted, looked up, cancelled and deleted."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, exists, func, select

from peakbridge_service.documents import JobError, Metadata, Status
from peakbridge_service.errors import ConflictError, NotFoundError
from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.feature_tables.datasets import require_datasets
from peakbridge_service.store.metadata import having_metadata, index_metadata
from peakbridge_service.store.ownership import delete_with_rows, record_size
from peakbridge_service.store.queue.turns import IS_LATEST, UNFINISHED
from peakbridge_service.store.schema.base import new_id
from peakbridge_service.store.schema.datasets import datasets
from peakbridge_service.store.schema.jobs import job_datasets, jobs
from peakbridge_service.store.webhooks.outbox import record_event


def submit_job(
    connection: Connection,
    project: str,
    kind: str,
    request: Mapping[str, Any],
    *,
    dataset_ids: Sequence[str] = (),
    kept_ids: Sequence[str] = (),
    metadata: Metadata | None = None,
    based_on: str | None = None,
    parent_id: str | None = None,
    made_by: str | None = None,
) -> str:
    """Queue a job and return its id. From the commit on, it is certain to end.

    The job reads the datasets `kept_ids` too, but does not list them as its own.
    """
    job_id = new_id()
    require_datasets(connection, project, [*dataset_ids, *kept_ids], lock=True)
    connection.execute(
        jobs.insert().values(
            id=job_id,
            project=project,
            kind=kind,
            parent_id=parent_id,
            based_on=based_on,
            made_by=made_by,
            status="queued",
            stage="queued",
            progress=0,
            attempts=0,
            created_at=NOW,
            metadata=metadata or {},
            request=request,
        )
    )
    _record_datasets(connection, job_id, dataset_ids, 1)
    _record_datasets(connection, job_id, kept_ids, -len(kept_ids))
    index_metadata(connection, metadata or {}, job_id=job_id)
    return job_id


def replace_datasets(connection: Connection, job_id: str, dataset_ids: Sequence[str]) -> None:
    """Record the datasets that a job's result has, in place of those that it was given."""
    connection.execute(job_datasets.delete().where(job_datasets.c.job_id == job_id))
    _record_datasets(connection, job_id, dataset_ids, 1)


def _record_datasets(
    connection: Connection, job_id: str, dataset_ids: Sequence[str], first: int
) -> None:
    if inputs := [{"number": n, "dataset_id": one} for n, one in enumerate(dataset_ids, first)]:
        connection.execute(job_datasets.insert().values(job_id=job_id), inputs)


def mark_done(connection: Connection, job_id: str) -> None:
    """End a job that was submitted in this transaction, to hold what another job computed."""
    done = {"status": "succeeded", "stage": "done", "progress": 1, "attempts": 1}
    ending = jobs.update().where(jobs.c.id == job_id)
    connection.execute(ending.values(**done, started_at=NOW, finished_at=NOW))
    record_size(connection, jobs, job_id)


def get_job(
    connection: Connection, project: str, kind: str, job_id: str, *, lock: bool = False
) -> RowMapping:
    """With `lock`, the job cannot change or go until the transaction ends."""
    query = select(jobs).where(jobs.c.project == project, jobs.c.kind == kind, jobs.c.id == job_id)
    if lock:
        query = query.with_for_update(key_share=True)
    if (job := connection.execute(query).mappings().first()) is None:
        raise NotFoundError.of(kind, job_id)
    return job


def require_success(job: RowMapping) -> None:
    """Refuse to go on with a job that has no result."""
    if job["status"] in UNFINISHED:
        raise ConflictError(
            f"The {job['kind']} {job['id']} is still {job['status']}. "
            "Fetch it with ?wait=SECONDS until it has ended.",
            code="not_finished",
        )
    if job["status"] != "succeeded":
        why = f"it failed. {job['error']['message']}" if job["error"] else "it was cancelled."
        raise ConflictError(f"The {job['kind']} {job['id']} has no result: {why}", code="no_result")


def datasets_of(connection: Connection, job_ids: Collection[str]) -> dict[str, list[str]]:
    """The ids of the datasets that each job reads, in order."""
    query = select(job_datasets).where(job_datasets.c.job_id.in_(job_ids))
    query = query.where(job_datasets.c.number > 0)
    found: dict[str, list[str]] = {job_id: [] for job_id in job_ids}
    for row in connection.execute(query.order_by(job_datasets.c.number)):
        found[row.job_id].append(row.dataset_id)
    return found


def list_jobs(
    connection: Connection,
    project: str,
    kind: str,
    *,
    status: Status | None,
    search: str | None,
    study_id: str | None,
    metadata: Sequence[str],
    before: str | None,
    limit: int,
) -> Sequence[RowMapping]:
    """Newest first, without their requests. `search` looks in their names and their datasets'."""
    query = select(*(column for column in jobs.c if column.name != "request")).where(
        jobs.c.project == project,
        jobs.c.kind == kind,
        *having_metadata(jobs.c.id, "job_id", metadata),
    )
    if status is not None:
        query = query.where(jobs.c.status == status)
    if search is not None:
        in_dataset = exists().where(
            job_datasets.c.job_id == jobs.c.id,
            datasets.c.id == job_datasets.c.dataset_id,
            datasets.c.name.icontains(search, autoescape=True),
        )
        name = func.coalesce(jobs.c.name, jobs.c.metadata["name"].as_string())  # As 0.2.0 kept it.
        query = query.where(name.icontains(search, autoescape=True) | in_dataset)
    if study_id is not None:
        query = query.where(jobs.c.study_id == study_id)
    if before is not None:
        query = query.where(jobs.c.id < before)
    return connection.execute(query.order_by(jobs.c.id.desc()).limit(limit)).mappings().all()


def rename_job(
    connection: Connection, project: str, kind: str, job_id: str, name: str | None
) -> RowMapping:
    get_job(connection, project, kind, job_id, lock=True)
    connection.execute(jobs.update().where(jobs.c.id == job_id).values(name=name))
    return get_job(connection, project, kind, job_id)


def unfinished_among(connection: Connection, job_ids: Collection[str]) -> set[str]:
    query = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.in_(UNFINISHED))
    return set(connection.scalars(query))


def existing_among(connection: Connection, job_ids: Collection[str]) -> set[str]:
    return set(connection.scalars(select(jobs.c.id).where(jobs.c.id.in_(job_ids))))


def count_jobs(connection: Connection) -> Sequence[RowMapping]:
    """Per kind and status, over all projects: the `count`, and the `age` of the oldest."""
    age = (NOW - func.min(jobs.c.created_at)).label("age")
    query = select(jobs.c.kind, jobs.c.status, func.count().label("count"), age)
    return connection.execute(query.group_by(jobs.c.kind, jobs.c.status)).mappings().all()


def cancel_job(connection: Connection, project: str, kind: str, job_id: str) -> RowMapping:
    """End the job now, unless it has ended. Its worker can no longer write, and soon stops."""
    get_job(connection, project, kind, job_id)
    end_job(connection, jobs.c.id == job_id, "cancelled")
    return get_job(connection, project, kind, job_id)


def delete_job(connection: Connection, project: str, kind: str, job_id: str) -> None:
    """Delete a job that has ended, with every row that it owns."""
    hold_for_deletion(connection, project, kind, job_id)
    delete_with_rows(connection, jobs, job_id)


def hold_for_deletion(connection: Connection, project: str, kind: str, job_id: str) -> None:
    """Lock the job, and refuse if an unfinished job or a study's next version needs it."""
    job = get_job(connection, project, kind, job_id, lock=True)
    version = job["made_by"] or job_id
    if study_id := connection.scalar(
        select(jobs.c.study_id).where(jobs.c.id == version, IS_LATEST)
    ):
        raise ConflictError(
            f"The study {study_id} needs this {kind}, of its latest version. Delete the study, or"
            f" take that version back with DELETE /v1/studies/{study_id}/versions/{version}.",
            code=f"{kind}_in_use",
        )
    readers = select(jobs.c.id).where(jobs.c.based_on == job_id, jobs.c.status.in_(UNFINISHED))
    if reader := connection.scalar(readers.limit(1)):
        raise ConflictError(
            f"The job {reader} is based on this {kind}. Wait for it to end, or cancel it.",
            code=f"{kind}_in_use",
        )


def end_job(
    connection: Connection,
    which: ColumnElement[bool],
    status: Status,
    error: JobError | None = None,
) -> bool:
    """The one way in which a job ends. False if no unfinished job meets the condition."""
    unfinished = select(jobs.c.id).where(which, jobs.c.status.in_(UNFINISHED))
    if (job_id := connection.scalar(unfinished.with_for_update(key_share=True))) is None:
        return False
    ending = jobs.update().where(jobs.c.id == job_id)
    ending = ending.values(
        status=status,
        finished_at=NOW,
        token=None,
        lease_until=None,
        error=error and error.model_dump(),
    )
    if status == "succeeded":
        ending = ending.values(stage="done", progress=1)
    connection.execute(ending)
    job = connection.execute(select(jobs).where(jobs.c.id == job_id)).mappings().one()
    discard_parts(connection, job_id)
    if job["parent_id"] is None:
        record_size(connection, jobs, job_id)
        record_event(connection, job)
    return True


def discard_parts(connection: Connection, job_id: str) -> None:
    connection.execute(jobs.delete().where(jobs.c.parent_id == job_id))
