"""Named studies and their versions."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Response
from pydantic import Field
from sqlalchemy import Connection

from peakbridge_service.api.inputs.caller import Reader, Writer
from peakbridge_service.api.inputs.changes import VersionRequest
from peakbridge_service.api.inputs.fields import GivenMetadata, Id, JsonRequest, Name
from peakbridge_service.api.inputs.idempotency import TheCreation
from peakbridge_service.api.replies.paging import ListQuery, Page, list_page
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.routes.harmonizations.amending import (
    NOT_ERASED,
    DefinitionDocument,
    ErasureQuery,
    definition_document,
)
from peakbridge_service.api.routes.harmonizations.jobs import HARMONIZATIONS, HarmonizationEntry
from peakbridge_service.api.routes.job_lifecycle import JobQuery, Queue
from peakbridge_service.api.state.long_polling import WaitSeconds
from peakbridge_service.api.state.service import Service, TheService
from peakbridge_service.documents import Erasure, HarmonizationDocument, StudyDocument
from peakbridge_service.errors import ConflictError
from peakbridge_service.store.results.harmonizations import StoredHarmonization, open_harmonization
from peakbridge_service.store.studies import named
from peakbridge_service.store.studies.erasure import erase_withdrawn
from peakbridge_service.store.studies.planning import study_bases
from peakbridge_service.store.studies.versions import CheckedChange
from peakbridge_service.store.usage import require_quota

router = APIRouter(prefix="/v1/studies", tags=["studies"])

NO_STUDY = problems({404: "There is no such study."})

_VERSION_REQUESTS = {
    "sheet": {
        "summary": "A corrected line of the sample sheet",
        "value": {"sample_sheet": [{"sample": "S07", "class": "control"}]},
    },
    "withdrawal": {"summary": "A sample is withdrawn", "value": {"withdraw": ["S07"]}},
    "refit": {"summary": "Everything afresh, under the same ids", "value": {"refit": True}},
}


class StudyName(JsonRequest):
    name: Annotated[Name, Field(examples=["Plasma cohort"])]
    """What people call it. Two studies may have the same name."""


class StudyRequest(StudyName):
    """A new study, which has no version unless `harmonization` gives it one."""

    harmonization: Id | None = None
    """A harmonization that has succeeded, which becomes the first version."""
    metadata: GivenMetadata = Field({})


class StudyQuery(ListQuery):
    name: Name | None = None
    """Keep the studies that have exactly this name."""
    search: Name | None = None
    """Keep the studies whose name holds this text, in any case."""


def fetch_study(service: Service, project: str, study_id: str) -> StudyDocument:
    with service.database.read() as connection:
        return StudyDocument.model_validate(named.get_study(connection, project, study_id))


def _latest(service: Service, project: str, study_id: str) -> StoredHarmonization:
    if (latest := fetch_study(service, project, study_id).latest) is None:
        raise ConflictError("The study has no version yet.", code="no_result")
    return open_harmonization(service.database, project, latest)


@router.post(
    "",
    status_code=201,
    responses=problems(
        {404: "`harmonization` is unknown.", 409: "It has no result, or is in another study."}
    ),
)
def create_study(
    service: TheService,
    caller: Writer,
    creation: TheCreation,
    response: Response,
    request: StudyRequest,
) -> StudyDocument:
    """Create a study: a name under which the server keeps track of the latest version."""

    def create(connection: Connection) -> str:
        require_quota(connection, service.settings, caller.project)
        return named.create_study(
            connection, caller.project, request.name, request.metadata, request.harmonization
        )

    study_id = creation.once(service.database, "study_id", create)
    response.headers["Location"] = f"{router.prefix}/{study_id}"
    return fetch_study(service, caller.project, study_id)


@router.get("")
def list_studies(
    service: TheService, caller: Reader, query: Annotated[StudyQuery, Query()]
) -> Page[StudyDocument]:
    """The project's studies, newest first."""
    with service.database.read() as connection:
        rows = named.list_studies(
            connection,
            caller.project,
            name=query.name,
            search=query.search,
            metadata=query.metadata,
            before=query.cursor,
            limit=query.limit + 1,
        )
    return list_page(rows, query.limit, StudyDocument.model_validate)


@router.get("/{study_id}", responses=NO_STUDY)
def get_study(service: TheService, caller: Reader, study_id: Id) -> StudyDocument:
    """The study, with the id of its `latest` version."""
    return fetch_study(service, caller.project, study_id)


@router.patch("/{study_id}", responses=NO_STUDY)
def rename_study(
    service: TheService, caller: Writer, study_id: Id, request: StudyName
) -> StudyDocument:
    """Give the study another name."""
    with service.database.write() as connection:
        named.rename_study(connection, caller.project, study_id, request.name)
    return fetch_study(service, caller.project, study_id)


@router.delete(
    "/{study_id}",
    status_code=204,
    responses=NO_STUDY | problems({409: "An unfinished job of no study is based on a version."}),
)
def delete_study(service: TheService, caller: Writer, study_id: Id) -> None:
    """Delete the study with all its versions, cancelling those under way. Its datasets stay."""
    # Apart, so that a worker in the middle of saving finds its lease gone and rolls back.
    for step in named.cancel_versions, named.delete_study:
        with service.database.write() as connection:
            step(connection, caller.project, study_id)


@router.post(
    "/{study_id}/versions", status_code=202, responses=problems({404: "An id is unknown."})
)
async def create_version(
    service: TheService,
    caller: Writer,
    creation: TheCreation,
    response: Response,
    study_id: Id,
    request: Annotated[VersionRequest, Body(openapi_examples=_VERSION_REQUESTS)],
    wait: WaitSeconds = 0,
) -> HarmonizationDocument:
    """Start the study's next version, which is a harmonization with all the routes of one.

    A study's jobs run one at a time, in the order in which they were accepted. Each lays its change
    over the version that is `latest` when it starts, and follows the decisions that have been made
    on that one's `alignments`. A job that fails, or whose verdict is `failed`, changes nothing.
    """

    def check() -> Queue:
        fetch_study(service, caller.project, study_id)
        latest, expected = study_bases(service.database, caller.project, study_id)
        checked = CheckedChange.of(expected, latest.pinned(request.stored()))
        return lambda connection: checked.submit_version(connection, request.metadata, study_id)

    return await HARMONIZATIONS.submit_checked(service, caller, creation, response, check, wait)


@router.get("/{study_id}/versions", responses=NO_STUDY)
def list_versions(
    service: TheService, caller: Reader, study_id: Id, query: Annotated[JobQuery, Query()]
) -> Page[HarmonizationEntry]:
    """The study's harmonizations, newest first, with those that are unfinished or have failed."""
    fetch_study(service, caller.project, study_id)
    return HARMONIZATIONS.page(service, caller, query, HarmonizationEntry, study_id)


@router.delete(
    "/{study_id}/versions/{harmonization_id}",
    status_code=204,
    responses=problems({404: "The study has no such version.", 409: "It is still needed."}),
)
def delete_version(service: TheService, caller: Writer, study_id: Id, harmonization_id: Id) -> None:
    """Delete a version, cancelling it if need be. This alone can take back the `latest` one.

    The version before it is then the latest again. Take back only what you have not delivered: the
    ids that it was the first to use will be given to other features.
    """
    with service.database.write() as connection:
        named.cancel_version(connection, caller.project, study_id, harmonization_id)
    with service.database.write() as connection:
        named.delete_version(connection, caller.project, study_id, harmonization_id)
    service.dispatcher.notify()


@router.get(
    "/{study_id}/definition", responses=NO_STUDY | problems({409: "It has no version yet."})
)
def get_study_definition(service: TheService, caller: Reader, study_id: Id) -> DefinitionDocument:
    """All that has been said of the study, as of its latest version."""
    return definition_document(_latest(service, caller.project, study_id))


@router.post("/{study_id}/erase", responses=NO_STUDY | NOT_ERASED)
def erase_from_study(
    service: TheService, caller: Writer, study_id: Id, query: Annotated[ErasureQuery, Query()]
) -> Erasure:
    """Erase the samples that are withdrawn from the latest version, which stays whole.

    See `POST /v1/harmonizations/{harmonization_id}/erase` for what goes.
    """
    with service.database.read() as connection:
        named.require_rest(named.get_study(connection, caller.project, study_id))
    return erase_withdrawn(_latest(service, caller.project, study_id), dry_run=query.dry_run)
