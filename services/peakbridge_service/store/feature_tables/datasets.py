"""Storing, finding and deleting datasets. A stored dataset never changes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from sqlalchemy import Connection, RowMapping, Select, select

from peakbridge import FeatureTable
from peakbridge_service.documents import AlignmentInput, Metadata
from peakbridge_service.errors import ConflictError, NotFoundError
from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.engine.outages import UNAVAILABLE
from peakbridge_service.store.feature_tables import chunks
from peakbridge_service.store.feature_tables.cells import (
    abundance_chunk_height,
    cell_chunks,
    filtered_chunks,
)
from peakbridge_service.store.metadata import having_metadata, index_metadata
from peakbridge_service.store.ownership import record_size
from peakbridge_service.store.schema.base import new_id
from peakbridge_service.store.schema.datasets import dataset_chunks, dataset_files, datasets
from peakbridge_service.store.schema.jobs import job_datasets
from peakbridge_service.store.schema.studies import pending_datasets

FEATURES_PER_CHUNK = 16_384
"""Part of the stored format: no row records it."""
_ABANDONED_AFTER_SECONDS = 24 * 3600

FileRole = Literal["file", "companion", "sample_sheet", "spectra"]


@dataclass(frozen=True)
class Upload:
    """A file on local disk, and the name under which it was sent."""

    path: Path
    filename: str


def stage_dataset(
    database: Database,
    project: str,
    table: FeatureTable,
    uploads: Mapping[FileRole, Upload],
    metadata: Metadata,
    origin: str | None = None,
) -> str:
    """Store a table, which nobody sees until `publish_dataset`, and return its id.

    `origin` is the upload from which it differs only by samples that were withdrawn.
    """
    dataset_id = new_id()
    height = abundance_chunk_height(len(table.sample_names))
    with database.write() as connection:
        connection.execute(
            datasets.insert().values(
                id=dataset_id,
                project=project,
                complete=False,
                created_at=NOW,
                name=table.name,
                format=table.summary.format,
                sha256=table.summary.sha256,
                companion_sha256=table.summary.companion_sha256,
                sample_sheet_sha256=table.summary.sample_sheet_sha256,
                feature_count=len(table.features),
                sample_count=len(table.sample_names),
                chunk_height=height,
                options=table.summary.options,
                metadata=metadata,
                origin=origin,
                summary=table.summary.model_dump(mode="json"),
            )
        )
        index_metadata(connection, metadata, dataset_id=dataset_id)
        for role, upload in uploads.items():
            file = {"role": role, "filename": upload.filename, "size": upload.path.stat().st_size}
            connection.execute(dataset_files.insert().values(dataset_id=dataset_id, **file))
    bulk = chain(
        *(chunks.file_chunks(role, upload.path) for role, upload in uploads.items()),
        chunks.frame_chunks("features", table.features.to_frame(), FEATURES_PER_CHUNK),
        chunks.frame_chunks("removed", table.removed, FEATURES_PER_CHUNK),
        cell_chunks(table, height),
        filtered_chunks(table, height),
    )
    try:
        chunks.write_chunks(database, dataset_id, bulk)
    except Exception:
        discard_staged(database, dataset_id)
        raise
    return dataset_id


def publish_dataset(connection: Connection, dataset_id: str, *, made_by: str | None = None) -> None:
    """Make a staged dataset appear, whole. It does not expire before the job that has made it."""
    publishing = datasets.update().where(datasets.c.id == dataset_id)
    connection.execute(publishing.values(complete=True, made_by=made_by))
    record_size(connection, datasets, dataset_id)


def discard_staged(database: Database, dataset_id: str) -> None:
    """Free the room of a dataset that was not published. In an outage, that is left for later."""
    with suppress(*UNAVAILABLE), database.write() as connection:
        connection.execute(
            datasets.delete().where(datasets.c.id == dataset_id, ~datasets.c.complete)
        )


def discard_abandoned(database: Database) -> None:
    """Remove what a process staged and did not live to publish."""
    abandoned = (~datasets.c.complete, datasets.c.created_at < NOW - _ABANDONED_AFTER_SECONDS)
    with database.read() as connection:
        found = connection.scalars(select(datasets.c.id).where(*abandoned).limit(10)).all()
    for dataset_id in found:
        discard_staged(database, dataset_id)


def get_dataset(connection: Connection, project: str, dataset_id: str) -> RowMapping:
    query = _visible(project, datasets).where(datasets.c.id == dataset_id)
    if (row := connection.execute(query).mappings().first()) is None:
        raise NotFoundError.of("dataset", dataset_id)
    return row


def require_datasets(
    connection: Connection, project: str, dataset_ids: Sequence[str], *, lock: bool = False
) -> None:
    """Check that the datasets exist. With `lock`, they stay until the transaction ends."""
    query = _visible(project, datasets.c.id).where(datasets.c.id.in_(dataset_ids))
    if lock:
        query = query.with_for_update(read=True, key_share=True)
    found = set(connection.scalars(query))
    for dataset_id in dataset_ids:
        if dataset_id not in found:
            raise NotFoundError.of("dataset", dataset_id)


def hold_inputs(
    connection: Connection, project: str, dataset_ids: Sequence[str]
) -> list[AlignmentInput]:
    """The datasets as a job's inputs. They stay until the transaction ends."""
    require_datasets(connection, project, dataset_ids, lock=True)
    columns = datasets.c
    recorded = (columns[name] for name in AlignmentInput.model_fields if name in columns)
    spectra_sha256 = columns.summary["spectra_sha256"].as_string().label("spectra_sha256")
    query = select(columns.id, spectra_sha256, *recorded)
    rows = connection.execute(query.where(columns.id.in_(dataset_ids))).mappings()
    found = {row["id"]: row for row in rows}
    return [AlignmentInput(dataset=n, **found[one]) for n, one in enumerate(dataset_ids, 1)]


def origins_of(connection: Connection, dataset_ids: Sequence[str]) -> list[str]:
    """For each dataset its own id, or that of its upload if samples were withdrawn from it."""
    query = select(datasets.c.id, datasets.c.origin).where(datasets.c.id.in_(dataset_ids))
    origins = {row.id: row.origin for row in connection.execute(query)}
    return [origins.get(one) or one for one in dataset_ids]


def list_datasets(
    connection: Connection, project: str, *, metadata: Sequence[str], before: str | None, limit: int
) -> Sequence[RowMapping]:
    """Newest first, without their summaries."""
    query = _visible(project, *(column for column in datasets.c if column.name != "summary"))
    query = query.where(*having_metadata(datasets.c.id, "dataset_id", metadata))
    if before is not None:
        query = query.where(datasets.c.id < before)
    return connection.execute(query.order_by(datasets.c.id.desc()).limit(limit)).mappings().all()


def delete_dataset(connection: Connection, project: str, dataset_id: str) -> None:
    """Refuses while any job refers to it, since a result's abundances are the dataset's."""
    query = _visible(project, datasets.c.id).where(datasets.c.id == dataset_id)
    if connection.scalar(query.with_for_update()) is None:
        raise NotFoundError.of("dataset", dataset_id)
    users = select(job_datasets.c.job_id).where(job_datasets.c.dataset_id == dataset_id)
    if job_ids := connection.scalars(users.distinct().limit(10)).all():
        raise ConflictError(
            f"The dataset is in use. First delete the jobs that read it: {', '.join(job_ids)}.",
            code="dataset_in_use",
        )
    waiting = select(pending_datasets.c.study_id).where(pending_datasets.c.dataset_id == dataset_id)
    if study_id := connection.scalar(waiting.limit(1)):
        raise ConflictError(
            f"The dataset is in use. Take it out of the pending change of the study {study_id}.",
            code="dataset_in_use",
        )
    connection.execute(datasets.delete().where(datasets.c.id == dataset_id))


@dataclass(frozen=True)
class StoredFile:
    """An upload, as it was sent."""

    dataset_id: str
    role: FileRole
    filename: str
    size: int

    def read(self, database: Database) -> Iterator[bytes]:
        numbers = range(math.ceil(self.size / chunks.FILE_CHUNK_BYTES))
        contents = chunks.read_chunks(database, self.dataset_id, self.role, numbers)
        return map(chunks.unpack_file_chunk, contents)


def stored_files(
    connection: Connection, project: str, dataset_id: str
) -> dict[FileRole, StoredFile]:
    require_datasets(connection, project, [dataset_id])
    rows = connection.execute(select(dataset_files).where(dataset_files.c.dataset_id == dataset_id))
    return {row.role: StoredFile(*row) for row in rows}


def delete_file(connection: Connection, dataset_id: str, role: str) -> None:
    """Delete one uploaded file. The dataset keeps all that was read from it."""
    files, parts = dataset_files.c, dataset_chunks.c
    connection.execute(
        dataset_files.delete().where(files.dataset_id == dataset_id, files.role == role)
    )
    connection.execute(
        dataset_chunks.delete().where(parts.dataset_id == dataset_id, parts.part == role)
    )
    record_size(connection, datasets, dataset_id)


def _visible(project: str, *columns: Any) -> Select[*tuple[Any, ...]]:
    return select(*columns).where(datasets.c.project == project, datasets.c.complete)
