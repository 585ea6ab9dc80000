"""Each request gets an id, a log line and a place in the metrics, even one that breaks."""

import logging
import re
import secrets
import time
from http import HTTPMethod

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from peakbridge_service.api.replies.problems import problem_response, storage_full
from peakbridge_service.logs import log_context
from peakbridge_service.store.engine.outages import is_disk_full

_log = logging.getLogger(__name__)

_REQUEST_ID = re.compile(r"[A-Za-z0-9_.-]{1,64}")
_QUIET_ROUTES = ("/healthz", "/readyz", "/metrics")


class ObserveRequests:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        started, status = time.perf_counter(), 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        with log_context(request_id=request_id):
            try:
                await self._app(scope, receive, send_marked)
            except Exception as fault:
                _log.exception("request met a fault")
                if status:
                    raise  # Breaking the connection tells the client that its download is cut.
                await _answer_to(fault)(scope, receive, send_marked)
            finally:
                _record(scope, status, time.perf_counter() - started)
        return None


def _answer_to(fault: Exception) -> Response:
    if is_disk_full(fault):
        return storage_full(fault)
    detail = "The server met a fault. Its log has the cause, under the request id."
    return problem_response(500, "internal_error", detail)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
    scope["app"].state.metrics.observe_request(method, route, status, seconds)
    level = logging.DEBUG if route in _QUIET_ROUTES and status == 200 else logging.INFO
    fields = {"method": method, "path": scope["path"][:200], "status": status}
    _log.log(level, "request", extra={**fields, "seconds": round(seconds, 4)})
