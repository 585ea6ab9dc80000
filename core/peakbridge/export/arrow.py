"""Data frames as Arrow tables, which every writer takes."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from peakbridge.tables.grids.typed import arrow_column


def arrow_tables(blocks: Iterable[pd.DataFrame]) -> Iterator[pa.Table]:
    """Each block without its index. NaN becomes null, and all text one type."""
    for block in blocks:
        floats = _float_columns(block)
        columns = [
            floats[at] if at in floats else arrow_column(block.iloc[:, at])
            for at in range(block.shape[1])
        ]
        yield pa.table(columns, names=[str(name) for name in block.columns])


def is_text(column: pa.Array | pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type))


def _float_columns(block: pd.DataFrame) -> dict[int, pa.Array]:
    """By position. A study has thousands, so they are converted as one array and then cut."""
    positions = [at for at, dtype in enumerate(block.dtypes) if dtype == np.float64]
    values = block.iloc[:, positions].to_numpy(dtype=np.float64).ravel(order="F")
    values = values + 0.0  # No -0, which a table from SQLite would not have either.
    cells, height = pa.array(values, mask=np.isnan(values)), len(block)
    return {at: cells.slice(number * height, height) for number, at in enumerate(positions)}
