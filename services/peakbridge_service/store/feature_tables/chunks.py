"""A dataset's bulk as numbered, compressed chunks: Parquet for values, Zstandard for files."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
from sqlalchemy import select

from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.packing import pack_in_pieces
from peakbridge_service.store.schema.datasets import dataset_chunks

FILE_CHUNK_BYTES = 2**20
_BYTES_PER_TRANSACTION = 8 * 2**20
_CHUNKS_PER_QUERY = 8


class Chunk(NamedTuple):
    part: str
    number: int
    content: bytes


def write_chunks(database: Database, dataset_id: str, chunks: Iterable[Chunk]) -> None:
    """Store chunks in short transactions, so that other writers get their turn."""
    for batch in _batches(chunks):
        write_together(database, dataset_id, batch)


def write_together(database: Database, dataset_id: str, chunks: Iterable[Chunk]) -> None:
    """Store all of the chunks or none."""
    rows = [{"dataset_id": dataset_id, **chunk._asdict()} for chunk in chunks]
    database.require_free_disk()
    with database.write() as connection:
        connection.execute(dataset_chunks.insert(), rows)


def has_chunks(database: Database, dataset_id: str, parts: Sequence[str]) -> bool:
    """Whether any of these parts is stored."""
    columns = dataset_chunks.c
    query = select(columns.number).where(columns.dataset_id == dataset_id, columns.part.in_(parts))
    with database.read() as connection:
        return connection.scalar(query.limit(1)) is not None


def read_chunks(
    database: Database, dataset_id: str, part: str, numbers: Sequence[int]
) -> Iterator[bytes]:
    """The chunks of these ascending numbers, a few in memory at a time."""
    columns = dataset_chunks.c
    query = select(columns.content).where(columns.dataset_id == dataset_id, columns.part == part)
    for start in range(0, len(numbers), _CHUNKS_PER_QUERY):
        wanted = numbers[start : start + _CHUNKS_PER_QUERY]
        with database.read() as connection:
            found = connection.scalars(
                query.where(columns.number.in_(wanted)).order_by(columns.number)
            ).all()
        if len(found) < len(wanted):
            raise NotFoundError.of("dataset", dataset_id)
        yield from found


def file_chunks(part: str, path: Path) -> Iterator[Chunk]:
    with path.open("rb") as file:
        for number, piece in enumerate(iter(lambda: file.read(FILE_CHUNK_BYTES), b"")):
            yield Chunk(part, number, pa.compress(piece, codec="zstd", asbytes=True))


def unpack_file_chunk(content: bytes) -> bytes:
    return bytes(pa.CompressedInputStream(pa.BufferReader(content), "zstd").read())


def frame_chunks(part: str, frame: pd.DataFrame, height: int) -> Iterator[Chunk]:
    return (Chunk(part, *numbered) for numbered in enumerate(pack_in_pieces(frame, height)))


def _batches(chunks: Iterable[Chunk]) -> Iterator[list[Chunk]]:
    batch, size = [], 0
    for chunk in chunks:
        batch.append(chunk)
        size += len(chunk.content)
        if size >= _BYTES_PER_TRANSACTION:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
