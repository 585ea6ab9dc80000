"""Data frames as Arrow tables, which every writer takes."""

from collections.abc import Iterable, Iterator

import pandas as pd
import pyarrow as pa


def arrow_tables(blocks: Iterable[pd.DataFrame]) -> Iterator[pa.Table]:
    """Each block without its index. NaN becomes null, and all text one type."""
    for block in blocks:
        columns = [_arrow_column(column) for _, column in block.items()]
        yield pa.table(columns, names=[str(name) for name in block.columns])


def is_text(column: pa.Array | pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type))


def _arrow_column(column: pd.Series) -> pa.Array:
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # objects of mixed types
        array = pa.array(column.astype("str"), from_pandas=True)
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if pa.types.is_null(array.type) or pa.types.is_large_string(array.type):
        return array.cast(pa.string())
    return array
