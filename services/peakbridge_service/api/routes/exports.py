"""A whole result in one of the library's formats, and the list of those formats."""

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from peakbridge import PeakbridgeError
from peakbridge.export import StudyFormatName
from peakbridge.internal import (
    DeliveryParams,
    ExportSource,
    Polarity,
    Record,
    alignment_tables,
    find_format,
    study_formats,
    write_archive,
)
from peakbridge_service.api.replies.downloads import BYTES, WARNINGS, download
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
        "headers": WARNINGS,
    }
}


class FormatsQuery(DeliveryParams):
    """These are laid over the section `delivery` of the result's parameters."""

    one_ion_per_compound: bool | None = None  # type: ignore[assignment]
    """Of the isotopologues and adducts of one compound, deliver only one."""


class ExportQuery(FormatsQuery):
    format: StudyFormatName = "peakbridge"
    """`peakbridge` is the saved study, which `peakbridge.load` reads. The route `formats` describes
    the others."""


class AlignmentQuery(ViewQuery):
    polarity: Polarity | None = None
    """For `mztab`, where the tables do not show theirs."""


class AlignmentExportQuery(AlignmentQuery):
    format: StudyFormatName = "peakbridge"
    """`peakbridge` is the saved study, which `peakbridge.load` reads. The route `formats` describes
    the others."""


class OfferedFormat(Record):
    """A format in which this server can write such a result."""

    name: str
    """The value for `format` in the route `export`."""
    title: str
    description: str
    warnings: list[str]
    """What its download would warn of, in the header `Peakbridge-Warning`."""
    refusal: str | None
    """Why this result cannot be had in it."""


class OfferedFormats(Record):
    items: list[OfferedFormat]


@router.get(
    "/harmonizations/{harmonization_id}/export",
    tags=["harmonizations"],
    response_class=Response,
    responses=_A_FILE | NOT_HARMONIZED,
)
def export_harmonization(
    stored: TheHarmonization, query: Annotated[ExportQuery, Query()]
) -> Response:
    """The whole study in one format, such as the `delivery` for the researcher."""
    return _as_one_file(_harmonization(stored, query), query.format)


@router.get(
    "/harmonizations/{harmonization_id}/formats", tags=["harmonizations"], responses=NOT_HARMONIZED
)
def list_harmonization_formats(
    stored: TheHarmonization, query: Annotated[FormatsQuery, Query()]
) -> OfferedFormats:
    """The formats of `export`, each with its warnings for this study."""
    return OfferedFormats(items=list(_offers(_harmonization(stored, query))))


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
    return _as_one_file(_alignment(result, query), query.format)


@router.get("/alignments/{alignment_id}/formats", tags=["results"], responses=NO_RESULT)
def list_alignment_formats(
    result: TheResult, query: Annotated[AlignmentQuery, Query()]
) -> OfferedFormats:
    """The formats of `export`, each with its warnings for this alignment."""
    return OfferedFormats(items=list(_offers(_alignment(result, query))))


def _harmonization(stored: TheHarmonization, query: FormatsQuery) -> ExportSource:
    document = stored.document()
    params = DeliveryParams.parse(document.params.get("delivery"))
    source = ExportSource(
        "harmonization", stored.study_tables, stored.whole, params, stored.title, document.version
    )
    return source.with_params(**query.model_dump(exclude={"format"}))


def _alignment(result: TheResult, query: AlignmentQuery) -> ExportSource:
    viewed = result if query.computed else reviewed(result)
    source = ExportSource(
        "alignment",
        lambda: alignment_tables(load_alignment(viewed, [])),
        lambda: load_alignment(viewed),
    )
    return source.with_params(polarity=query.polarity)


def _offers(source: ExportSource) -> Iterator[OfferedFormat]:
    for name, entry in study_formats(source.kind).items():
        try:
            warnings, refusal = entry.write(source).warnings if entry.may_warn else [], None
        except PeakbridgeError as error:
            warnings, refusal = [], str(error)
        yield OfferedFormat(
            name=name,
            title=entry.title,
            description=entry.description,
            warnings=warnings,
            refusal=refusal,
        )


def _as_one_file(source: ExportSource, file_format: str) -> Response:
    export = find_format(file_format, source.kind).write(source)
    name, pieces = next(iter(export.files.items()))
    if len(export.files) > 1:
        name, pieces = f"study.{file_format}.zip", write_archive(export.files.items())
    return download(pieces, name, BYTES, warnings=export.warnings)
