"""A whole result as one file: its three tables in a format of the field, or the saved study."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from peakbridge.export import StudyFormatName, export_study
from peakbridge.internal import (
    SAVED_NAME,
    Files,
    Parameters,
    Polarity,
    saved_bytes,
    study_files,
    write_archive,
)
from peakbridge_service.api.replies.downloads import BYTES, download
from peakbridge_service.api.routes.alignments.queries import ViewQuery
from peakbridge_service.api.routes.alignments.results import NO_RESULT, TheResult
from peakbridge_service.api.routes.harmonizations.results import NOT_HARMONIZED, TheHarmonization
from peakbridge_service.store.results.reading import load_alignment
from peakbridge_service.store.review.reviewed import reviewed

router = APIRouter(prefix="/v1")

_A_FILE: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The file; a ZIP file where a format has several.",
        "content": {BYTES: {}},
    }
}


class ExportQuery(Parameters):
    format: Literal[StudyFormatName, "peakbridge"] = "peakbridge"
    """`peakbridge` is the saved study, which `peakbridge.load` reads. `xlsx` and `workbook` are one
    workbook of three sheets, and `w4m` the three files of Workflow4Metabolomics."""
    polarity: Polarity | None = None
    """For `mztab`, where the tables do not show theirs."""


class AlignmentExportQuery(ExportQuery, ViewQuery):
    pass


@router.get(
    "/harmonizations/{harmonization_id}/export",
    tags=["harmonizations"],
    response_class=Response,
    responses=_A_FILE | NOT_HARMONIZED,
)
def export_harmonization(
    stored: TheHarmonization, query: Annotated[ExportQuery, Query()]
) -> Response:
    """Abundances, features and samples together."""
    if query.format == "peakbridge":
        return download(saved_bytes(stored.whole()), SAVED_NAME, BYTES)
    files = study_files(stored.study_tables(), query.format, query.polarity)
    return _as_one_file(files, query.format)


@router.get(
    "/alignments/{alignment_id}/export",
    tags=["results"],
    response_class=Response,
    responses=_A_FILE | NO_RESULT,
)
def export_alignment(
    result: TheResult, query: Annotated[AlignmentExportQuery, Query()]
) -> Response:
    """The merged table as abundances, features and samples, neither corrected nor filtered."""
    result = result if query.computed else reviewed(result)
    if query.format == "peakbridge":
        return download(saved_bytes(load_alignment(result)), SAVED_NAME, BYTES)
    files = export_study(load_alignment(result, []), query.format, polarity=query.polarity)
    return _as_one_file(files, query.format)


def _as_one_file(files: Files, file_format: str) -> Response:
    if len(files) > 1:
        return download(write_archive(files.items()), f"study.{file_format}.zip", BYTES)
    ((name, pieces),) = files.items()
    return download(pieces, name, BYTES)
