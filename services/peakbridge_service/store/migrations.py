"""Making and checking the schema, through Alembic alone."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc, func, select

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.engine.outages import DiskFullError, ReadOnlyError, cause_of
from peakbridge_service.store.webhooks.cipher import Cipher
from peakbridge_service.store.webhooks.subscriptions import encrypt_secrets

_MIGRATION_LOCK = int.from_bytes(b"peakbr")
_OLDEST_SQLITE = (3, 32)
"""Before it, a statement takes 999 parameters, which is less than a page of ids."""


def migrate(settings: Settings) -> None:
    """Bring the schema up to date, in one transaction. Safe to repeat and to run in parallel."""
    with closing(Database(settings)) as database, explained(database):
        _check_engine(database)
        _upgrade(database)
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


def _upgrade(database: Database) -> None:
    scripts = _scripts()
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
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
        raise SetupError(
            f"Cannot use the database {_shown(database)}: {cause_of(error)}. Check that it is "
            "running, and PEAKBRIDGE_DATABASE_URL or PEAKBRIDGE_DATA_DIR."
        ) from None


def _shown(database: Database) -> str:
    return database.url.set(query={}).render_as_string(hide_password=True)
