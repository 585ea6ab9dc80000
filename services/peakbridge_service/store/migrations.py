"""Making and checking the schema, through Alembic alone."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

import psycopg
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc, func, select, text

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.engine.outages import (
    CURE_FOR_TIMEOUT,
    DiskFullError,
    ReadOnlyError,
    cause_of,
    is_timeout,
)
from peakbridge_service.store.webhooks.cipher import Cipher
from peakbridge_service.store.webhooks.subscriptions import encrypt_secrets

_log = logging.getLogger(__name__)

_MIGRATION_LOCK = int.from_bytes(b"peakbr")
_OLDEST_SQLITE = (3, 32)
"""Before it, a statement takes 999 parameters, which is less than a page of ids."""
_LOCK_WAIT_SECONDS = 2.0
"""While a migration waits for a table, every query of that table waits behind it."""
_PATIENCE_SECONDS = 60.0
_LOCK_HOLDERS = text("""
    SELECT DISTINCT pid, application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE granted AND datname = current_database() AND pid <> pg_backend_pid()
        AND relation IN (SELECT oid FROM pg_class WHERE pg_table_is_visible(oid))
        AND (xact_start IS NULL OR xact_start < now() - make_interval(secs => :seconds))
    ORDER BY pid
""")


def migrate(settings: Settings) -> None:
    """Bring the schema up to date, in one transaction. Safe to repeat and to run in parallel."""
    with closing(Database(settings)) as database, explained(database):
        _check_engine(database)
        _upgrade_when_unlocked(database)
        encrypt_secrets(database, Cipher(settings))


def prepare_database(settings: Settings) -> None:
    """Make sure at start that the schema is this release's. Only SQLite is upgraded unasked."""
    with closing(Database(settings)) as database, explained(database):
        _check_engine(database)
        if database.is_sqlite:
            _upgrade(database)
        check_schema(database)


def check_schema(database: Database) -> None:
    """Raise a `SetupError`, with the cure, unless the schema is this release's."""
    with database.read() as connection:
        found = _known_revisions(connection)
    if found != set(_scripts().get_heads()):
        state = "has an older schema" if found else "is empty"
        raise SetupError(f"The database {_shown(database)} {state}; run `peakbridge migrate`.")


def alembic_config(connection: Connection | None = None) -> Config:
    """Alembic's settings, for commands that are to run on `connection`."""
    package = Path(__file__).parents[1]
    in_wheel, in_checkout = package / "migrations", package.parents[1] / "migrations"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def _check_engine(database: Database) -> None:
    if database.is_sqlite:
        if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
            raise SetupError(
                f"This Python has SQLite {sqlite3.sqlite_version}, and Peakbridge needs "
                f"{'.'.join(map(str, _OLDEST_SQLITE))} or newer. Use a Python that brings its own, "
                "as those of conda and uv do, or set PEAKBRIDGE_DATABASE_URL to a Postgres."
            )
        return
    with database.read() as connection:
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
    if encoding != "UTF8":
        raise SetupError(
            f"The database {_shown(database)} has the encoding {encoding}, which garbles names. "
            "Make one with `createdb --encoding=UTF8 --locale=C --template=template0 NAME`, and "
            "move any data into it with pg_dump and pg_restore."
        )


def _upgrade_when_unlocked(database: Database) -> None:
    """Try again while other sessions hold the tables, say who they are, and give up in the end."""
    deadline, announced = time.monotonic() + _PATIENCE_SECONDS, None
    while True:
        try:
            return _upgrade(database)
        except exc.OperationalError as error:
            if not isinstance(error.orig, psycopg.errors.LockNotAvailable):
                raise
        holders = _lock_holders(database)
        if time.monotonic() > deadline:
            raise SetupError(
                f"The tables of {_shown(database)} are still locked by {holders}. Nothing has "
                "changed. Run `peakbridge migrate` again when that has ended."
            )
        if holders != announced:
            _log.warning("Waiting up to %g s for tables locked by %s.", _PATIENCE_SECONDS, holders)
            announced = holders
        time.sleep(_LOCK_WAIT_SECONDS)


def _lock_holders(database: Database) -> str:
    """Name the sessions whose locks have outlasted a wait. Another role's age cannot be seen."""
    with database.read() as connection:
        sessions = connection.execute(_LOCK_HOLDERS, {"seconds": _LOCK_WAIT_SECONDS}).all()
    names = [f"{program or 'a session'} (Postgres process {pid})" for pid, program in sessions]
    return ", ".join(names) or "another session"


def _upgrade(database: Database) -> None:
    scripts = _scripts()
    with database.write() as connection:
        if not database.is_sqlite:
            if not connection.scalar(select(func.pg_try_advisory_xact_lock(_MIGRATION_LOCK))):
                _log.warning("Waiting for another `peakbridge migrate` to end.")
                connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_LOCK_WAIT_SECONDS}s'")
        if _known_revisions(connection) != set(scripts.get_heads()):
            command.upgrade(alembic_config(connection), "heads")


@cache
def _scripts() -> ScriptDirectory:
    return ScriptDirectory.from_config(alembic_config())


def _known_revisions(connection: Connection) -> set[str]:
    found = set(MigrationContext.configure(connection).get_current_heads())
    if unknown := found - {script.revision for script in _scripts().walk_revisions()}:
        raise SetupError(
            f"The database has the schema revision {min(unknown)}, which this release does not "
            "know. Upgrade Peakbridge, or restore a backup that this release made."
        )
    return found


@contextmanager
def explained(database: Database) -> Iterator[None]:
    """Turn the database's faults into one line for the operator."""
    try:
        yield
    except DiskFullError as error:
        raise SetupError(
            f"The disk of the database {_shown(database)} is full ({error}); make room on it."
        ) from None
    except ReadOnlyError as error:
        raise SetupError(
            f"The database {_shown(database)} is read-only ({error}); "
            "use the primary server, or a folder that can be written."
        ) from None
    except exc.DBAPIError as error:
        if is_timeout(error):
            raise SetupError(CURE_FOR_TIMEOUT) from None
        raise SetupError(
            f"Cannot use the database {_shown(database)}: {cause_of(error)}. Check that it is "
            "running, and PEAKBRIDGE_DATABASE_URL or PEAKBRIDGE_DATA_DIR."
        ) from None


def _shown(database: Database) -> str:
    return database.url.set(query={}).render_as_string(hide_password=True)
