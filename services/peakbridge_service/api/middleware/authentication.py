"""Who gets in: settled before any body is read, and before routing, so no route can forget it."""

from contextlib import closing
from typing import Any

from anyio import to_thread
from fastapi import Request, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from peakbridge_service.addresses import is_loopback, names_loopback
from peakbridge_service.api.inputs.caller import DEFAULT_PROJECT, Caller
from peakbridge_service.api.replies.problems import database_down, problem_response
from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.engine.outages import UNAVAILABLE
from peakbridge_service.store.keys import find_key, has_keys, key_digest

_MAKE_A_KEY = "`peakbridge keys create --project NAME`"
_SCHEME = {
    "type": "http",
    "scheme": "bearer",
    "description": f"From {_MAKE_A_KEY}. A server without any key needs none, on loopback.",
}


class Authenticate:
    """With keys, data needs one. Until the first key is made, only this machine is answered."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._keyed = False
        self._last_found_valid: set[str] = set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http":
            request = Request(scope)
            try:
                refusal = await self._refusal(request)
            except UNAVAILABLE as error:
                if not self._may_watch_outage(request):
                    refusal = await database_down(request, error)
        await (refusal or self._app)(scope, receive, send)

    async def _refusal(self, request: Request) -> Response | None:
        guarded, nonlocal_refusal = _needs_key(request.scope["path"]), _refuse_nonlocal(request)
        if not guarded and nonlocal_refusal is None:
            return None
        database: Database = request.app.state.service.database
        # Keys are revoked but never removed, so the answer cannot change back.
        self._keyed = self._keyed or await to_thread.run_sync(_is_keyed, database)
        if not self._keyed and nonlocal_refusal is not None:
            return nonlocal_refusal
        if not guarded:
            return None
        if (key := _key_of(request)) is not None:
            request.state.caller = await to_thread.run_sync(_holder, database, key)
            if request.state.caller is None:
                self._last_found_valid.discard(key_digest(key))
                return _unauthorized("invalid_key", "The API key is unknown or revoked.")
            self._last_found_valid.add(key_digest(key))
        elif self._keyed:
            return _unauthorized("missing_key", "This server needs an API key.")
        else:
            request.state.caller = Caller(DEFAULT_PROJECT, key=None, may_write=True)
        return None

    def _may_watch_outage(self, request: Request) -> bool:
        """Metrics matter most while no key can be checked, so they go by what was last known."""
        if request.scope["path"] != "/metrics":
            return False
        if self._keyed:
            return key_digest(_key_of(request) or "") in self._last_found_valid
        return _refuse_nonlocal(request) is None


def check_bind(settings: Settings, host: str) -> None:
    """Refuse to listen on the network while anyone there would be let in."""
    with closing(Database(settings)) as database:
        if not is_loopback(host) and not _is_keyed(database):
            raise SetupError(
                f"Listening on {host or 'every address'} needs an API key, and there is none. "
                f"Make one with {_MAKE_A_KEY}, or leave --host at 127.0.0.1."
            )


def document_keys(contract: dict[str, Any]) -> dict[str, Any]:
    """Add to the contract what `Authenticate` does to each operation."""
    contract["components"]["securitySchemes"] = {"ApiKey": _SCHEME}
    for path, operations in contract["paths"].items():
        for operation in operations.values():
            refusals = {"403": "The server has no key yet, and the request is not local."}
            operation["security"] = [{"ApiKey": []}, {}] if _needs_key(path) else []
            if _needs_key(path):
                refusals = {
                    "401": "The API key is missing, unknown or revoked.",
                    "403": "The key may not do this, or the server answers only local requests.",
                }
            for status, description in refusals.items():
                operation["responses"].setdefault(status, {"description": description})
    return contract


def _needs_key(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


def _refuse_nonlocal(request: Request) -> Response | None:
    """A web page can aim a local browser at this port, under its own name or from its own site."""
    host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
    if request.client is None or not is_loopback(request.client.host):
        code, cause = "foreign_client", "comes from another machine"
    elif not names_loopback(host):
        code, cause = "foreign_host", "names another host than localhost or 127.0.0.1"
    elif origin not in (None, f"http://{host}"):
        code, cause = "foreign_origin", "comes from another site's page"
    else:
        return None
    detail = f"The request {cause}, which needs an API key. Make the first with {_MAKE_A_KEY}."
    return problem_response(403, code, detail)


def _is_keyed(database: Database) -> bool:
    with database.read() as connection:
        return has_keys(connection)


def _key_of(request: Request) -> str | None:
    scheme, _, key = request.headers.get("Authorization", "").partition(" ")
    return key.strip() if scheme.lower() == "bearer" else None


def _holder(database: Database, key: str) -> Caller | None:
    with database.read() as connection:
        row = find_key(connection, key)
    return None if row is None else Caller(row["project"], row["id"], not row["read_only"])


def _unauthorized(code: str, cause: str) -> Response:
    detail = f"{cause} Send a valid one in the header `Authorization: Bearer KEY`."
    return problem_response(401, code, detail, {"WWW-Authenticate": "Bearer"})
