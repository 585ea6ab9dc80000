"""The members of a saved result: JSON documents, and data frames as Parquet."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pydantic import BaseModel

from peakbridge.tables.limits import TableLimits

Model = TypeVar("Model", bound=BaseModel)


class Member(NamedTuple):
    name: str
    content: bytes


@dataclass(frozen=True)
class Folder:
    """The members whose names start with `prefix`."""

    fetch: Callable[[str], bytes]
    prefix: str = ""

    def within(self, name: str) -> "Folder":
        return Folder(self.fetch, f"{self.prefix}{name}/")

    def content(self, name: str) -> bytes:
        return self.fetch(self.prefix + name)

    def record(self, name: str, model: type[Model]) -> Model:
        return model.model_validate(json.loads(self.content(f"{name}.json")))

    def frame(self, name: str) -> pd.DataFrame:
        return unpack_frame([self.content(f"{name}.parquet")])


def within(folder: str, members: Iterable[Member]) -> Iterable[Member]:
    return (Member(f"{folder}/{name}", content) for name, content in members)


def record_member(name: str, record: BaseModel) -> Member:
    return Member(f"{name}.json", json.dumps(record.model_dump(mode="json")).encode())


def frame_member(name: str, frame: pd.DataFrame, *, signed_zeros: bool = True) -> Member:
    return Member(f"{name}.parquet", pack_frame(frame, signed_zeros=signed_zeros))


def given_params(params: BaseModel) -> dict[str, Any]:
    """Only what was set, and the field that chose the model: some defaults depend on the data."""
    chosen = params.model_dump(mode="json", include={"method", "operation"})
    return chosen | params.model_dump(mode="json", exclude_unset=True)


def pack_frame(frame: pd.DataFrame, *, signed_zeros: bool = True) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    if not signed_zeros:
        columns = [pc.add(one, 0.0) if one.type == pa.float64() else one for one in table.columns]
        table = pa.table(columns, schema=table.schema)
    pq.write_table(table, sink, compression="zstd", use_dictionary=False, write_statistics=False)
    return bytes(sink.getvalue())


def check_parquet(content: bytes) -> None:
    """Raise a `ValueError` if a member from outside would unpack to more than any that is saved."""
    stated = pq.ParquetFile(pa.BufferReader(content)).metadata
    groups = [stated.row_group(at) for at in range(stated.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(stated.num_columns)]
    if (
        max(stated.num_rows, sum(group.num_rows for group in groups)) > 10**6 + 20 * len(content)
        or sum(chunk.num_values for chunk in chunks) > TableLimits().max_cells
        or sum(chunk.total_uncompressed_size for chunk in chunks) > 2**28 + 200 * len(content)
        or any(chunk.has_dictionary_page for chunk in chunks)
    ):
        raise ValueError("A Parquet member is too large for its size.")


def unpack_table(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def unpack_frame(contents: Iterable[bytes]) -> pd.DataFrame:
    """The rows of one or more pieces."""
    table = pa.concat_tables(map(unpack_table, contents), promote_options="default")
    frame: pd.DataFrame = table.to_pandas(use_threads=False)
    return frame
