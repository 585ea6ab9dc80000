"""A harmonization as a version: what defines it, what it changed, and erasing what it withdrew."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from peakbridge import ParameterError
from peakbridge.export import FORMATS
from peakbridge.internal import Parameters, Record, follow_id, given_params, read_changes
from peakbridge.review import Decision
from peakbridge_service.api.inputs.caller import Writer
from peakbridge_service.api.replies.downloads import FrameRows, page_or_file, serve_rows
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.routes.harmonizations.results import (
    NOT_HARMONIZED,
    StudyTableQuery,
    TheHarmonization,
)
from peakbridge_service.documents import Erasure
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.feature_tables.datasets import origins_of
from peakbridge_service.store.results.harmonizations import StoredHarmonization
from peakbridge_service.store.studies.erasure import erase_withdrawn

router = APIRouter(
    prefix="/v1/harmonizations/{harmonization_id}",
    tags=["harmonizations"],
    responses=NOT_HARMONIZED,
)

NOT_ERASED = problems({409: "No sample is withdrawn, or something that holds one is still needed."})


class ChangeLine(Record):
    """One difference from the version before. In a first version, everything is `added`."""

    kind: str
    """`feature`, `name`, `sample`, `dataset`, `library` or `parameter`."""
    id: str
    """The feature's id, or the name of the sample, dataset, library or parameter."""
    change: str
    """What became of it, such as `added`, `withdrawn` or `retired`."""
    successor: str
    """What takes its place, if anything does."""
    detail: str


class RetiredId(Record):
    """An id that a feature had in an earlier version, and that will never be used again."""

    id: int
    successor: int | None
    """The feature that took over its rows, which may since have been retired itself."""
    version: int
    """The number of the version that retired it."""


class FollowedId(Record):
    """What became of a feature of this or any earlier version."""

    feature_id: int
    current_id: int | None
    """Its id in this version, which is the same unless it was retired. Null if it has no successor,
    because the datasets that held it were removed."""


class DefinedDataset(Record):
    """A dataset of a version."""

    dataset: int
    """Its number in this version, from 1."""
    name: str
    """Its name in the study, which never changes."""
    id: str
    upload: str
    """The id under which it was uploaded. It differs from `id` once samples are withdrawn from it.
    """


class DefinedLibrary(Record):
    """A compound library of a version."""

    name: str
    sha256: str | None
    entries: int


class DefinedSheet(Record):
    """A sample sheet, without the lines that a later sheet repeats or that were withdrawn."""

    header: list[str]
    rows: list[list[str]]


class DefinitionDocument(Record):
    """All that has been said of a study, up to one version."""

    harmonization: str
    version_number: int
    datasets: list[DefinedDataset]
    params: dict[str, Any]
    """Only those that were set. The harmonization has them with the defaults filled in."""
    sample_sheets: list[DefinedSheet]
    """Each is laid over those before it."""
    decisions: list[Decision]
    """The decisions of review that it follows, with the datasets numbered as in this version."""
    withdrawn: list[str]
    """The names that the withdrawn samples had."""
    libraries: list[DefinedLibrary]


class ErasureQuery(Parameters):
    dry_run: bool = False
    """Only say what would be deleted."""


def definition_document(stored: StoredHarmonization) -> DefinitionDocument:
    definition, dataset_ids = stored.definition(), stored.dataset_ids()
    with stored.database.read() as connection:
        uploads = origins_of(connection, dataset_ids)
    described = zip(definition.datasets, dataset_ids, uploads, strict=True)
    return DefinitionDocument(
        harmonization=stored.job_id,
        version_number=definition.version,
        datasets=[
            DefinedDataset(dataset=number, name=name, id=dataset_id, upload=upload)
            for number, (name, dataset_id, upload) in enumerate(described, 1)
        ],
        params=given_params(definition.params),
        sample_sheets=[
            DefinedSheet(header=one.sheet.header, rows=one.sheet.rows) for one in definition.sheets
        ],
        decisions=definition.decisions,
        withdrawn=definition.withdrawn,
        libraries=[
            DefinedLibrary(
                name=one.name, sha256=one.summary.sha256, entries=one.summary.stats.input_size
            )
            for one in definition.libraries
        ],
    )


@router.get("/changes", responses=page_or_file(FORMATS.values(), ChangeLine))
def list_changes(stored: TheHarmonization, query: Annotated[StudyTableQuery, Query()]) -> Response:
    """What differs from the version before. A result of release 0.2.0 has no lines."""
    return serve_rows(FrameRows(read_changes(stored.folder)[0]), "changes", query, query.format)


@router.get("/retired", responses=page_or_file(FORMATS.values(), RetiredId))
def list_retired(stored: TheHarmonization, query: Annotated[StudyTableQuery, Query()]) -> Response:
    """Every id that this or an earlier version has retired, even if that version is deleted."""
    return serve_rows(FrameRows(read_changes(stored.folder)[1]), "retired", query, query.format)


@router.get(
    "/follow/{feature_id}",
    responses=problems({404: "There is no such harmonization, or no version has had that id."}),
)
def follow_feature(
    stored: TheHarmonization, feature_id: Annotated[int, Path(ge=1, le=2**31)]
) -> FollowedId:
    """Follow a feature's id from any earlier version to this one."""
    features, retired = stored.study_tables().features, read_changes(stored.folder)[1]
    try:
        current_id = follow_id(feature_id, features, retired)
    except ParameterError as unknown:
        raise NotFoundError(str(unknown), code="feature_not_found") from None
    return FollowedId(feature_id=feature_id, current_id=current_id)


@router.get("/definition")
def get_definition(stored: TheHarmonization) -> DefinitionDocument:
    """The datasets, parameters, sample sheets, decisions and withdrawals that make this version."""
    return definition_document(stored)


@router.post("/erase", responses=NOT_ERASED)
def erase_from_harmonization(
    _: Writer, stored: TheHarmonization, query: Annotated[ErasureQuery, Query()]
) -> Erasure:
    """Erase from the server the samples that are withdrawn from this version, which stays whole.

    These go, all or none: the study's datasets that hold such a sample, other uploads of the same
    files, every job of the project that reads one of them, and the datasets that analyses made of
    them. A dataset that stays loses its uploaded file or sample sheet if that has the sample.

    The sample's name stays on record, so that it cannot come back unnoticed. The call is refused if
    an unfinished job, a pending change or another study's latest version holds the sample.
    """
    return erase_withdrawn(stored, dry_run=query.dry_run)
