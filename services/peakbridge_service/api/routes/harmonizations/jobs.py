"""Harmonizations as jobs."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Response

from peakbridge.internal import Verdict
from peakbridge_service.api import examples
from peakbridge_service.api.inputs.caller import Reader, Writer
from peakbridge_service.api.inputs.changes import HarmonizationRequest
from peakbridge_service.api.inputs.fields import Id
from peakbridge_service.api.inputs.idempotency import TheCreation
from peakbridge_service.api.replies.paging import Page
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.routes.job_lifecycle import JobName, JobQuery, JobRoutes, Queue
from peakbridge_service.api.state.long_polling import WaitSeconds
from peakbridge_service.api.state.service import TheService
from peakbridge_service.documents import HarmonizationDocument, JobDocument, VersionOutline
from peakbridge_service.store.results import harmonizations
from peakbridge_service.store.studies.planning import basis_of
from peakbridge_service.store.studies.versions import CheckedChange

router = APIRouter(prefix="/v1/harmonizations", tags=["harmonizations"])

NO_HARMONIZATION = problems({404: "There is no such harmonization."})

HARMONIZATIONS = JobRoutes(
    harmonizations.HARMONIZATION, router.prefix, harmonizations.describe_harmonization
)


class HarmonizationEntry(VersionOutline, JobDocument):
    """A harmonization in a listing."""

    datasets: list[str]
    based_on: str | None
    study: str | None
    verdict: Verdict | None


@router.post(
    "",
    status_code=202,
    responses=problems({404: "An id is unknown.", 409: "`based_on` has no result."}),
)
async def create_harmonization(
    service: TheService,
    caller: Writer,
    creation: TheCreation,
    response: Response,
    request: Annotated[
        HarmonizationRequest, Body(openapi_examples=examples.HARMONIZATION_REQUESTS)
    ],
    wait: WaitSeconds = 0,
) -> HarmonizationDocument:
    """Start the whole job: align the datasets, correct drift and batches, filter the features.

    With `based_on`, it makes the next version of that result, and leaves that one as it is.

    The job's `alignments` has the id of each polarity's alignment, to which all the routes of an
    alignment apply. A decision on one changes no harmonization. A new one that is `based_on` the
    harmonization follows the decisions on all of its alignments.
    """

    def check() -> Queue:
        basis = basis_of(service.database, caller.project, request.based_on)
        checked = CheckedChange.of(basis, request.stored())
        return lambda connection: checked.submit(connection, request.metadata, request.based_on)

    return await HARMONIZATIONS.submit_checked(service, caller, creation, response, check, wait)


@router.get("")
def list_harmonizations(
    service: TheService, caller: Reader, query: Annotated[JobQuery, Query()]
) -> Page[HarmonizationEntry]:
    """The project's harmonizations, newest first."""
    return HARMONIZATIONS.page(service, caller, query, HarmonizationEntry)


@router.get("/{harmonization_id}", responses=NO_HARMONIZATION)
async def get_harmonization(
    service: TheService, caller: Reader, harmonization_id: Id, wait: WaitSeconds = 0
) -> HarmonizationDocument:
    """Status and progress; at the end, the verdict and what came of each step, or the error."""
    return await HARMONIZATIONS.get(service, caller, harmonization_id, wait)


@router.patch("/{harmonization_id}", responses=NO_HARMONIZATION)
def rename_harmonization(
    service: TheService, caller: Writer, harmonization_id: Id, request: JobName
) -> HarmonizationDocument:
    """Give the harmonization a name, by which listings can find it."""
    return HARMONIZATIONS.rename(service, caller, harmonization_id, request)


@router.post(
    "/{harmonization_id}/cancel",
    responses=NO_HARMONIZATION | problems({409: "It has already ended."}),
)
def cancel_harmonization(
    service: TheService, caller: Writer, harmonization_id: Id
) -> HarmonizationDocument:
    """Stop a queued or running harmonization. Cancelling twice does no harm."""
    return HARMONIZATIONS.cancel(service, caller, harmonization_id)


@router.delete(
    "/{harmonization_id}",
    status_code=204,
    responses=NO_HARMONIZATION
    | problems({409: "An unfinished job is based on it, or it is a study's latest."}),
)
def delete_harmonization(service: TheService, caller: Writer, harmonization_id: Id) -> None:
    """Delete it with its `alignments`, cancelling it if need be. Its datasets stay.

    The harmonizations that are based on it stay whole.
    """
    HARMONIZATIONS.delete(service, caller, harmonization_id, harmonizations.delete_harmonization)
