"""Bounds on a request's body, applied as it arrives."""

from typing import Any

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from peakbridge_service.api.inputs.bodies import BodyError, check_json_depth, takes_form
from peakbridge_service.settings import Settings

_FORM_OVERHEAD_BYTES = 2**20
_OVER_QUOTA = "The project has used up its storage quota."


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


def document_bounds(contract: dict[str, Any]) -> dict[str, Any]:
    """Add to the contract what can befall an operation that has a body or stores something."""
    for path, operations in contract["paths"].items():
        for method, operation in operations.items():
            responses = operation["responses"]
            if "requestBody" in operation:
                responses["413"] = {"description": "The body is larger than the server allows."}
            if "202" in responses:
                responses["429"] = {"description": "The project has too many unfinished jobs."}
            if "202" in responses or ("201" in responses and path.startswith("/v1/datasets")):
                others = responses.get("409", {}).get("description", "")
                responses["409"] = {"description": f"{others} {_OVER_QUOTA}".strip()}
            if method != "get":
                responses["507"] = {"description": "Disk or memory ran out; nothing has changed."}
    return contract
