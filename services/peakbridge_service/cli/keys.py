"""`peakbridge keys`, which works on the database directly, with or without a running server."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from sqlalchemy import Connection

from peakbridge_service.cli.database import operator_database
from peakbridge_service.cli.status import CommandError
from peakbridge_service.cli.terminal import print_columns
from peakbridge_service.store import keys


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
    print_columns(lines)


def revoke(arguments: Namespace) -> None:
    with _transaction() as connection:
        key_id = keys.revoke_key(connection, arguments.id)
    print(f"The key {key_id} is revoked.")


@contextmanager
def _transaction(*, may_create: bool = False) -> Iterator[Connection]:
    with operator_database(may_create=may_create) as (_, database), database.write() as connection:
        yield connection
