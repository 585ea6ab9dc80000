"""Alignments as jobs."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Response
from pydantic import Field
from sqlalchemy import Connection

from peakbridge import ParameterError
from peakbridge.internal import MAX_DATASETS, AlignmentParams, Verdict, effective_params
from peakbridge_service.api import examples
from peakbridge_service.api.inputs.caller import Reader, Writer
from peakbridge_service.api.inputs.fields import (
    GivenMetadata,
    Id,
    JsonRequest,
    object_documented_as,
)
from peakbridge_service.api.inputs.idempotency import TheCreation
from peakbridge_service.api.replies.paging import Page
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.routes.job_lifecycle import JobQuery, JobRoutes
from peakbridge_service.api.state.long_polling import WaitSeconds
from peakbridge_service.api.state.service import TheService
from peakbridge_service.documents import AlignmentDocument, JobDocument
from peakbridge_service.store.results import alignments

router = APIRouter(prefix="/v1/alignments", tags=["alignments"])

NO_ALIGNMENT = problems({404: "There is no such alignment."})

_jobs = JobRoutes(alignments.ALIGNMENT, router.prefix, alignments.describe_alignment)


class AlignmentRequest(JsonRequest):
    """What to align, and how."""

    datasets: Annotated[list[Id], Field(max_length=MAX_DATASETS)] = Field([])
    """Two or more dataset ids. With `based_on`: none, or those that extend the study."""
    params: Annotated[dict[str, Any], object_documented_as(AlignmentParams)] = Field({})
    """With `based_on`: only what changes."""
    based_on: Id | None = None
    """An alignment that has succeeded, whose datasets and parameters this one starts from."""
    metadata: GivenMetadata = Field({})


class AlignmentEntry(JobDocument):
    """An alignment in a listing."""

    datasets: list[str]
    based_on: str | None
    verdict: Verdict | None


@router.post(
    "",
    status_code=202,
    responses={
        202: examples.response("Accepted; `Location` leads to it.", examples.QUEUED_ALIGNMENT),
        **problems({404: "An id is unknown.", 409: "`based_on` has no result."}),
    },
)
async def create_alignment(
    service: TheService,
    caller: Writer,
    creation: TheCreation,
    response: Response,
    request: Annotated[AlignmentRequest, Body(openapi_examples=examples.ALIGNMENT_REQUESTS)],
    wait: WaitSeconds = 0,
) -> AlignmentDocument:
    """Start an alignment. Once accepted, it is certain to end, whatever process dies."""

    def queue(connection: Connection) -> str:
        earlier: list[str] = []
        base = None
        if request.based_on is not None:
            earlier, base = alignments.hold_base(connection, caller.project, request.based_on)
        dataset_ids = _all_datasets(earlier, request.datasets)
        params = effective_params(request.params, base, len(dataset_ids))
        return alignments.submit_alignment(
            connection, caller.project, dataset_ids, params, request.metadata, request.based_on
        )

    return await _jobs.submit(service, caller, creation, response, queue, wait)


def _all_datasets(earlier: list[str], given: list[str]) -> list[str]:
    """The earlier datasets, then the further ones. `given` may start by repeating the earlier."""
    further = given[len(earlier) :] if given[: len(earlier)] == earlier else given
    if repeated := set(earlier) & set(further):
        raise ParameterError(
            f"The dataset {min(repeated)} is already in the alignment that this one is based on. "
            "List only the further datasets, or all of them with the earlier ones first, in order."
        )
    return earlier + further


@router.get("")
def list_alignments(
    service: TheService, caller: Reader, query: Annotated[JobQuery, Query()]
) -> Page[AlignmentEntry]:
    """The project's alignments, newest first."""
    return _jobs.page(service, caller, query, AlignmentEntry)


@router.get(
    "/{alignment_id}",
    responses={200: examples.response("The alignment.", examples.ALIGNMENT), **NO_ALIGNMENT},
)
async def get_alignment(
    service: TheService, caller: Reader, alignment_id: Id, wait: WaitSeconds = 0
) -> AlignmentDocument:
    """Status and progress; at the end, the verdict and stats, or the error."""
    return await _jobs.get(service, caller, alignment_id, wait)


@router.post(
    "/{alignment_id}/cancel", responses=NO_ALIGNMENT | problems({409: "It has already ended."})
)
def cancel_alignment(service: TheService, caller: Writer, alignment_id: Id) -> AlignmentDocument:
    """Stop a queued or running alignment. Cancelling twice does no harm."""
    return _jobs.cancel(service, caller, alignment_id)


@router.delete(
    "/{alignment_id}",
    status_code=204,
    responses=NO_ALIGNMENT | problems({409: "An unfinished job is based on it."}),
)
def delete_alignment(service: TheService, caller: Writer, alignment_id: Id) -> None:
    """Delete the alignment and its result, cancelling it if need be. Its datasets stay."""
    _jobs.delete(service, caller, alignment_id)
