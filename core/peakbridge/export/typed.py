"""JSON and Parquet, which keep types and return text unchanged."""

import io
from collections.abc import Iterator
from itertools import chain

import pyarrow as pa
from pydantic_core import to_json

_CELLS_PER_JSON_PIECE = 100_000


def write_json(tables: Iterator[pa.Table]) -> Iterator[bytes]:
    """An array with one object per line. A missing value is null."""
    yield b"["
    separator = b""
    for table in tables:
        height = max(1, _CELLS_PER_JSON_PIECE // table.num_columns)
        for start in range(0, table.num_rows, height):
            records = to_json(table.slice(start, height).to_pylist(), inf_nan_mode="null")
            yield separator + records[1:-1]
            separator = b","
    yield b"]\n"


def write_parquet(tables: Iterator[pa.Table]) -> Iterator[bytes]:
    """One row group per block, in the column types of the first."""
    import pyarrow.parquet

    first = next(tables)
    sink = io.BytesIO()
    with pyarrow.parquet.ParquetWriter(sink, first.schema, compression="zstd") as writer:
        for table in chain([first], tables):
            writer.write_table(table.cast(first.schema))
            yield _drain(sink)
    yield _drain(sink)


def _drain(sink: io.BytesIO) -> bytes:
    written = sink.getvalue()
    sink.seek(0)
    sink.truncate()
    return written
