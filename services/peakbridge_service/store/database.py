"""Connections and transactions, alike on SQLite and Postgres."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from pydantic_core import from_json, to_json
from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store import postgres

UNAVAILABLE = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,  # COPY goes past SQLAlchemy.
)
"""What is raised while the database cannot be reached."""

_SQLITE_OPTIONS = {"timeout": 120, "isolation_level": None}


class Database:
    """A pool of connections. Each process opens its own."""

    def __init__(self, settings: Settings) -> None:
        self.url = _database_url(settings)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._lease_seconds = settings.lease_seconds
        self._engine = create_engine(
            self.url,
            connect_args=_SQLITE_OPTIONS if self.is_sqlite else postgres.OPTIONS,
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
        with self._engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self._engine.dispose()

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
