"""The job that makes a version: queueing a change, starting it, and storing what came of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, select

from peakbridge import Harmonization, __version__
from peakbridge.internal import Plan, Record, harmonization_members
from peakbridge_service.documents import Metadata
from peakbridge_service.errors import BusyError
from peakbridge_service.store.feature_tables.datasets import (
    hold_inputs,
    origins_of,
    publish_dataset,
    stage_dataset,
)
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.queue import jobs as queue
from peakbridge_service.store.queue.leases import Lease, hold
from peakbridge_service.store.queue.turns import join_study, latest_of
from peakbridge_service.store.results.harmonizations import (
    HARMONIZATION,
    StoredHarmonization,
    alignments_of,
    save_harmonization,
)
from peakbridge_service.store.results.members import PackedMembers, pack_members
from peakbridge_service.store.results.of_any_job import stored_document
from peakbridge_service.store.schema.harmonizations import results
from peakbridge_service.store.schema.jobs import jobs
from peakbridge_service.store.studies.named import finish_pending, hold_study
from peakbridge_service.store.studies.planning import Basis, StoredChange, get_base

MAX_WAITING_VERSIONS = 100
"""Per study. A new change is checked by planning all those before it."""


class PastUpload(Record):
    """An upload that was given to this version or to an earlier one. Erasure starts from these."""

    sha256: str | None
    withdrawn: tuple[str, ...] = ()
    """The samples that were withdrawn from it, under the names that it gives them."""


def past_uploads(connection: Connection, job_id: str) -> dict[str, PastUpload]:
    """By dataset id. The record passes from version to version, and so outlives earlier ones."""
    recorded = stored_document(connection, results, job_id).get("uploads", {})
    return {one: PastUpload.model_validate(upload) for one, upload in recorded.items()}


@dataclass(frozen=True)
class CheckedChange:
    """A change that the library has planned without a refusal."""

    project: str
    change: StoredChange
    plan: Plan
    dataset_ids: list[str]

    @classmethod
    def of(cls, basis: Basis, change: StoredChange) -> "CheckedChange":
        return cls(basis.project, change, *basis.plan(change))

    def submit(self, connection: Connection, metadata: Metadata, based_on: str | None) -> str:
        """Queue the harmonization, and return its id."""
        if based_on is not None:
            get_base(connection, self.project, based_on, lock=True)
        described = {
            "inputs": hold_inputs(connection, self.project, self.dataset_ids),
            "params": self.plan.definition.params.model_dump(mode="json"),
            "version": __version__,
        }
        return queue.submit_job(
            connection,
            self.project,
            HARMONIZATION,
            {"change": self.change, "document": described},
            dataset_ids=self.dataset_ids,
            kept_ids=[*self.change.get("datasets", ()), *self.change.get("libraries", ())],
            metadata=metadata,
            based_on=based_on,
        )

    def submit_version(self, connection: Connection, metadata: Metadata, study_id: str) -> str:
        """Queue the study's next version. What it is based on is settled when it starts."""
        study = hold_study(connection, self.project, study_id)
        if study["unfinished_count"] >= MAX_WAITING_VERSIONS:
            raise BusyError(
                f"The study has {MAX_WAITING_VERSIONS} versions queued or running. Try again when"
                " one has ended.",
                code="too_many_jobs",
            )
        based_on = None if study["unfinished_count"] else study["latest"]
        job_id = self.submit(connection, metadata, based_on)
        join_study(connection, job_id, study_id)
        return job_id


def settle_base(connection: Connection, lease: Lease) -> str | None:
    """What a running job builds on. For a study's job, that is the version that is latest now."""
    hold(connection, lease)
    of_study = jobs.update().where(lease.held, jobs.c.study_id.is_not(None))
    connection.execute(of_study.values(based_on=latest_of(jobs.c.study_id)))
    based_on: str | None = connection.scalar(select(jobs.c.based_on).where(lease.held))
    for alignment_id in alignments_of(connection, based_on) if based_on else ():
        # This waits for decisions that are being stored. Later ones see the job running.
        connection.execute(
            select(jobs.c.id).where(jobs.c.id == alignment_id).with_for_update(key_share=True)
        )
    return based_on


def change_of(request: Mapping[str, Any], dataset_ids: Sequence[str]) -> StoredChange:
    """A job that release 0.2.0 queued has no `change`, but all of its datasets and parameters."""
    if "change" in request:
        return dict(request["change"])
    return {"datasets": dataset_ids, **{name: request[name] for name in ("params", "sample_sheet")}}


def forget_sheet(connection: Connection, job_id: str) -> None:
    """Take the sample sheet out of the request of a job that has ended, and no longer needs it."""
    request = connection.execute(select(jobs.c.request).where(jobs.c.id == job_id)).scalar_one()
    change = request.get("change", request)
    if given := change.keys() & {"sample_sheet", "sample_sheets", "sample_edits"}:
        for name in given:
            del change[name]
        connection.execute(jobs.update().where(jobs.c.id == job_id).values(request=request))


@dataclass(frozen=True)
class StagedVersion:
    """A result whose slow preparations are done, so that the saving transaction is short."""

    lease: Lease
    result: Harmonization
    members: PackedMembers
    dataset_ids: list[str]
    reduced: list[str]
    """The staged datasets, which take the place of those that had a withdrawn sample."""
    uploads: dict[str, PastUpload]

    def save(self, connection: Connection) -> None:
        project, job_id = self.lease.project, self.lease.job_id
        if self.result.verdict != "failed":
            finish_pending(connection, project, job_id)  # First, as it takes the project's lock.
        for dataset_id in self.reduced:
            publish_dataset(connection, dataset_id, made_by=job_id)
        queue.replace_datasets(connection, job_id, self.dataset_ids)
        uploads = {one: upload.model_dump() for one, upload in self.uploads.items()}
        save_harmonization(
            connection, project, job_id, self.result, self.members, {"uploads": uploads}
        )
        forget_sheet(connection, job_id)


def stage_version(
    lease: Lease, basis: Basis, change: StoredChange, source_ids: list[str], result: Harmonization
) -> StagedVersion:
    """Pack the result, and stage each table that lacks samples of its dataset in `source_ids`."""
    database = basis.database
    previous = basis.source.job_id if isinstance(basis.source, StoredHarmonization) else None
    met = [*basis.dataset_ids, *change.get("datasets", ())]
    tables = dict(zip(met, load_tables(database, lease.project, met), strict=True))
    with database.read() as connection:
        origins = dict(zip(met, origins_of(connection, met), strict=True))
        uploads = past_uploads(connection, previous) if previous else {}
    for dataset_id, table in tables.items():
        uploads.setdefault(origins[dataset_id], PastUpload(sha256=table.summary.sha256))

    dataset_ids, reduced = list(source_ids), []
    for at, (source, table) in enumerate(zip(source_ids, result.tables, strict=True)):
        if gone := set(tables[source].sample_names) - set(table.sample_names):
            origin = origins[source]
            withdrawn = tuple(sorted(gone.union(uploads[origin].withdrawn)))
            uploads[origin] = uploads[origin].model_copy(update={"withdrawn": withdrawn})
            labels = {HARMONIZATION: lease.job_id}
            dataset_ids[at] = stage_dataset(database, lease.project, table, {}, labels, origin)
            reduced.append(dataset_ids[at])
    members = pack_members(database, harmonization_members(result), previous)
    return StagedVersion(lease, result, members, dataset_ids, reduced, uploads)
