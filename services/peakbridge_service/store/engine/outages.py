"""The ways in which storage can fail that are no fault of a request or a job, and that pass."""

import errno
import sqlite3

import psycopg
from sqlalchemy import exc


class DiskFullError(Exception):
    """The database has no room for a write, which has been undone."""


class ReadOnlyError(Exception):
    """The database answers, but takes no writes."""


UNAVAILABLE = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,  # COPY goes past SQLAlchemy.
    DiskFullError,
    ReadOnlyError,
)
"""What is raised while the database cannot be reached or written to."""

CURE_FOR_TIMEOUT = (
    "Postgres cancelled a statement, as it does with one that outlasts its `statement_timeout`. "
    "Nothing has changed. Have the operator raise that limit for Peakbridge's role, or lift it "
    "with `ALTER ROLE NAME SET statement_timeout = 0`, and restart the servers and workers."
)


def is_disk_full(error: BaseException | None) -> bool:
    """Whether lack of room, for the database or for a file, is among the error's causes."""
    if error is None:
        return False
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return (
        isinstance(error, DiskFullError | psycopg.errors.DiskFull)
        or getattr(error, "sqlite_errorcode", None)
        in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE)
        or is_disk_full(error.__cause__ or error.__context__)
    )


def is_read_only(error: BaseException) -> bool:
    cause = getattr(error, "orig", error)
    return (
        isinstance(cause, psycopg.errors.ReadOnlySqlTransaction)
        or sqlite_status(cause) == sqlite3.SQLITE_READONLY
    )


def is_timeout(error: BaseException) -> bool:
    """Whether Postgres cancelled the statement. Unlike an outage, that is likely to recur."""
    return isinstance(getattr(error, "orig", error), psycopg.errors.QueryCanceled)


def cause_of(error: BaseException) -> str:
    """In the database's own words, without the statement."""
    return str(getattr(error, "orig", error)).partition("\n")[0]


def sqlite_status(error: BaseException | None) -> int:
    """SQLite's primary result code, or 0 for an error of anything else."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF
