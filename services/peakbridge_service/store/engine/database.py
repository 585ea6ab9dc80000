"""Connections and transactions, alike on SQLite and Postgres."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psycopg
from pydantic_core import from_json, to_json
from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine import postgres
from peakbridge_service.store.engine.outages import (
    DiskFullError,
    ReadOnlyError,
    cause_of,
    is_disk_full,
    is_read_only,
    sqlite_status,
)

_SQLITE_PATIENCE_SECONDS = 120
_SQLITE_OPTIONS = {"timeout": _SQLITE_PATIENCE_SECONDS, "isolation_level": None}
_WRITE_OF_NOTHING = "UPDATE jobs SET stage = stage WHERE 1 = 0"
_WRITE_OF_A_MEGABYTE = "CREATE TEMP TABLE room ON COMMIT DROP AS SELECT generate_series(1, 30000)"


class Database:
    """A pool of connections. Each process opens its own."""

    def __init__(self, settings: Settings) -> None:
        self.url = _database_url(settings)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._lease_seconds = settings.lease_seconds
        self._min_free_bytes = settings.min_free_bytes
        self.was_full = False
        """Whether a write has found no room since `require_writable` last passed."""
        self._engine = create_engine(
            self.url,
            connect_args=_SQLITE_OPTIONS if self.is_sqlite else postgres.options(self.url),
            pool_use_lifo=True,
            max_overflow=-1 if self.is_sqlite else 15,
            pool_timeout=10,
            hide_parameters=True,
            json_serializer=lambda value: to_json(value, inf_nan_mode="null").decode(),
            json_deserializer=from_json,
        )
        if not self.is_sqlite:
            postgres.watch_connections(self._engine)
        event.listen(self._engine, "connect", self._prepare_connection)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection that no writer blocks. Each statement sees the database as it is then."""
        with self._engine.connect() as connection:
            if not self.is_sqlite:  # BEGIN and COMMIT would each be a round trip.
                connection.execution_options(isolation_level="AUTOCOMMIT")
            yield connection

    @contextmanager
    def scan(self) -> Iterator[Connection]:
        """Like `read`, for a range of bulk rows in the order of their key."""
        with self._engine.begin() as connection:
            if not self.is_sqlite:
                # Rows just loaded have no statistics, and the planner would sort all for one page.
                connection.exec_driver_sql("SET LOCAL enable_sort = off")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction. Keep it short: SQLite has one writer at a time."""
        with self._naming_outages(), self._engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def require_free_disk(self) -> None:
        """Call it before storing more. Postgres does not tell how full its disk is."""
        if not self.is_sqlite:
            return
        with self.read() as connection:
            reusable = connection.exec_driver_sql(
                "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size"
            ).scalar_one()
        if self._free_bytes() + reusable < self._min_free_bytes:
            raise DiskFullError("less is free than PEAKBRIDGE_MIN_FREE_BYTES")

    def require_writable(self) -> None:
        """Raise what a write would, without changing anything or waiting for SQLite's writer."""
        if self.is_sqlite:
            self._try_sqlite()
        else:
            self._try_postgres()
        self.was_full = False

    def close(self) -> None:
        self._engine.dispose()

    def _try_postgres(self) -> None:
        with self.write() as connection:
            connection.exec_driver_sql(_WRITE_OF_NOTHING)
        if self.was_full:  # Only then, since it leaves dead rows in the catalogue.
            with suppress(exc.ProgrammingError), self.write() as connection:  # It may be forbidden.
                connection.exec_driver_sql(_WRITE_OF_A_MEGABYTE)

    def _try_sqlite(self) -> None:
        if self.was_full and self._free_bytes() < 2**20:
            raise DiskFullError("no room has been made since a write failed")
        with self._naming_outages(), self.read() as connection:
            connection.exec_driver_sql("PRAGMA busy_timeout = 0")
            try:
                connection.exec_driver_sql(_WRITE_OF_NOTHING)
            except exc.OperationalError as error:
                if sqlite_status(error.orig) != sqlite3.SQLITE_BUSY:
                    raise
            finally:
                milliseconds = 1000 * _SQLITE_PATIENCE_SECONDS
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {milliseconds}")

    def _free_bytes(self) -> int:
        return shutil.disk_usage(Path(str(self.url.database)).parent).free

    @contextmanager
    def _naming_outages(self) -> Iterator[None]:
        try:
            yield
        except (exc.DBAPIError, psycopg.Error) as error:
            if is_disk_full(error):
                self.was_full = True
                raise DiskFullError(cause_of(error)) from error
            if is_read_only(error):
                # A session can stay read-only after the server, or its address, no longer is.
                self._engine.dispose()
                raise ReadOnlyError(cause_of(error)) from error
            raise

    def _prepare_connection(self, connection: Any, _record: Any) -> None:
        if self.is_sqlite:
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA journal_size_limit = 67108864")
            connection.execute("PRAGMA foreign_keys = ON")
        else:
            # A frozen process must not keep the locks of a job that is due to run elsewhere.
            seconds = max(5, round(self._lease_seconds))
            connection.execute(f"SET idle_in_transaction_session_timeout = '{seconds}s'")
            connection.commit()


def _database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise SetupError(
                f"Cannot use {settings.data_dir} ({error.strerror}); "
                "set PEAKBRIDGE_DATA_DIR to a folder that can be written."
            ) from None
        return URL.create("sqlite", database=str(settings.data_dir.resolve() / "peakbridge.db"))
    try:
        url = make_url(settings.database_url)
        if url.get_backend_name() in ("postgresql", "postgres"):
            return url.set(drivername="postgresql+psycopg")
        if url.drivername == "sqlite" and url.database not in (None, "", ":memory:"):
            return url
    except (exc.ArgumentError, ValueError):
        pass
    raise SetupError(
        "PEAKBRIDGE_DATABASE_URL must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE."
    )
