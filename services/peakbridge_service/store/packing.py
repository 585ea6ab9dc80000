"""Data frames as compressed Parquet, for a column of bytes."""

from collections.abc import Iterable, Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def pack_frame(frame: pd.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    pq.write_table(table, sink, compression="zstd", use_dictionary=False, write_statistics=False)
    return bytes(sink.getvalue())


def pack_in_pieces(frame: pd.DataFrame, height: int) -> Iterator[bytes]:
    """At least one piece, so that the columns of an empty frame are kept."""
    for start in range(0, max(1, len(frame)), height):
        yield pack_frame(frame.iloc[start : start + height])


def unpack_table(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def unpack_frame(contents: Iterable[bytes]) -> pd.DataFrame:
    """The rows of one or more pieces."""
    table = pa.concat_tables(map(unpack_table, contents), promote_options="default")
    frame: pd.DataFrame = table.to_pandas(use_threads=False)
    return frame
