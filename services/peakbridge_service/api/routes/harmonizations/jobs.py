"""Harmonizations as jobs."""

import csv
import io
from functools import partial
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Body, Query, Response
from pydantic import Field, RootModel
from sqlalchemy import Connection

from peakbridge import HarmonizationParams, TableLimits
from peakbridge.internal import (
    MAX_DATASETS,
    Verdict,
    further_tables,
    parse_harmonization_params,
    with_sample_sheet,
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
from peakbridge_service.api.routes.job_lifecycle import JobQuery, JobRoutes
from peakbridge_service.api.state.long_polling import WaitSeconds
from peakbridge_service.api.state.service import TheService
from peakbridge_service.documents import HarmonizationDocument, JobDocument
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.results import harmonizations

router = APIRouter(prefix="/v1/harmonizations", tags=["harmonizations"])

NO_HARMONIZATION = problems({404: "There is no such harmonization."})

_jobs = JobRoutes(
    harmonizations.HARMONIZATION, router.prefix, harmonizations.describe_harmonization
)


class SheetRow(RootModel[dict[str, str | int | float | None]]):
    """A sample's cells, by the names of the sheet's columns."""


class HarmonizationRequest(JsonRequest):
    """Which batches to make one table of, and how."""

    datasets: Annotated[list[Id], Field(max_length=MAX_DATASETS)] = Field([])
    """One or more dataset ids. With `based_on`, those that it lacks are added."""
    params: Annotated[dict[str, Any], object_documented_as(HarmonizationParams)] = Field({})
    """With `based_on`: only what changes."""
    based_on: Id | None = None
    """A harmonization, whose ids and values stay as they are; or an alignment, which with its
    decisions takes the place of the first step."""
    sample_sheet: str | list[SheetRow] | None = None
    """One for all the datasets: the text of a CSV or TSV file, or an object per sample."""
    metadata: GivenMetadata = Field({})

    def sheet_text(self) -> str | None:
        if not isinstance(self.sample_sheet, list):
            return self.sample_sheet
        rows, text = [row.root for row in self.sample_sheet], io.StringIO()
        names = dict.fromkeys(name for row in rows for name in row)
        TableLimits().check("max_workbook_cells", len(rows) * len(names), "cells")
        writer = csv.DictWriter(text, list(names), quoting=csv.QUOTE_ALL)
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()


class HarmonizationEntry(JobDocument):
    """A harmonization in a listing."""

    datasets: list[str]
    based_on: str | None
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

    The job's `alignments` has the id of each polarity's alignment, to which all the routes of an
    alignment apply. A decision on one changes no harmonization; start a new one that is `based_on`
    it.
    """
    check = partial(_checked, service.database, caller.project, request)
    further, sheet = await to_thread.run_sync(check, limiter=service.upload_slots)

    def queue(connection: Connection) -> str:
        base = None
        if request.based_on is not None:
            base = harmonizations.hold_base(connection, caller.project, request.based_on)
        return harmonizations.submit_harmonization(
            connection,
            caller.project,
            [*(base.dataset_ids if base else []), *further],
            parse_harmonization_params(request.params, base.params if base else None),
            base=base,
            sample_sheet=sheet,
            metadata=request.metadata,
        )

    return await _jobs.submit(service, caller, creation, response, queue, wait)


def _checked(
    database: Database, project: str, request: HarmonizationRequest
) -> tuple[list[str], str | None]:
    """The datasets that `based_on` lacks, and the sheet. One that does not fit is refused now."""
    further, text = request.datasets, request.sheet_text()
    sheet = text and text.encode(errors="replace").decode()  # JSON may hold half a character.
    if request.based_on is not None:
        with database.write() as connection:
            earlier = harmonizations.hold_base(connection, project, request.based_on).dataset_ids
        further = [one for one in further if one not in earlier]
        tables = load_tables(database, project, further)
        new = further_tables(load_tables(database, project, earlier), tables)
        further = [one for one, table in zip(further, tables, strict=True) if table in new]
    if sheet is not None:
        with_sample_sheet(load_tables(database, project, further), io.BytesIO(sheet.encode()))
    return further, sheet


@router.get("")
def list_harmonizations(
    service: TheService, caller: Reader, query: Annotated[JobQuery, Query()]
) -> Page[HarmonizationEntry]:
    """The project's harmonizations, newest first."""
    return _jobs.page(service, caller, query, HarmonizationEntry)


@router.get("/{harmonization_id}", responses=NO_HARMONIZATION)
async def get_harmonization(
    service: TheService, caller: Reader, harmonization_id: Id, wait: WaitSeconds = 0
) -> HarmonizationDocument:
    """Status and progress; at the end, the verdict and what came of each step, or the error."""
    return await _jobs.get(service, caller, harmonization_id, wait)


@router.post(
    "/{harmonization_id}/cancel",
    responses=NO_HARMONIZATION | problems({409: "It has already ended."}),
)
def cancel_harmonization(
    service: TheService, caller: Writer, harmonization_id: Id
) -> HarmonizationDocument:
    """Stop a queued or running harmonization. Cancelling twice does no harm."""
    return _jobs.cancel(service, caller, harmonization_id)


@router.delete(
    "/{harmonization_id}",
    status_code=204,
    responses=NO_HARMONIZATION | problems({409: "An unfinished job is based on it."}),
)
def delete_harmonization(service: TheService, caller: Writer, harmonization_id: Id) -> None:
    """Delete it with its `alignments`, cancelling it if need be. Its datasets stay."""
    _jobs.delete(service, caller, harmonization_id, harmonizations.delete_harmonization)
