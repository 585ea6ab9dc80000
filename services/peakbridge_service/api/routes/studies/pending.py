"""A study's pending change: a draft that the server holds, checks and at last runs."""

from functools import partial
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Response
from pydantic import Field
from sqlalchemy import Connection, RowMapping

from peakbridge import PeakbridgeError
from peakbridge.internal import Parameters, Reason, Record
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
from peakbridge_service.store.studies.planning import basis_of, study_bases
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


def _study(service: Service, project: str, study_id: str) -> RowMapping:
    with service.database.read() as connection:
        return named.get_study(connection, project, study_id)


def _described(service: Service, project: str, study_id: str) -> PendingDocument:
    study = _study(service, project, study_id)
    change, job_id = study["pending"], study["pending_job"]
    latest, expected = study_bases(service.database, project, study_id, without=job_id)
    plan, refusals = None, []
    try:
        plan = PlanDocument.model_validate(expected.plan(change)[0], from_attributes=True)
    except PeakbridgeError:
        refusals = [
            Refusal(field=field, code=refusal.code, detail=str(refusal))
            for field, refusal in expected.refusals(change)
        ]
    with service.database.read() as connection:
        job_id = min(existing_among(connection, [job_id or ""]), default=None)
    return PendingDocument(
        revision=study["revision"],
        change=StudyChange.model_validate(change),
        decision_count=len(latest.decisions),
        job=job_id,
        plan=plan,
        refusals=refusals,
    )


@router.get("")
async def get_pending_change(service: TheService, caller: Reader, study_id: Id) -> PendingDocument:
    """The pending change, and what would come of it after any versions that are under way."""
    describe = partial(_described, service, caller.project, study_id)
    return await to_thread.run_sync(describe, limiter=service.upload_slots)


@router.put("", responses=_CHANGED_MEANWHILE)
async def set_pending_change(
    service: TheService, caller: Writer, study_id: Id, request: PendingRequest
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
        return _described(service, project, study_id)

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
