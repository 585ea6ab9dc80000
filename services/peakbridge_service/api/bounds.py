"""Bounds on a request's body, applied as it arrives."""

from typing import Any

import numpy as np
from fastapi.params import Form
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from peakbridge_service.settings import Settings

MAX_JSON_DEPTH = 32
_FORM_OVERHEAD_BYTES = 2**20


class BodyError(HTTPException):
    """While FastAPI reads a body, it turns any other kind of exception into a bare 400."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(status, detail)
        self.code = code


class BoundBodies:
    """The route sets the bound, not the Content-Type: only uploads go to disk, and may be large."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] in ("GET", "HEAD"):
            return await self._app(scope, receive, send)
        declared = int(Headers(scope=scope).get("Content-Length", 0))
        size, pieces = 0, list[bytes]()

        async def receive_bounded() -> Message:
            nonlocal size
            self._check_size(scope, declared)
            message = await receive()
            if message["type"] == "http.request":
                size += len(piece := message.get("body", b""))
                self._check_size(scope, size)
                if not takes_form(scope):
                    pieces.append(piece)
                    if not message.get("more_body"):
                        check_json_depth(b"".join(pieces))
            return message

        return await self._app(scope, receive_bounded, send)

    def _check_size(self, scope: Scope, size: int) -> None:
        limit, slack, variable = self._settings.max_json_bytes, 0, "MAX_JSON_BYTES"
        if takes_form(scope):
            limit, slack = self._settings.limits.max_file_bytes, _FORM_OVERHEAD_BYTES
            variable = "LIMITS__MAX_FILE_BYTES"
        if size > limit + slack:
            cure = f"Send less, or have PEAKBRIDGE_{variable} raised."
            raise BodyError(413, "body_too_large", f"The body is over {limit:,} bytes. {cure}")


def takes_form(scope: Scope) -> bool:
    """Whether the route that the request has reached takes a form."""
    body = getattr(scope.get("route"), "body_field", None)
    return body is not None and isinstance(body.field_info, Form)


def check_json_depth(text: bytes) -> None:
    """Counts brackets outside strings, in linear time and before any parser recurses on them."""
    if text.count(b"[") + text.count(b"{") <= MAX_JSON_DEPTH:
        return
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    signs = np.frombuffer(b"".join(unescaped.split(b'"')[::2]), dtype=np.uint8)
    steps = np.isin(signs, list(b"[{")).astype(np.int8) - np.isin(signs, list(b"]}"))
    if steps[steps != 0].cumsum().max(initial=0) > MAX_JSON_DEPTH:
        detail = f"The JSON is nested more than {MAX_JSON_DEPTH} deep; flatten it."
        raise BodyError(422, "json_too_deep", detail)


def document_bounds(contract: dict[str, Any]) -> dict[str, Any]:
    """Add to the contract what can befall an operation with a body, or one that starts a job."""
    for operations in contract["paths"].values():
        for operation in operations.values():
            responses = operation["responses"]
            if "requestBody" in operation:
                responses["413"] = {"description": "The body is larger than the server allows."}
            if "202" in responses:
                responses["429"] = {"description": "The project has too many unfinished jobs."}
    return contract
