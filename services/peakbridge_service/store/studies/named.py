"""Named studies: creating, finding and deleting them, and the change that each holds for later."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, RowMapping, Select, func, select

from peakbridge_service.documents import Metadata
from peakbridge_service.errors import ConflictError, NotFoundError
from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.feature_tables.datasets import require_datasets
from peakbridge_service.store.metadata import having_metadata, index_metadata
from peakbridge_service.store.ownership import delete_with_rows, record_size
from peakbridge_service.store.queue import jobs as queue
from peakbridge_service.store.queue.quota import lock_project
from peakbridge_service.store.queue.turns import (
    UNFINISHED,
    join_study,
    latest_and_unfinished,
    latest_of,
)
from peakbridge_service.store.results.harmonizations import HARMONIZATION, delete_harmonization
from peakbridge_service.store.schema.base import new_id
from peakbridge_service.store.schema.jobs import jobs
from peakbridge_service.store.schema.studies import pending_datasets, studies
from peakbridge_service.store.verdicts import verdicts_of


def create_study(
    connection: Connection, project: str, name: str, metadata: Metadata, first: str | None
) -> str:
    """Store a study and return its id. The harmonization `first` becomes its first version."""
    study_id = new_id()
    row = {"id": study_id, "project": project, "name": name, "metadata": metadata}
    lock_project(connection, project)
    connection.execute(studies.insert().values(**row, created_at=NOW, pending={}, revision=0))
    index_metadata(connection, metadata, study_id=study_id)
    record_size(connection, studies, study_id)
    if first is not None:
        _require_adoptable(connection, project, first)
        join_study(connection, first, study_id)
    return study_id


def _require_adoptable(connection: Connection, project: str, job_id: str) -> None:
    job = queue.get_job(connection, project, HARMONIZATION, job_id, lock=True)
    queue.require_success(job)
    if job["study_id"] is not None:
        raise ConflictError(
            f"The harmonization is already a version of the study {job['study_id']}. To branch off,"
            " start a harmonization that is `based_on` it, and give that one.",
            code="already_in_study",
        )
    if verdicts_of(connection, HARMONIZATION, [job_id])[job_id] == "failed":
        raise ConflictError(
            "The harmonization's verdict is `failed`, so no version could build on it.",
            code="no_result",
        )


def get_study(connection: Connection, project: str, study_id: str) -> RowMapping:
    """The study with its `latest` version and its `version_count`."""
    query = _described(project).add_columns(studies.c.pending).where(studies.c.id == study_id)
    if (study := connection.execute(query).mappings().first()) is None:
        raise NotFoundError.of("study", study_id)
    return study


def hold_study(connection: Connection, project: str, study_id: str) -> RowMapping:
    """`get_study`, after which the study and its list of jobs stay until the transaction ends."""
    lock_project(connection, project)
    return get_study(connection, project, study_id)


def list_studies(
    connection: Connection,
    project: str,
    *,
    name: str | None,
    search: str | None,
    metadata: Sequence[str],
    before: str | None,
    limit: int,
) -> Sequence[RowMapping]:
    """Newest first, without their pending changes."""
    query = _described(project).where(*having_metadata(studies.c.id, "study_id", metadata))
    if name is not None:
        query = query.where(studies.c.name == name)
    if search is not None:
        query = query.where(studies.c.name.icontains(search, autoescape=True))
    if before is not None:
        query = query.where(studies.c.id < before)
    return connection.execute(query.order_by(studies.c.id.desc()).limit(limit)).mappings().all()


def _described(project: str) -> Select[*tuple[Any, ...]]:
    own = select(func.count()).where(jobs.c.study_id == studies.c.id)
    return select(
        *(column for column in studies.c if column.name != "pending"),
        latest_of(studies.c.id).label("latest"),
        own.scalar_subquery().label("version_count"),
        own.where(jobs.c.status.in_(UNFINISHED)).scalar_subquery().label("unfinished_count"),
    ).where(studies.c.project == project)


def rename_study(connection: Connection, project: str, study_id: str, name: str) -> None:
    hold_study(connection, project, study_id)
    _update(connection, study_id, name=name)


def version_ids(connection: Connection, study_id: str) -> Sequence[str]:
    """The ids of all of the study's jobs, newest first."""
    query = select(jobs.c.id).where(jobs.c.study_id == study_id)
    return connection.scalars(query.order_by(jobs.c.study_turn.desc())).all()


def cancel_versions(connection: Connection, project: str, study_id: str) -> None:
    """Cancel all of the study's jobs that have not ended."""
    hold_study(connection, project, study_id)
    for job in latest_and_unfinished(connection, study_id)[1]:
        queue.cancel_job(connection, project, HARMONIZATION, job["id"])


def delete_study(connection: Connection, project: str, study_id: str) -> None:
    """Delete the study and all of its versions. Their datasets stay."""
    cancel_versions(connection, project, study_id)
    for job_id in version_ids(connection, study_id):  # Newest first, so nothing is handed over.
        _delete_version(connection, project, job_id)
    delete_with_rows(connection, studies, study_id)


def cancel_version(connection: Connection, project: str, study_id: str, job_id: str) -> None:
    """Cancel the job unless it has ended. Refuses if it is no version of this study."""
    get_study(connection, project, study_id)
    if queue.get_job(connection, project, HARMONIZATION, job_id)["study_id"] != study_id:
        raise NotFoundError.of(HARMONIZATION, job_id)
    queue.cancel_job(connection, project, HARMONIZATION, job_id)


def delete_version(connection: Connection, project: str, study_id: str, job_id: str) -> None:
    """Delete a version. If it is the latest, the one before takes its place."""
    study = hold_study(connection, project, study_id)
    cancel_version(connection, project, study_id, job_id)
    if study["latest"] != job_id:
        return _delete_version(connection, project, job_id)
    require_rest(study)
    based_on = queue.get_job(connection, project, HARMONIZATION, job_id)["based_on"]
    _delete_version(connection, project, job_id)
    if get_study(connection, project, study_id)["latest"] != based_on:
        raise ConflictError(
            "The study no longer has the version before this one, so taking this one back would"
            " lose more than its own change. Amend it with another version, or delete the study.",
            code="harmonization_in_use",
        )
    return None


def _delete_version(connection: Connection, project: str, job_id: str) -> None:
    connection.execute(jobs.update().where(jobs.c.id == job_id).values(study_id=None))
    delete_harmonization(connection, project, job_id)


def require_rest(study: RowMapping) -> None:
    """Refuse while a version of the study is being made."""
    if study["unfinished_count"]:
        raise ConflictError(
            "A version of the study is queued or running. Wait for it to end, or cancel it.",
            code="study_busy",
        )


def hold_pending(
    connection: Connection, project: str, study_id: str, revision: int | None
) -> RowMapping:
    """`hold_study`, unless its pending change is being run or is no longer at this revision."""
    study = hold_study(connection, project, study_id)
    # A job that ends empties the pending change under the same lock, so these two agree.
    if running := queue.unfinished_among(connection, [study["pending_job"] or ""]):
        raise ConflictError(
            f"The pending change is being run, as the harmonization {min(running)}. Wait for it to"
            " end, or cancel it.",
            code="study_busy",
        )
    if revision not in (None, study["revision"]):
        raise ConflictError(
            f"The pending change is at revision {study['revision']}, not {revision}: someone else"
            " has edited or run it. Fetch it again, and make your edit on that.",
            code="revision_mismatch",
        )
    return study


def set_pending(
    connection: Connection, project: str, study_id: str, change: Mapping[str, Any]
) -> None:
    """Replace the pending change of a study that is held. Its datasets are kept for it."""
    dataset_ids = list(dict.fromkeys([*change.get("datasets", ()), *change.get("libraries", ())]))
    require_datasets(connection, project, dataset_ids, lock=True)
    connection.execute(pending_datasets.delete().where(pending_datasets.c.study_id == study_id))
    if dataset_ids:
        rows = [{"study_id": study_id, "dataset_id": one} for one in dataset_ids]
        connection.execute(pending_datasets.insert(), rows)
    _update(connection, study_id, pending=change, pending_job=None, revision=studies.c.revision + 1)


def start_pending(connection: Connection, study_id: str, job_id: str) -> None:
    """The pending change stays until this job has made a version of it, so a failure loses none."""
    _update(connection, study_id, pending_job=job_id)


def finish_pending(connection: Connection, project: str, job_id: str) -> None:
    """Empty the pending change from which this job was started, if there is one."""
    query = select(studies.c.id).where(studies.c.project == project)
    if study_id := connection.scalar(query.where(studies.c.pending_job == job_id)):
        lock_project(connection, project)
        set_pending(connection, project, study_id, {})


def _update(connection: Connection, study_id: str, **values: Any) -> None:
    connection.execute(studies.update().where(studies.c.id == study_id).values(values))
    record_size(connection, studies, study_id)
