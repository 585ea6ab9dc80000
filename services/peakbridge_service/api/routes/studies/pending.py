"""A study's pending change: a draft that the server holds, checks and at last runs."""

from contextlib import suppress
from functools import partial
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Response
from pydantic import Field
from sqlalchemy import Connection, RowMapping

from peakbridge import PeakbridgeError
from peakbridge.internal import Parameters, Plan, Reason, Record, Role, Roles, SampleRoles
from peakbridge_service.api.inputs.caller import Reader, Writer
from peakbridge_service.api.inputs.changes import StudyChange
from peakbridge_service.api.inputs.fields import GivenMetadata, Id, JsonRequest
from peakbridge_service.api.inputs.idempotency import TheCreation
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.routes.harmonizations.jobs import HARMONIZATIONS
from peakbridge_service.api.routes.job_lifecycle import Queue
from peakbridge_service.api.routes.studies.named import NO_STUDY
from peakbridge_service.api.state.long_polling import WaitSeconds
from peakbridge_service.api.state.service import Service, TheService
from peakbridge_service.documents import HarmonizationDocument
from peakbridge_service.store.queue.jobs import existing_among
from peakbridge_service.store.studies import named
from peakbridge_service.store.studies.planning import StoredChange, basis_of, study_bases
from peakbridge_service.store.studies.versions import CheckedChange
from peakbridge_service.store.usage import require_quota

router = APIRouter(prefix="/v1/studies/{study_id}/pending", tags=["studies"], responses=NO_STUDY)

_CHANGED_MEANWHILE = problems({409: "It is at another `revision`, or is being run."})


class RevisionQuery(Parameters):
    revision: Annotated[int, Field(ge=0)] | None = None
    """The revision that you last fetched. The request is refused if there has been another."""


class PendingRequest(JsonRequest, RevisionQuery):
    change: Annotated[StudyChange, Field(examples=[{"withdraw": ["S07"]}])]
    """It replaces the whole pending change."""


class RunRequest(JsonRequest, RevisionQuery):
    metadata: GivenMetadata = Field({})


class Refusal(Record):
    """Why the pending change cannot be run as it stands."""

    field: str | None
    """The field of `change` that causes it, if one does."""
    path: list[str | int]
    """The cause within that field, if it is one parameter, named sheet or library: the keys that
    lead to it, or its position from 0."""
    code: str
    detail: str
    """The cause and the cure."""


class PlanDocument(Record):
    """What running the pending change would do."""

    keeps_values: bool
    """Whether the delivered values stay, but for those that the change itself names."""
    is_unchanged: bool
    """Whether the next version would be the same as the latest."""
    summary: list[str]
    """What will happen, in sentences."""
    doubts: list[Reason]
    """What is already known to lower the verdict, such as a change that needs a refit."""
    warnings: list[str]


class PlannedSample(Record):
    name: str
    """Its name in the result."""
    name_in_dataset: str
    role: Role
    role_source: str
    """What gave the role, as in a dataset's `samples`."""
    injection_order: int | None
    batch: str | None
    """Null if nothing names one, so that the dataset is the batch."""
    sample_class: str | None


class PlannedDataset(Record):
    id: str
    name: str
    is_new: bool
    warnings: list[str]
    samples: list[PlannedSample]


class PlannedSheet(Record):
    name: str | None
    is_new: bool
    lines: int
    datasets: list[str]
    """The names of those of which it describes any sample."""


class Preview(Record):
    """The study as the next version would have it, without the parts that are refused."""

    datasets: list[PlannedDataset]
    sheets: list[PlannedSheet]


class PreviewQuery(Parameters):
    preview: bool = False
    """Also list the datasets and samples as the next version would have them."""


class PendingDocument(Record):
    """The change that waits to become a study's next version."""

    revision: int
    """It rises with every edit, and when the change has become a version."""
    change: StudyChange
    """Its sample sheet is text, and the datasets to remove are named by id where you gave numbers.
    """
    decision_count: int
    """How many decisions on the latest version's alignments wait for the next version."""
    job: str | None
    """The harmonization that was started from this change. If that has ended, it has failed."""
    plan: PlanDocument | None
    """Null if there are `refusals`."""
    refusals: list[Refusal]
    preview: Preview | None = None
    """Null unless it is asked for, and while the datasets themselves are refused."""


def _study(service: Service, project: str, study_id: str) -> RowMapping:
    with service.database.read() as connection:
        return named.get_study(connection, project, study_id)


def _preview(plan: Plan, dataset_ids: list[str], change: StoredChange) -> Preview:
    study, roles = plan.definition, dict[int, tuple[Role, str]]()
    for tables in reversed(study.samples):
        samples = [sample for own in tables for sample in own]
        # The parameters may name samples that are not there, which the job itself reports.
        try:
            found = Roles.of(samples, study.params.roles())
        except PeakbridgeError:
            found = Roles.of(samples, SampleRoles())
        roles |= dict(
            zip(map(id, samples), zip(found.assigned, found.sources, strict=True), strict=True)
        )

    def dataset(number: int) -> PlannedDataset:
        summary = study.tables[number - 1].summary
        samples = [
            PlannedSample(
                name=sample.name,
                name_in_dataset=own.name,
                role=roles[id(sample)][0],
                role_source=roles[id(sample)][1],
                injection_order=sample.injection_order,
                batch=own.batch,
                sample_class=sample.sample_class,
            )
            for own, sample in zip(summary.samples, study.samples_of(number), strict=True)
        ]
        return PlannedDataset(
            id=dataset_ids[number - 1],
            name=study.datasets[number - 1],
            is_new=number > len(plan.staying),
            warnings=summary.warnings,
            samples=samples,
        )

    given = [sheet["name"] for sheet in change.get("sample_sheets", []) if sheet]
    given += [None] * ("sample_sheet" in change)
    sheets = [
        PlannedSheet(
            name=one.name,
            is_new=at >= len(study.sheets) - len(given) and one.name in given,
            lines=sum(map(any, one.sheet.rows)),
            datasets=sorted({name for name, _ in one.samples()}),
        )
        for at, one in enumerate(study.sheets)
    ]
    return Preview(datasets=[dataset(n + 1) for n in range(len(study.tables))], sheets=sheets)


def _described(service: Service, project: str, study_id: str, preview: bool) -> PendingDocument:
    study = _study(service, project, study_id)
    change, job_id = study["pending"], study["pending_job"]
    latest, expected = study_bases(service.database, project, study_id, without=job_id)
    planned, rest, refusals = None, change, []
    try:
        planned = expected.plan(change)
    except PeakbridgeError:
        refused, rest = expected.refusals(change)
        refusals = [
            Refusal(field=next(iter(path), None), path=path[1:], code=why.code, detail=str(why))
            for path, why in refused
        ]
    plan = planned and PlanDocument.model_validate(planned[0], from_attributes=True)
    if preview and planned is None:
        with suppress(PeakbridgeError):
            planned = expected.plan({**rest, "refit": True})
    with service.database.read() as connection:
        job_id = min(existing_among(connection, [job_id or ""]), default=None)
    return PendingDocument(
        revision=study["revision"],
        change=StudyChange.model_validate(change),
        decision_count=len(latest.decisions),
        job=job_id,
        plan=plan,
        refusals=refusals,
        preview=_preview(*planned, rest) if preview and planned else None,
    )


@router.get("")
async def get_pending_change(
    service: TheService, caller: Reader, study_id: Id, query: Annotated[PreviewQuery, Query()]
) -> PendingDocument:
    """The pending change, and what would come of it after any versions that are under way."""
    describe = partial(_described, service, caller.project, study_id, query.preview)
    return await to_thread.run_sync(describe, limiter=service.upload_slots)


@router.put("", responses=_CHANGED_MEANWHILE)
async def set_pending_change(
    service: TheService,
    caller: Writer,
    study_id: Id,
    request: PendingRequest,
    query: Annotated[PreviewQuery, Query()],
) -> PendingDocument:
    """Replace the pending change. It is kept even if it cannot be run; see `refusals`.

    Its datasets can neither expire nor be deleted while it names them.
    """

    def store() -> PendingDocument:
        change, project = request.change.stored(), caller.project
        if "remove" in change:
            latest = _study(service, project, study_id)["latest"]
            change = basis_of(service.database, project, latest).pinned(change)
        with service.database.write() as connection:
            before = named.hold_pending(connection, project, study_id, request.revision)
            named.set_pending(connection, project, study_id, change)
            if len(str(change)) > len(str(before["pending"])):  # Making room must stay possible.
                require_quota(connection, service.settings, project, added=True)
        return _described(service, project, study_id, query.preview)

    return await to_thread.run_sync(store, limiter=service.upload_slots)


@router.delete("", status_code=204, responses=_CHANGED_MEANWHILE)
def discard_pending_change(
    service: TheService, caller: Writer, study_id: Id, query: Annotated[RevisionQuery, Query()]
) -> None:
    """Empty the pending change. Its datasets stay, and so do the decisions of review."""
    with service.database.write() as connection:
        named.hold_pending(connection, caller.project, study_id, query.revision)
        named.set_pending(connection, caller.project, study_id, {})


@router.post("/run", status_code=202, responses=_CHANGED_MEANWHILE)
async def run_pending_change(
    service: TheService,
    caller: Writer,
    creation: TheCreation,
    response: Response,
    study_id: Id,
    request: RunRequest | None = None,
    wait: WaitSeconds = 0,
) -> HarmonizationDocument:
    """Start the next version from the pending change.

    The change cannot be edited while the job runs. It is emptied when the job has made a version,
    and stays as it is if the job fails, is cancelled or gets the verdict `failed`.
    """
    asked, project = request or RunRequest(), caller.project

    def check() -> Queue:
        with service.database.write() as connection:
            study = named.hold_pending(connection, project, study_id, asked.revision)
        _, expected = study_bases(service.database, project, study_id)
        checked = CheckedChange.of(expected, study["pending"])

        def queue(connection: Connection) -> str:
            named.hold_pending(connection, project, study_id, study["revision"])
            job_id = checked.submit_version(connection, asked.metadata, study_id)
            named.start_pending(connection, study_id, job_id)
            return job_id

        return queue

    return await HARMONIZATIONS.submit_checked(service, caller, creation, response, check, wait)
