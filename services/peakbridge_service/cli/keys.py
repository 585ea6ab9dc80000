"""`peakbridge keys`, which works on the database directly, with or without a running server."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime

from sqlalchemy import Connection

from peakbridge_service.cli.service import operator_settings
from peakbridge_service.cli.status import CommandError
from peakbridge_service.errors import SetupError
from peakbridge_service.store import keys
from peakbridge_service.store.database import Database
from peakbridge_service.store.migrations import prepare_database


def create(arguments: Namespace) -> None:
    if not arguments.label.isprintable():
        raise CommandError("--label must be one line of text.")
    with _transaction(may_create=True) as connection:
        is_first = not keys.has_keys(connection)
        key = keys.create_key(
            connection, arguments.project, read_only=arguments.read_only, label=arguments.label
        )
    print(key)
    print("Keep this key now: only its hash is stored.", file=sys.stderr)
    if is_first:
        print(
            "From here on every request needs a key. Anything stored so far belongs to the "
            "project `default`.",
            file=sys.stderr,
        )


def show(_: Namespace) -> None:
    with _transaction() as connection:
        rows = keys.list_keys(connection)
    lines = [("ID", "PROJECT", "ACCESS", "CREATED", "LABEL")]
    for row in rows:
        access = (
            "revoked" if row["revoked_at"] else "read-only" if row["read_only"] else "read-write"
        )
        created = datetime.fromtimestamp(row["created_at"], UTC).date().isoformat()
        lines.append((row["id"], row["project"], access, created, row["label"]))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def revoke(arguments: Namespace) -> None:
    with _transaction() as connection:
        key_id = keys.revoke_key(connection, arguments.id)
    print(f"The key {key_id} is revoked.")


@contextmanager
def _transaction(*, may_create: bool = False) -> Iterator[Connection]:
    with operator_settings() as settings:
        if not (may_create or settings.database_url or settings.data_dir.exists()):
            raise SetupError(
                f"There is no database in {settings.data_dir.resolve()}. "
                "Set PEAKBRIDGE_DATA_DIR or PEAKBRIDGE_DATABASE_URL as the server has it."
            )
        prepare_database(settings)
        with closing(Database(settings)) as database, database.write() as connection:
            yield connection
