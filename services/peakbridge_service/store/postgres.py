"""Connections to Postgres that notice a frozen server.

The kernel of a frozen server still acknowledges every packet, so TCP's own timeouts never fire.
Nor can a statement have a time limit, since some are rightly slow. So after a silence, a second
connection asks whether the server is alive.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, Self, TypeVar

import psycopg
from psycopg.abc import PQGen

Result = TypeVar("Result")

OPTIONS = {
    "connect_timeout": 3,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}
_SILENCE_SECONDS = 2


class WatchfulConnection(psycopg.Connection[Any]):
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
                    self._require_life()
                    heard = time.monotonic()
                awaited = exchange.send(ready)
        except StopIteration as end:
            result: Result = end.value
            return result

    def _require_life(self) -> None:
        try:
            self._connect_again().close()
        except psycopg.errors.ConnectionTimeout:
            self.pgconn.finish()
            raise psycopg.OperationalError("the server has stopped answering") from None
        except psycopg.OperationalError:
            pass  # A refusal, as of one connection too many, is an answer.
