"""Making a dataset: from an upload, or from a stored upload that is read again."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from anyio import to_thread
from fastapi import APIRouter, Depends, File, Form, Query, Request, Response, UploadFile
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError
from sqlalchemy import Connection

from peakbridge import ParameterError, TableOptions
from peakbridge.internal import (
    FilePreview,
    Parameters,
    Record,
    describe_faults,
    preview_file,
    sheet_as_csv,
)
from peakbridge_service.api import examples
from peakbridge_service.api.inputs.bodies import check_json_depth, text_of_part
from peakbridge_service.api.inputs.caller import Writer
from peakbridge_service.api.inputs.fields import (
    GivenMetadata,
    Id,
    JsonRequest,
    Name,
    object_documented_as,
)
from peakbridge_service.api.inputs.idempotency import TheCreation
from peakbridge_service.api.routes.datasets.stored import NO_DATASET, dataset_document
from peakbridge_service.api.state.service import Service, TheService
from peakbridge_service.documents import DatasetDocument
from peakbridge_service.errors import ConflictError
from peakbridge_service.store.feature_tables import datasets
from peakbridge_service.store.feature_tables.datasets import FileRole, Upload
from peakbridge_service.store.idempotency import Creation
from peakbridge_service.store.queue.quota import publish_if_room
from peakbridge_service.store.usage import require_quota
from peakbridge_service.worker.children.forking import call_in_child
from peakbridge_service.worker.children.ingest import Reading, inspect_upload, stage_upload

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])
sheet_router = APIRouter(prefix="/v1/sample-sheets", tags=["datasets"])

_PIECE_BYTES = 2**20
_JSON_OBJECT = TypeAdapter(dict[str, Any])
_RESPONSES: dict[int | str, dict[str, Any]] = {
    201: examples.response("The stored dataset.", examples.DATASET),
    200: {"model": DatasetDocument, "description": "With `dry_run`: the reading alone."},
}

_Read = TypeVar("_Read")
_Files = Mapping[FileRole, tuple[str, Iterable[bytes]]]
_FORM_FIELDS = (*get_args(FileRole), "options", "name", "metadata")


class ReadingQuery(Parameters):
    dry_run: bool = False
    """Show the reading, and store nothing."""


_JsonText = Annotated[str | None, BeforeValidator(text_of_part)]


class ReadingRequest(JsonRequest):
    """How to read a table."""

    options: Annotated[dict[str, Any], object_documented_as(TableOptions)] = Field({})
    """They replace the earlier options."""
    name: Name | None = None
    metadata: GivenMetadata = Field({})


async def _check_form(request: Request, _: Writer) -> None:
    """Passed over, a misspelt `options` or a second `file` would give the wrong reading."""
    for name, count in Counter(name for name, _ in (await request.form()).multi_items()).items():
        if name not in _FORM_FIELDS:
            known = ", ".join(_FORM_FIELDS)
            raise ParameterError(f"The form has the unknown field {name[:80]!r}; use {known}.")
        if count > 1:
            raise ParameterError(f"`{name}` is given {count} times; send one table per request.")


@router.post("", status_code=201, responses=_RESPONSES, dependencies=[Depends(_check_form)])
async def create_dataset(
    service: TheService,
    creation: TheCreation,
    response: Response,
    query: Annotated[ReadingQuery, Query()],
    file: Annotated[UploadFile, File(description="The table, as the peak picker wrote it.")],
    companion: Annotated[
        UploadFile | None, File(description="The second file of a format that has two.")
    ] = None,
    sample_sheet: Annotated[
        UploadFile | None, File(description="Class, type, injection order and batch by sample.")
    ] = None,
    spectra: Annotated[
        UploadFile | None, File(description="The features' MS/MS spectra, as MGF or MSP.")
    ] = None,
    options: Annotated[
        _JsonText, Form(description="`TableOptions` as JSON text.", examples=["{}"])
    ] = None,
    name: Annotated[Name | None, Form(description="By default, the file's name.")] = None,
    metadata: Annotated[
        _JsonText, Form(description="Your own labels, as JSON text.", examples=["{}"])
    ] = None,
) -> DatasetDocument:
    """Read a feature table and store it. A 422 names the row, the column and the cure.

    Send a multipart form, with `options` and `metadata` as JSON. A stored dataset never changes.
    """
    request = ReadingRequest.parse(
        {"options": _parsed("options", options), "metadata": _parsed("metadata", metadata)}
    ).model_copy(update={"name": name})
    parts: dict[FileRole, UploadFile | None]
    parts = {"file": file, "companion": companion, "sample_sheet": sample_sheet, "spectra": spectra}
    files: _Files = {
        role: (_safe_filename(part.filename), iter(partial(part.file.read, _PIECE_BYTES), b""))
        for role, part in parts.items()
        if part is not None and (role == "file" or part.filename or part.size)
    }
    return await _answer(
        service, response, partial(_ingest, service, creation, files, request, query.dry_run)
    )


@router.post("/preview")
async def preview_upload(
    service: TheService,
    _: Writer,
    file: Annotated[UploadFile, File(description="A table or a sample sheet.")],
    options: Annotated[
        _JsonText, Form(description="`TableOptions` as JSON text.", examples=["{}"])
    ] = None,
) -> FilePreview:
    """The header and first rows, even of a file that an upload refuses. Nothing is stored."""
    parsed = TableOptions.parse(_parsed("options", options))
    return await _read_unstored(service, file, preview_file, parsed, service.settings.limits)


class SheetText(Record):
    text: str
    """CSV, as a change takes it under `sample_sheet` or `sample_sheets`."""


@sheet_router.post("/read")
async def read_sample_sheet(
    service: TheService,
    _: Writer,
    file: Annotated[UploadFile, File(description="A sample sheet, such as an Excel workbook.")],
) -> SheetText:
    """A sample sheet of any format and encoding, as text. Nothing is stored."""
    return SheetText(text=await _read_unstored(service, file, sheet_as_csv))


async def _read_unstored(
    service: Service, file: UploadFile, reader: Callable[..., _Read], *more: Any
) -> _Read:
    def read() -> _Read:
        pieces = iter(partial(file.file.read, _PIECE_BYTES), b"")
        with tempfile.TemporaryDirectory(prefix="peakbridge-") as folder:
            upload = _spool(Path(folder, "file"), _safe_filename(file.filename), pieces)
            return call_in_child(reader, upload.path, *more)

    return await to_thread.run_sync(read, limiter=service.upload_slots)


@router.post("/{dataset_id}/reread", status_code=201, responses=_RESPONSES | NO_DATASET)
async def reread_dataset(
    service: TheService,
    caller: Writer,
    creation: TheCreation,
    response: Response,
    dataset_id: Id,
    request: ReadingRequest,
    query: Annotated[ReadingQuery, Query()],
) -> DatasetDocument:
    """Read a stored upload with other options, as a new dataset. The earlier one stays."""

    def reread() -> DatasetDocument:
        with service.database.read() as connection:
            name = datasets.get_dataset(connection, caller.project, dataset_id)["name"]
            stored = datasets.stored_files(connection, caller.project, dataset_id)
        if not stored:
            raise ConflictError("A job made this dataset, so it has no upload.", code="no_upload")
        files = {role: (f.filename, f.read(service.database)) for role, f in stored.items()}
        named = request.model_copy(update={"name": request.name or name})
        return _ingest(service, creation, files, named, query.dry_run)

    return await _answer(service, response, reread)


async def _answer(
    service: Service, response: Response, ingest: Callable[[], DatasetDocument]
) -> DatasetDocument:
    document = await to_thread.run_sync(ingest, limiter=service.upload_slots)
    if document.id is None:
        response.status_code = 200
    else:
        response.headers["Location"] = f"{router.prefix}/{document.id}"
    return document


def _ingest(
    service: Service, creation: Creation, files: _Files, request: ReadingRequest, dry_run: bool
) -> DatasetDocument:
    if not dry_run and (earlier := creation.earlier(service.database, "dataset_id")):
        return _stored(service, creation.project, earlier)
    options = TableOptions.parse(request.options)
    if not dry_run:
        with service.database.read() as connection:
            require_quota(connection, service.settings, creation.project)
        service.database.require_free_disk()
    with tempfile.TemporaryDirectory(prefix="peakbridge-") as folder:
        uploads = {role: _spool(Path(folder, role), *file) for role, file in files.items()}
        reading = Reading(uploads, options, request.name, request.metadata)
        if dry_run:
            summary = call_in_child(inspect_upload, service.settings, reading)
            return DatasetDocument(**dict(summary), metadata=request.metadata)
        dataset_id = call_in_child(stage_upload, service.settings, reading, creation.project)

    def publish(connection: Connection) -> str:
        publish_if_room(connection, service.settings, creation.project, dataset_id)
        return dataset_id

    published = None
    try:
        published = creation.once(service.database, "dataset_id", publish)
    finally:
        if published != dataset_id:  # It was refused, or a repeat of the request was quicker.
            datasets.discard_staged(service.database, dataset_id)
    return _stored(service, creation.project, published)


def _stored(service: Service, project: str, dataset_id: str) -> DatasetDocument:
    with service.database.read() as connection:
        return dataset_document(datasets.get_dataset(connection, project, dataset_id))


def _spool(folder: Path, filename: str, pieces: Iterable[bytes]) -> Upload:
    folder.mkdir()
    with (folder / filename).open("wb") as file:
        file.writelines(pieces)
    return Upload(folder / filename, filename)


def _safe_filename(given: str | None) -> str:
    """The last part of the name, in a form that any file system takes."""
    last = re.split(r"[/\\]", given or "")[-1]
    plain = re.sub(r"[\x00-\x1f\x7f]", "_", last).encode(errors="replace")[-200:]
    return plain.decode(errors="ignore").strip(". ") or "table"


def _parsed(field: str, text: str | None) -> dict[str, Any]:
    check_json_depth((text or "").encode(errors="replace"))
    try:
        return _JSON_OBJECT.validate_json(text or "{}")
    except ValidationError as error:
        cause = describe_faults(error)
        raise ParameterError(f"`{field}` must be a JSON object, as text. {cause}") from None
