"""A whole database as text that loads on SQLite and on Postgres, whatever the code has become.

A line that holds an object names a table and its columns. The arrays after it are its rows.
"""

import base64
import json
from itertools import groupby
from pathlib import Path

from alembic import command
from alembic.runtime.migration import MigrationContext
from sqlalchemy import JSON, LargeBinary, MetaData, func, select

from peakbridge_service.store.migrations import alembic_config

RELEASES = {dump.parent.name: dump for dump in Path(__file__).parent.glob("*/database.jsonl")}


def write_dump(database, path):
    with database.read() as connection:
        lines = [{"revision": MigrationContext.configure(connection).get_current_revision()}]
        for table in _tables(connection).sorted_tables:
            lines.append({"table": table.name, "columns": table.c.keys()})
            lines += map(list, connection.execute(select(table).order_by(*table.primary_key)))
    texts = (json.dumps(line, separators=(",", ":"), default=_base64) for line in lines)
    path.write_text("".join(f"{text}\n" for text in texts))


def load_dump(database, path):
    """Into an empty database, which gets the schema that the dump was made on."""
    header, *lines = map(json.loads, path.read_text().splitlines())
    with database.write() as connection:
        command.upgrade(alembic_config(connection), header["revision"])
        tables = _tables(connection).tables
        for is_heading, group in groupby(lines, lambda line: isinstance(line, dict)):
            if is_heading:
                *_, heading = group  # Those before it are of empty tables.
                table, names = tables[heading["table"]], heading["columns"]
            else:
                rows = [dict(_typed(table, zip(names, row, strict=True))) for row in group]
                connection.execute(table.insert(), rows)
        if not database.is_sqlite:
            _advance_sequences(connection, tables.values())


def _tables(connection):
    found = MetaData()
    found.reflect(connection, only=lambda name, _: name != "alembic_version")
    for column in (column for table in found.tables.values() for column in table.c):
        if isinstance(column.type, JSON):
            column.type.none_as_null = True
    return found


def _base64(content):
    return base64.b64encode(content).decode()


def _typed(table, cells):
    for name, value in cells:
        is_encoded = value is not None and isinstance(table.c[name].type, LargeBinary)
        yield name, base64.b64decode(value) if is_encoded else value


def _advance_sequences(connection, tables):
    for table in tables:
        if (column := table.autoincrement_column) is not None:
            sequence = func.pg_get_serial_sequence(table.name, column.name)
            connection.execute(select(func.setval(sequence, func.max(column))))
