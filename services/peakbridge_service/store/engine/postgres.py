"""Connections to Postgres that notice a restarted or frozen server.

The kernel of a frozen server still acknowledges every packet, so TCP's own timeouts never fire.
Nor can a statement have a time limit, since some are rightly slow. So after a silence we look for
another sign of life: an answer on any other connection, or else to a query on a new one. The first
kind matters behind a pooler that is full, where a new connection waits although all is well.
"""

import math
import os
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import Any, TypeVar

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
_NO_ANSWER = "the server has stopped answering, or its pooler has no free connection"


def options(url: URL) -> dict[str, Any]:
    """For connecting. What the operator has set, in the URL or for libpq, stands."""
    given = {*url.query, *(["connect_timeout"] if os.environ.get("PGCONNECT_TIMEOUT") else [])}
    defaults = {name: value for name, value in _DEFAULTS.items() if name not in given}
    return {**defaults, "client_encoding": "utf8"}  # Rows are copied in as UTF-8 bytes.


def watch_connections(engine: Engine) -> None:
    """Have the engine replace connections that have died, and give up on a frozen server."""

    server = _Server()

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: Any, _record: Any, arguments: Any, options: Any) -> Any:
        connect = partial(_WatchedConnection.connect, *arguments, **options)
        connection = connect()
        connection.server, connection.patience = server, _SILENCE_SECONDS
        connection.may_go_on = partial(server.is_alive, connect)
        return connection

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


class _Server:
    """What the connections of one engine know of their server's health."""

    def __init__(self) -> None:
        self.last_answer = -math.inf

    def is_alive(self, connect: Callable[[], "_WatchedConnection"]) -> bool:
        """Whether it has lately answered any connection, or answers a query on a new one."""
        if self._has_answered_lately():
            return True
        try:
            probe = connect()
        except psycopg.errors.ConnectionTimeout:
            return self._has_answered_lately()
        except psycopg.OperationalError:
            return True  # A refusal, as of one connection too many, is an answer.
        # A pooler accepts a login by itself, so only a query shows that Postgres is behind it.
        with closing(probe), suppress(psycopg.OperationalError):
            probe.server, probe.may_go_on = self, lambda: False
            probe.patience = float(probe.info.get_parameters()["connect_timeout"]) or math.inf
            probe.autocommit = True
            probe.execute("SELECT 1")
            return True
        return self._has_answered_lately()

    def _has_answered_lately(self) -> bool:
        return time.monotonic() - self.last_answer < _SILENCE_SECONDS


class _WatchedConnection(psycopg.Connection[Any]):
    """Ends an exchange that has been silent for `patience` seconds, unless `may_go_on` says so."""

    server: _Server
    patience: float
    may_go_on: Callable[[], bool]

    def wait(self, gen: PQGen[Result], *arguments: Any, **options: Any) -> Result:
        """psycopg sends every exchange through here, and wakes it ten times a second."""
        return super().wait(self._watched(gen), *arguments, **options)

    def _watched(self, exchange: PQGen[Result]) -> PQGen[Result]:
        heard, answered = time.monotonic(), False
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    heard, answered = time.monotonic(), True
                elif time.monotonic() - heard > self.patience:
                    if not self.may_go_on():
                        self.pgconn.finish()
                        raise psycopg.OperationalError(_NO_ANSWER)
                    heard = time.monotonic()
                awaited = exchange.send(ready)
        except StopIteration as end:
            if answered:
                self.server.last_answer = time.monotonic()
            result: Result = end.value
            return result
