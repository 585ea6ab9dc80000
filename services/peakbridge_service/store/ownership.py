"""The rows that belong to a job or a dataset, found from the schema, so that none is forgotten.

A column names its row's owner by a foreign key that cascades, or by `info={"owner": column}`.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    ColumnElement,
    Connection,
    Integer,
    LargeBinary,
    String,
    Table,
    cast,
    func,
    literal,
    select,
)

from peakbridge_service.store.schema import SCHEMA

_BYTES_PER_ROW = 100
"""About what Postgres adds in headers, padding and index entries."""
_WIDTHS = {Boolean: 1, Integer: 4}
_WIDEST = 8


def record_size(connection: Connection, table: Table, owner_id: str) -> None:
    """Measure a job or dataset with all that it owns, and set its `stored_bytes`."""
    which = table.c.id == owner_id
    owned = [(table, which), *((c.table, rows) for c, rows in _owned(connection, table, which))]
    size = sum(size_of(connection, *rows) for rows in owned)
    connection.execute(table.update().where(which).values(stored_bytes=size))


def size_of(connection: Connection, table: Table, which: ColumnElement[bool]) -> int:
    """The bytes in these rows, counted alike on both databases."""
    return int(connection.scalar(select(func.sum(_row_size(table))).where(which)) or 0)


def delete_with_rows(connection: Connection, table: Table, owner_id: str) -> None:
    which = table.c.id == owner_id
    for column, rows in list(_owned(connection, table, which)):
        if not column.foreign_keys:
            connection.execute(column.table.delete().where(rows))
    connection.execute(table.delete().where(which))


def owner_of(column: Column[Any]) -> Column[Any] | None:
    cascading = (key.column for key in column.foreign_keys if key.ondelete == "CASCADE")
    return next(cascading, column.info.get("owner"))


def _owned(
    connection: Connection, owner: Table, which: ColumnElement[bool]
) -> Iterator[tuple[Column[Any], ColumnElement[bool]]]:
    """Each column that leads to these rows of the owner, with the condition that it does."""
    for key, columns in _dependants(owner).items():
        # As values, since for a subquery Postgres may scan a table that has no statistics yet.
        if values := connection.scalars(select(key).where(which)).all():
            for column in columns:
                yield column, column.in_(values)
                yield from _owned(connection, column.table, column.in_(values))


@cache
def _dependants(owner: Table) -> dict[Column[Any], list[Column[Any]]]:
    found: dict[Column[Any], list[Column[Any]]] = {}
    for table in SCHEMA.tables.values():
        for column in table.c:
            if (key := owner_of(column)) is not None and key.table is owner:
                found.setdefault(key, []).append(column)
    return found


@cache
def _row_size(table: Table) -> ColumnElement[int]:
    fixed, lengths = _BYTES_PER_ROW, []
    for column in table.c:
        if isinstance(column.type, String | LargeBinary | JSON):
            value = cast(column, String) if isinstance(column.type, JSON) else column
            lengths.append(func.coalesce(func.length(value), 0))
        else:
            fixed += _WIDTHS.get(type(column.type), _WIDEST)
    size: ColumnElement[int] = literal(fixed)
    return sum(lengths, size)
