"""Data frames as table rows: loaded in bulk, and read back in the order of their `position`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from sqlalchemy import Column, ColumnElement, Connection, Insert, Table, select

from peakbridge.internal import Ints

_ARROW_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}
_ROWS_PER_BATCH = 20_000


def value_columns(table: Table) -> list[Column[Any]]:
    """The columns that a frame fills: all but the owner and the position."""
    return [column for column in table.c if not column.primary_key]


def insert_numbered(connection: Connection, insertion: Insert) -> int:
    """Insert one row, and return the number that it got. SQLite before 3.35 has no RETURNING."""
    key = connection.execute(insertion).inserted_primary_key
    assert key is not None
    return int(key[0])


def load_rows(
    connection: Connection, table: Table, owner: int, positions: Ints, frame: pd.DataFrame
) -> None:
    """Insert the frame into a table whose key is an owner and a position."""
    columns = [column for column in value_columns(table) if column.name in frame]
    names = [column.name for column in (*table.primary_key, *columns)]
    keys = [pa.repeat(owner, len(frame)), pa.array(positions)]
    values = [_to_arrow(frame[column.name], column) for column in columns]
    batches = pa.table([*keys, *values], names=names).to_batches(_ROWS_PER_BATCH)
    quote = connection.dialect.identifier_preparer.quote
    target = f"{table.name} ({', '.join(map(quote, names))})"
    for batch in batches:
        if connection.dialect.name == "postgresql":
            _copy(connection, target, batch)
        elif len(batch):
            rows = list(zip(*(column.to_pylist() for column in batch.columns), strict=True))
            marks = ", ".join("?" * len(names))
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({marks})", rows)


def read_rows(
    connection: Connection, table: Table, conditions: Sequence[ColumnElement[bool]], limit: int
) -> pd.DataFrame:
    """The first rows that meet the conditions, indexed by position."""
    columns = [table.c.position, *value_columns(table)]
    query = select(*columns).where(*conditions).order_by(table.c.position).limit(limit)
    rows = connection.execute(query).all()
    values = zip(*rows, strict=True) if rows else [()] * len(columns)
    arrays = {
        str(column.name): _to_pandas(cells, column)
        for column, cells in zip(columns, values, strict=True)
    }
    index = pd.Index(arrays.pop("position"), name="position")
    return pd.DataFrame(arrays, index=index, copy=False)


def as_if_stored(frame: pd.DataFrame, table: Table, start: int) -> pd.DataFrame:
    """What `read_rows` would give of the frame, had it been loaded from the position `start` on."""
    columns = value_columns(table)
    whole = frame.reindex(columns=[str(column.name) for column in columns])
    typed = whole.astype({column.name: _to_pandas((), column).dtype for column in columns})
    return typed.set_axis(pd.RangeIndex(start, start + len(frame), name="position"))


def _to_arrow(values: pd.Series, column: Column[Any]) -> pa.Array:
    array = pa.array(values, from_pandas=True).cast(_ARROW_TYPES[column.type.python_type])
    if column.type.python_type is str:
        return pc.replace_substring(array, "\0", "\ufffd")  # Postgres cannot store NUL.
    return array


def _to_pandas(cells: Sequence[Any], column: Column[Any]) -> Any:
    kind = column.type.python_type
    if kind is str:
        return pd.array(cells, dtype="str")
    if kind is int and column.nullable:
        return pd.array(cells, dtype="Int64")
    return np.array(cells, dtype=kind)  # A null becomes NaN.


def _copy(connection: Connection, target: str, batch: pa.RecordBatch) -> None:
    text = pa.BufferOutputStream()
    pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
    cursor: Any = connection.connection.cursor()
    with cursor, cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
        copy.write(memoryview(text.getvalue()).cast("B"))
