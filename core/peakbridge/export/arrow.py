"""Data frames as Arrow tables, which every writer takes."""

from collections.abc import Iterable, Iterator

import pandas as pd
import pyarrow as pa

from peakbridge.tables.saved.typed import arrow_column


def arrow_tables(blocks: Iterable[pd.DataFrame]) -> Iterator[pa.Table]:
    """Each block without its index. NaN becomes null, and all text one type."""
    for block in blocks:
        columns = [arrow_column(column) for _, column in block.items()]
        yield pa.table(columns, names=[str(name) for name in block.columns])


def is_text(column: pa.Array | pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type))
