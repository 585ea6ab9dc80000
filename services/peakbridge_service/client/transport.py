"""Requests that outlast a restart of the server or its database."""

import random
import time
import uuid
from typing import Any, BinaryIO

import httpx

from peakbridge_service.addresses import is_loopback
from peakbridge_service.client.errors import ApiError, ClientError

_PASSING_STATUSES = {429, 502, 503, 504}
_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 10
_ITEMS_PER_PAGE = 1000


class Transport:
    """Repeats a request after a passing fault, for up to `retry_seconds` from the first fault."""

    def __init__(self, url: str, api_key: str | None, timeout: float, retry_seconds: float) -> None:
        base = _base_url(url)
        if api_key and not (api_key.isascii() and api_key.strip().isprintable()):
            raise ClientError("The API key holds characters that no key has; copy it again.")
        self._shown_url = base.copy_with(userinfo=b"")
        self._retry_seconds = retry_seconds
        self._answered = False
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {api_key.strip()}"} if api_key else {},
            timeout=httpx.Timeout(timeout, connect=10),
            trust_env=not is_loopback(base.host),  # A proxy cannot reach our loopback.
        )

    def close(self) -> None:
        self._http.close()

    def create(self, path: str, idempotency_key: str | None, **request: Any) -> httpx.Response:
        """POST under one key, so that the server creates one thing however often it is asked."""
        headers = {"Idempotency-Key": idempotency_key or str(uuid.uuid4())}
        return self.send("POST", path, headers=headers, **request)

    def all_items(self, path: str, query: dict[str, Any]) -> list[dict[str, Any]]:
        """Those of every page."""
        items, query = [], {"limit": _ITEMS_PER_PAGE, **query}
        while True:
            page = self.send("GET", path, params=query).json()
            items += page["items"]
            if page["next"] is None:
                return items
            query["cursor"] = page["next"]

    def send(
        self, method: str, path: str, *, into: BinaryIO | None = None, **request: Any
    ) -> httpx.Response:
        """The successful response. With `into`, its body is streamed to that seekable file."""
        pause, deadline = _FIRST_PAUSE, None
        while True:
            try:
                response = self._attempt(method, path, into, request)
            except httpx.TransportError as error:
                fault, asked_pause = ClientError(f"Cannot reach {self._shown_url}: {error}"), 0.0
                if isinstance(error, httpx.ConnectError) and not self._answered:
                    raise fault from error  # More likely a wrong address than a restart.
            else:
                if response.is_success:
                    return response
                fault, asked_pause = _refusal(response), _retry_after(response)
                if response.status_code not in _PASSING_STATUSES:
                    raise fault
            deadline = deadline or time.monotonic() + self._retry_seconds
            rest = max(asked_pause, pause * random.uniform(0.5, 1))
            if time.monotonic() + rest > deadline:
                raise fault
            time.sleep(rest)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _attempt(
        self, method: str, path: str, into: BinaryIO | None, request: dict[str, Any]
    ) -> httpx.Response:
        with self._http.stream(method, path, **request) as response:
            self._answered = True
            if into is None or not response.is_success:
                response.read()
            else:
                into.seek(0)
                into.truncate()
                into.writelines(response.iter_bytes())
        return response


def _base_url(url: str) -> httpx.URL:
    try:
        base = httpx.URL(url)
        if base.scheme in ("http", "https") and base.host:
            return base.copy_with(path=base.path.rstrip("/").removesuffix("/v1"))
    except httpx.InvalidURL:
        pass
    raise ClientError("The server's address must look like https://HOST or http://HOST:PORT.")


def _refusal(response: httpx.Response) -> ApiError:
    """A proxy, or the wrong server, answers with no problem document."""
    status = response.status_code
    problem = {
        "code": "unexpected_response",
        "detail": f"The server answered {status} {response.reason_phrase}; check its address.",
    }
    if response.headers.get("Content-Type", "").startswith("application/problem+json"):
        problem |= response.json()
    return ApiError(status, problem)


def _retry_after(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0
