"""Alignments as jobs."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Response
from pydantic import Field
from sqlalchemy import Connection

from peakbridge.internal import (
    MAX_DATASETS,
    AlignmentParams,
    Polarity,
    Verdict,
    check_request,
    effective_params,
    study_tables,
)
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
from peakbridge_service.api.routes.job_lifecycle import JobName, JobQuery, JobRoutes, Queue
from peakbridge_service.api.state.long_polling import WaitSeconds
from peakbridge_service.api.state.service import TheService
from peakbridge_service.documents import AlignmentDocument, JobDocument
from peakbridge_service.store.feature_tables.datasets import publish_dataset
from peakbridge_service.store.results import alignments
from peakbridge_service.store.results.reading import open_result
from peakbridge_service.store.studies.as_datasets import load_inputs

router = APIRouter(prefix="/v1/alignments", tags=["alignments"])

NO_ALIGNMENT = problems({404: "There is no such alignment."})

_jobs = JobRoutes(alignments.ALIGNMENT, router.prefix, alignments.describe_alignment)


class AlignmentRequest(JsonRequest):
    """What to align, and how."""

    datasets: Annotated[list[Id], Field(max_length=MAX_DATASETS)] = Field([])
    """Two or more ids of datasets, or of finished harmonizations. Each harmonization becomes a new
    dataset of its kept features and corrected values, and `matches` then maps the studies' ids.
    With `based_on`, those that it lacks are added."""
    polarity: Polarity | None = None
    """Which part of the harmonizations to align. It is needed only if they have both, and no other
    input shows which is meant."""
    params: Annotated[dict[str, Any], object_documented_as(AlignmentParams)] = Field({})
    """With `based_on`: only what changes."""
    based_on: Id | None = None
    """An alignment that has succeeded, whose datasets, parameters and decisions are carried on."""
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

    project, based_on = caller.project, request.based_on

    def check() -> Queue:
        database, ids = service.database, request.datasets
        earlier = None if based_on is None else open_result(database, project, based_on)
        known = earlier.dataset_ids if earlier else []
        inputs = load_inputs(database, project, [*known, *ids], request.polarity)
        tables, by_table = [one.table for one in inputs], {one.table: one for one in inputs}
        tables = list(study_tables(tables[: len(known)], tables[len(known) :]))
        params = effective_params(request.params, earlier.params if earlier else None, len(tables))
        check_request(params, [table.name for table in tables])
        dataset_ids = [by_table[table].staged(database, project) for table in tables]

        def queue(connection: Connection) -> str:
            if based_on is not None:
                alignments.hold_base(connection, project, based_on)
            for dataset_id in set(dataset_ids) - {*known, *ids}:
                publish_dataset(connection, dataset_id)
            return alignments.submit_alignment(
                connection, project, dataset_ids, params, request.metadata, based_on
            )

        return queue

    return await _jobs.submit_checked(service, caller, creation, response, check, wait)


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


@router.patch("/{alignment_id}", responses=NO_ALIGNMENT)
def rename_alignment(
    service: TheService, caller: Writer, alignment_id: Id, request: JobName
) -> AlignmentDocument:
    """Give the alignment a name, by which listings can find it."""
    return _jobs.rename(service, caller, alignment_id, request)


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
