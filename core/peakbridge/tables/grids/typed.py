"""Data frames and Parquet files, whose columns come with types."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.errors import TableError
from peakbridge.tables.grids.grid import Grid, Row, without_empty_rows
from peakbridge.tables.grids.numbers import is_numeric
from peakbridge.tables.limits import TableLimits

_CELLS_PER_BLOCK = 2_000_000


class TypedGrid(Grid):
    """The column names are its first row. Numbers stay numbers; all else becomes text."""

    def __init__(
        self, header: Row, batches: Callable[[], Iterable[pa.RecordBatch]], height: int
    ) -> None:
        super().__init__(self._as_text, height + 1)
        self._header = header
        self._batches = batches

    def blocks(self, start: int, names: list[str]) -> Iterator[pa.Table]:
        if start != 1 or len(names) != len(self._header):
            return super().blocks(start, names)
        return map(without_empty_rows, self._tables())

    def _tables(self) -> Iterator[pa.Table]:
        for batch in self._batches():
            yield pa.table([_number_or_text(cells) for cells in batch.columns], names=self._header)

    def _as_text(self) -> Iterator[Row]:
        yield self._header
        for table in self._tables():
            for batch in table.to_batches(50):
                for cells in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                    yield ["" if cell is None else str(cell) for cell in cells]


def frame_grid(frame: pd.DataFrame, limits: TableLimits) -> Grid:
    """An index counts as columns, unless it is just unnamed row numbers."""
    _check_shape(*frame.shape, limits)
    header = [
        " ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns
    ]
    if isinstance(frame.columns, pd.RangeIndex):
        header = [""] * len(header)
    columns = [arrow_column(column) for _, column in frame.items()]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        name = "" if index.name is None else str(index.name)
        if name not in header and (name or not pd.api.types.is_integer_dtype(index.dtype)):
            header.insert(0, name)
            columns.insert(0, arrow_column(index.to_series()))
    return table_grid(header, columns)


def table_grid(header: Row, columns: list[pa.Array], sheet: str | None = None) -> Grid:
    table = pa.table(columns, names=header)
    grid = TypedGrid(header, lambda: table.to_batches(_block_height(header)), len(table))
    grid.sheet = sheet
    return grid


def parquet_grid(file: IO[bytes], limits: TableLimits) -> Grid:
    import pyarrow.parquet

    try:
        facts = pyarrow.parquet.read_metadata(file)
        header = facts.schema.to_arrow_schema().names
        # Repeated text stays packed until its full size is known.
        parquet = pyarrow.parquet.ParquetFile(
            file, metadata=facts, pre_buffer=False, read_dictionary=range(facts.num_columns)
        )
    except (pa.ArrowException, OSError, UnicodeError):
        raise _damaged_parquet() from None
    _check_shape(facts.num_rows, len(header), limits)
    size = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    limits.check("max_unpacked_bytes", size, "bytes when unpacked")

    def batches() -> Iterator[pa.RecordBatch]:
        unpacked = 0
        try:
            for batch in parquet.iter_batches(min(_block_height(header), 8192), use_threads=False):
                batch.validate(full=True)
                unpacked += sum(map(_unpacked_bytes, batch.columns))
                limits.check("max_unpacked_bytes", unpacked, "bytes when unpacked")
                yield batch
        except (pa.ArrowException, OSError):
            raise _damaged_parquet() from None

    return TypedGrid(header, batches, facts.num_rows)


def arrow_column(column: pd.Series) -> pa.Array:
    """NaN becomes null, and text of any kind the one string type."""
    try:
        array = pa.array(column, from_pandas=True)
    except UnicodeError:
        raise TableError(
            f"Column {column.name!a:.100} holds text that is not valid Unicode. "
            "Load its file again in the right encoding."
        ) from None
    except (pa.ArrowException, OverflowError, TypeError):  # such as objects of mixed types
        array = pa.array(column.astype(object).astype("str"), from_pandas=True)
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if pa.types.is_null(array.type) or pa.types.is_large_string(array.type):
        return array.cast(pa.string())
    return array


def _number_or_text(cells: pa.Array) -> pa.Array:
    if is_numeric(cells):
        return cells
    if not pa.types.is_duration(cells.type):  # whose cast is a bare number of some unit
        with suppress(pa.ArrowException):  # lists, structures and bytes have no cast
            return cells.cast(pa.string())
    return pa.array([str(cell) if cell.is_valid else None for cell in cells], pa.string())


def _unpacked_bytes(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type) or is_numeric(cells.dictionary):
        return int(cells.nbytes)
    return int(pc.sum(pc.binary_length(cells.dictionary).take(cells.indices), min_count=0).as_py())


def _check_shape(height: int, width: int, limits: TableLimits) -> None:
    limits.check("max_features", height, "features")
    limits.check("max_columns", width, "columns")


def _block_height(header: Row) -> int:
    return max(1, _CELLS_PER_BLOCK // max(1, len(header)))


def _damaged_parquet() -> TableError:
    return TableError(
        "The Parquet file is damaged or cut short. Write it again.", code="unreadable_file"
    )
