"""Errors as RFC 9457 problem documents. Exceptions get their statuses here and nowhere else."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic_core import to_json
from starlette.exceptions import HTTPException

from peakbridge import PeakbridgeError, TableError
from peakbridge.internal import Record
from peakbridge_service.api.inputs.bodies import BodyError
from peakbridge_service.api.inputs.fields import PATTERNS_IN_WORDS
from peakbridge_service.errors import (
    BusyError,
    ConflictError,
    ForbiddenError,
    NotFoundError,
    SetupError,
)
from peakbridge_service.logs import context_field
from peakbridge_service.store.engine.outages import (
    CURE_FOR_TIMEOUT,
    UNAVAILABLE,
    ReadOnlyError,
    cause_of,
    is_disk_full,
    is_timeout,
)
from peakbridge_service.worker.children.forking import ChildDiedError
from peakbridge_service.worker.children.memory import OutOfMemoryError

_log = logging.getLogger(__name__)

PROBLEM_MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "2"}

STATUSES: dict[type[PeakbridgeError], int] = {
    ForbiddenError: 403,
    NotFoundError: 404,
    ConflictError: 409,
    BusyError: 429,
    SetupError: 503,
    OutOfMemoryError: 507,
    PeakbridgeError: 422,
}

_FAULTS_SHOWN = 10
_NO_ROUTE = "There is no such route. Check the address; the server lists its routes at /docs."


class Problem(Record):
    """An error. Branch on `code`; show `detail`."""

    type: str = "about:blank"
    title: str
    status: int
    code: str
    """Stable from release to release."""
    detail: str
    """The cause and the cure."""
    request_id: str | None = None
    """Finds the request in the server's log."""
    row: int | None = None
    """For a fault in a table: the feature row, from 1."""
    column: str | None = None
    """For a fault in a table: the column."""


def problem_response(
    status: int, code: str, detail: str, headers: Mapping[str, str] | None = None, **place: Any
) -> Response:
    problem = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        code=code,
        detail=detail.encode(errors="replace").decode(),  # JSON input can hold lone surrogates.
        request_id=context_field("request_id"),
        **place,
    )
    return Response(to_json(problem, exclude_none=True), status, headers, PROBLEM_MEDIA_TYPE)


def problems(descriptions: Mapping[int | str, str]) -> dict[int | str, dict[str, Any]]:
    """A route's errors, for the contract."""
    return {
        status: {"model": Problem, "description": text} for status, text in descriptions.items()
    }


def handle_errors(app: FastAPI) -> None:
    app.exception_handler(PeakbridgeError)(_refusal)
    app.exception_handler(RequestValidationError)(_invalid_request)
    app.exception_handler(HTTPException)(_http_error)
    app.exception_handler(ChildDiedError)(_reader_died)
    for unavailable in UNAVAILABLE:
        app.exception_handler(unavailable)(database_down)


async def _refusal(_: Request, error: PeakbridgeError) -> Response:
    status = next(STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES)
    place = {"row": error.row, "column": error.column} if isinstance(error, TableError) else {}
    headers = RETRY_SOON if status in (429, 503) else None
    return problem_response(status, error.code, str(error), headers, **place)


async def _invalid_request(_: Request, error: RequestValidationError) -> Response:
    faults = dict.fromkeys(map(_describe_fault, error.errors()[:_FAULTS_SHOWN]))
    return problem_response(422, "invalid_request", "; ".join(faults))


def _describe_fault(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "json_invalid" and fault["loc"][:1] == ("body",):
        return f"{_place(fault)}: not valid JSON ({fault['ctx']['error']})"
    if fault["loc"] == ("body",) and isinstance(fault["input"], bytes):
        return "body: send it as JSON, with the header Content-Type: application/json"
    if fault["loc"] == ("body", "file") or "Expected UploadFile" in fault["msg"]:
        part = fault["loc"][-1]
        return f"{part}: send it as a file of a multipart form, as with curl -F {part}=@PATH"
    if cure := PATTERNS_IN_WORDS.get(fault.get("ctx", {}).get("pattern")):
        return f"{_place(fault)}: {cure}"
    return f"{_place(fault)}: {fault['msg'].removeprefix('Value error, ')}"


def _place(fault: Mapping[str, Any]) -> str:
    return ".".join(str(step)[:80] for step in fault["loc"])


async def _http_error(_: Request, error: HTTPException) -> Response:
    if is_disk_full(error):  # FastAPI blames the client for all that befalls the reading of a body.
        return storage_full(error)
    code = (
        error.code if isinstance(error, BodyError) else HTTPStatus(error.status_code).name.lower()
    )
    detail = _NO_ROUTE if error.status_code == 404 else str(error.detail)
    return problem_response(error.status_code, code, detail, error.headers)


async def _reader_died(_: Request, __: ChildDiedError) -> Response:
    detail = "The process that read the table or drew the report died. Try again."
    return problem_response(503, "reader_died", detail, RETRY_SOON)


async def database_down(request: Request, error: Exception) -> Response:
    if is_disk_full(error):
        request.app.state.service.database.was_full = True  # It may have been a child's write.
        return storage_full(error)
    _log.warning("the database is unavailable", extra={"cause": cause_of(error)})
    if is_timeout(error):
        return problem_response(503, "database_timeout", CURE_FOR_TIMEOUT, RETRY_SOON)
    if isinstance(error, ReadOnlyError):
        detail = (
            "The database is read-only, as a standby is. What is stored can be fetched; for "
            "anything else, the operator must point the server at one that takes writes."
        )
        return problem_response(503, "database_read_only", detail, RETRY_SOON)
    detail = "The database is unavailable. Try again shortly; accepted jobs are safe."
    return problem_response(503, "database_unavailable", detail, RETRY_SOON)


def storage_full(error: Exception, status: int = 507) -> Response:
    _log.error("a disk is full", extra={"cause": cause_of(error.__cause__ or error)})
    detail = (
        "The disk of the database, or of the server's TMPDIR, is full. The request has changed "
        "nothing, and all that is stored is safe. Delete what is no longer needed, or have the "
        "operator make room, and try again."
    )
    return problem_response(status, "storage_full", detail)
