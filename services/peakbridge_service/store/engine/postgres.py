"""Connections to Postgres that notice a restarted or frozen server.

The kernel of a frozen server still acknowledges every packet, so TCP's own timeouts never fire.
Nor can a statement have a time limit, since some are rightly slow. So after a silence, a second
connection asks whether the server is alive.
"""

import math
import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Self, TypeVar

import psycopg
from psycopg.abc import PQGen
from sqlalchemy import URL, Engine, event, exc

Result = TypeVar("Result")

_DEFAULTS = {
    "connect_timeout": 3,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}
_SILENCE_SECONDS = 2
_TRUSTED_SECONDS = 0.05


def options(url: URL) -> dict[str, Any]:
    """For connecting. What the operator has set, in the URL or for libpq, stands."""
    given = {*url.query, *(["connect_timeout"] if os.environ.get("PGCONNECT_TIMEOUT") else [])}
    defaults = {name: value for name, value in _DEFAULTS.items() if name not in given}
    return {**defaults, "client_encoding": "utf8"}  # Rows are copied in as UTF-8 bytes.


def watch_connections(engine: Engine) -> None:
    """Have the engine replace connections that have died, and give up on a frozen server."""

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: Any, _record: Any, arguments: Any, options: Any) -> Any:
        return _WatchedConnection.connect(*arguments, **options)

    @event.listens_for(engine, "checkin")
    def note_idle(_connection: Any, record: Any) -> None:
        record.info["idle_since"] = time.monotonic()

    @event.listens_for(engine, "checkout")
    def ping_if_idle(connection: Any, record: Any, _proxy: Any) -> None:
        """`pool_pre_ping` would do so at every checkout, of which a request has several."""
        if time.monotonic() - record.info.get("idle_since", math.inf) > _TRUSTED_SECONDS:
            try:
                engine.dialect.do_ping(connection)
            except psycopg.Error as error:
                raise exc.InvalidatePoolError from error


class _WatchedConnection(psycopg.Connection[Any]):
    _connect_again: Callable[[], psycopg.Connection[Any]]

    @classmethod
    def connect(cls, *arguments: Any, **options: Any) -> Self:
        connection = super().connect(*arguments, **options)
        connection._connect_again = partial(psycopg.connect, *arguments, **options)
        return connection

    def wait(self, gen: PQGen[Result], *arguments: Any, **options: Any) -> Result:
        """psycopg sends every exchange through here, and wakes it ten times a second."""
        return super().wait(self._watched(gen), *arguments, **options)

    def _watched(self, exchange: PQGen[Result]) -> PQGen[Result]:
        heard = time.monotonic()
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif time.monotonic() - heard > _SILENCE_SECONDS:
                    self._require_answer()
                    heard = time.monotonic()
                awaited = exchange.send(ready)
        except StopIteration as end:
            result: Result = end.value
            return result

    def _require_answer(self) -> None:
        try:
            self._connect_again().close()
        except psycopg.errors.ConnectionTimeout:
            self.pgconn.finish()
            raise psycopg.OperationalError("the server has stopped answering") from None
        except psycopg.OperationalError:
            pass  # A refusal, as of one connection too many, is an answer.
