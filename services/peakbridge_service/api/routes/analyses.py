"""Analyses as jobs, and their results."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, Self

from anyio import to_thread
from fastapi import APIRouter, Body, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import ConfigDict, Field, model_validator
from sqlalchemy import Connection

from peakbridge.analysis import AnalysisParams
from peakbridge.export import FORMATS, FormatName
from peakbridge.internal import (
    Parameters,
    Record,
    Role,
    Verdict,
    check_samples,
    merged_samples,
    parse_analysis_params,
)
from peakbridge_service.api import examples
from peakbridge_service.api.inputs.caller import Reader, Writer
from peakbridge_service.api.inputs.fields import (
    GivenMetadata,
    Id,
    JsonRequest,
    Name,
    object_documented_as,
)
from peakbridge_service.api.inputs.idempotency import TheCreation
from peakbridge_service.api.replies.downloads import FrameRows, page_or_file, serve_rows
from peakbridge_service.api.replies.paging import Page, RowQuery
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.routes.alignments.reports import report_response
from peakbridge_service.api.routes.job_lifecycle import JobName, JobQuery, JobRoutes
from peakbridge_service.api.state.long_polling import WaitSeconds
from peakbridge_service.api.state.service import TheService
from peakbridge_service.documents import AnalysisDocument, JobDocument
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.results import analyses
from peakbridge_service.store.results.alignments import hold_base
from peakbridge_service.store.results.reading import open_result
from peakbridge_service.worker.children.drawing import draw_analysis
from peakbridge_service.worker.children.forking import call_in_child

router = APIRouter(prefix="/v1/analyses", tags=["analyses"])

_NO_ANALYSIS = problems({404: "There is no such analysis."})
_NO_REPORT = _NO_ANALYSIS | problems({409: "It has not succeeded, or has no verdict."})

_jobs = JobRoutes(analyses.ANALYSIS, router.prefix, analyses.describe_analysis)


class AnalysisRequest(JsonRequest):
    """One operation, on a dataset or on an alignment's merged table."""

    dataset: Id | None = None
    alignment: Id | None = None
    """One that has succeeded."""
    params: Annotated[dict[str, Any], object_documented_as(AnalysisParams)]
    name: Name | None = None
    """Of the new dataset, if the operation makes one."""
    metadata: GivenMetadata = Field({})

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.dataset is None) == (self.alignment is None):
            raise ValueError("give either `dataset` or `alignment`")
        return self


class AnalysisEntry(JobDocument):
    """An analysis in a listing."""

    datasets: list[str]
    alignment: str | None
    verdict: Verdict | None = None
    """Of a correction or a quality check that has succeeded."""


class AnalysisQuery(RowQuery):
    format: FormatName | None = None
    """All rows as one file, in place of a page."""


class AnalysisRow(Record):
    """A feature (`row`, `key`, `id`, `mz`, `rt`) with the operation's findings, or an edge."""

    model_config = ConfigDict(extra="allow")


class AnalysisSample(Record):
    """A sample. After these come its class, its type and the sample sheet's other columns."""

    model_config = ConfigDict(extra="allow")

    sample: str
    role: Role
    batch: str | None
    injection_order: int | None
    flags: str
    """What is amiss, with `;` between: `failed`, for one."""


@router.post(
    "",
    status_code=202,
    responses=problems({404: "An id is unknown.", 409: "The alignment has no result."}),
)
async def create_analysis(
    service: TheService,
    caller: Writer,
    creation: TheCreation,
    response: Response,
    request: Annotated[AnalysisRequest, Body(openapi_examples=examples.ANALYSIS_REQUESTS)],
    wait: WaitSeconds = 0,
) -> AnalysisDocument:
    """Start a correction, a quality check, a conversion, an annotation, a search or a network.

    Any new table is stored as the dataset `new_dataset`. It has the job's metadata, with the job's
    id under `analysis`, but no uploaded file.
    """
    params = await to_thread.run_sync(_checked_params, service.database, caller.project, request)

    def queue(connection: Connection) -> str:
        dataset_ids: Sequence[str] = [request.dataset] if request.dataset else []
        if request.alignment is not None:
            dataset_ids = hold_base(connection, caller.project, request.alignment)
        return analyses.submit_analysis(
            connection,
            caller.project,
            dataset_ids,
            params,
            alignment_id=request.alignment,
            name=request.name,
            metadata=request.metadata,
        )

    return await _jobs.submit(service, caller, creation, response, queue, wait)


def _checked_params(database: Database, project: str, request: AnalysisRequest) -> Parameters:
    """Refuse now what the samples alone show to be impossible, such as drift without an order."""
    params = parse_analysis_params(request.params)
    if request.dataset is not None:
        (table,) = load_tables(database, project, [request.dataset])
        check_samples(table.summary.samples, params)
    if request.alignment is not None:
        result = open_result(database, project, request.alignment)
        # If a dataset was set aside, only the job knows which samples are in the merged table.
        if all(link.quality.verdict != "failed" for link in result.document().links):
            check_samples([one for own in merged_samples(result.tables()) for one in own], params)
    return params


@router.get("")
def list_analyses(
    service: TheService, caller: Reader, query: Annotated[JobQuery, Query()]
) -> Page[AnalysisEntry]:
    """The project's analyses, newest first."""
    return _jobs.page(service, caller, query, AnalysisEntry)


@router.get(
    "/{analysis_id}",
    responses={
        200: examples.response("The analysis.", examples.CORRECTION),
        **_NO_ANALYSIS,
    },
)
async def get_analysis(
    service: TheService, caller: Reader, analysis_id: Id, wait: WaitSeconds = 0
) -> AnalysisDocument:
    """Status and progress; at the end, the verdict, stats and any new dataset, or the error."""
    return await _jobs.get(service, caller, analysis_id, wait)


@router.get(
    "/{analysis_id}/results",
    responses=page_or_file(FORMATS.values(), AnalysisRow)
    | _NO_ANALYSIS
    | problems({409: "The analysis has not succeeded."}),
)
def list_analysis_results(
    service: TheService, caller: Reader, analysis_id: Id, query: Annotated[AnalysisQuery, Query()]
) -> Response:
    """A line per feature, hit or edge. The columns depend on the operation."""
    rows = analyses.open_analysis(service.database, caller.project, analysis_id)
    return serve_rows(rows, "results", query, query.format)


@router.get(
    "/{analysis_id}/samples", responses=page_or_file(FORMATS.values(), AnalysisSample) | _NO_REPORT
)
def list_analysis_samples(
    service: TheService, caller: Reader, analysis_id: Id, query: Annotated[AnalysisQuery, Query()]
) -> Response:
    """Of a correction or a quality check: each sample's role and flags, in the table's order."""
    samples = analyses.open_analysis(service.database, caller.project, analysis_id).samples()
    return serve_rows(FrameRows(samples), "samples", query, query.format)


@router.get("/{analysis_id}/report", response_class=HTMLResponse, responses=_NO_REPORT)
async def get_analysis_report(service: TheService, caller: Reader, analysis_id: Id) -> Response:
    """Of a correction or a quality check: one HTML file with the verdict, plots and filters."""

    def open_stored() -> None:
        analyses.open_analysis(service.database, caller.project, analysis_id).require_verdict()

    await to_thread.run_sync(open_stored)
    draw = partial(draw_analysis, service.settings, caller.project, analysis_id)
    page = await to_thread.run_sync(call_in_child, draw, limiter=service.drawing_slots)
    return report_response(page)


@router.patch("/{analysis_id}", responses=_NO_ANALYSIS)
def rename_analysis(
    service: TheService, caller: Writer, analysis_id: Id, request: JobName
) -> AnalysisDocument:
    """Give the analysis a name, by which listings can find it."""
    return _jobs.rename(service, caller, analysis_id, request)


@router.post(
    "/{analysis_id}/cancel", responses=_NO_ANALYSIS | problems({409: "It has already ended."})
)
def cancel_analysis(service: TheService, caller: Writer, analysis_id: Id) -> AnalysisDocument:
    """Stop a queued or running analysis. Cancelling twice does no harm."""
    return _jobs.cancel(service, caller, analysis_id)


@router.delete("/{analysis_id}", status_code=204, responses=_NO_ANALYSIS)
def delete_analysis(service: TheService, caller: Writer, analysis_id: Id) -> None:
    """Delete the analysis and its results, cancelling it if need be. Its new dataset stays."""
    _jobs.delete(service, caller, analysis_id)
