"""Harmonizations as jobs: describing, saving, opening and deleting their results."""

import threading
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from cachetools import LRUCache, cached
from sqlalchemy import Connection, RowMapping, select

from peakbridge import FeatureTable, Harmonization
from peakbridge.internal import (
    Definition,
    Folder,
    StudyTables,
    read_definition,
    read_harmonization,
    read_study_tables,
)
from peakbridge_service.documents import HarmonizationDocument, VersionOutline
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.queue.quota import lock_project
from peakbridge_service.store.results import alignments
from peakbridge_service.store.results.members import PackedMembers, StoredMembers, release_members
from peakbridge_service.store.results.of_any_job import FIELDS_OF_THE_JOB, job_fields, result_row
from peakbridge_service.store.results.rows import insert_numbered
from peakbridge_service.store.schema import harmonizations as schema
from peakbridge_service.store.schema.jobs import jobs as job_table
from peakbridge_service.store.schema.studies import studies

HARMONIZATION = "harmonization"
"""The kind of job."""

_CACHED_CELLS = 30_000_000


def describe_harmonization(connection: Connection, job: RowMapping) -> HarmonizationDocument:
    fields = job_fields(connection, schema.results, job)
    outline = outlines_of(connection, [job["id"]]).get(job["id"], {}) if "steps" in fields else {}
    return HarmonizationDocument.model_validate({**fields, **outline, "study": job["study_id"]})


def outlines_of(connection: Connection, job_ids: Collection[str]) -> dict[str, dict[str, Any]]:
    """The fields of `VersionOutline` by id, for those of the jobs that have a result."""
    columns = schema.results.c
    query = select(columns.job_id, columns.outline).where(columns.job_id.in_(job_ids))
    return {row.job_id: row.outline or {"version_number": 1} for row in connection.execute(query)}


def save_harmonization(
    connection: Connection,
    project: str,
    job_id: str,
    result: Harmonization,
    members: PackedMembers,
    unshown: Mapping[str, Any],
) -> None:
    """Write the result, in the transaction that ends the job.

    Each polarity's alignment also becomes a job of its own, so that all its routes serve it. The
    stored document gets the fields of `unshown` too, which no answer of the API has.
    """
    dataset_ids = jobs.datasets_of(connection, [job_id])[job_id]
    published = [
        alignments.publish_alignment(
            connection,
            project,
            [dataset_ids[dataset - 1] for dataset in part.group.datasets],
            part.alignment,
            {HARMONIZATION: job_id},
            made_by=job_id,
            part=number,
        )
        for number, part in enumerate(result.parts, 1)
        if part.alignment is not None
    ]
    document = HarmonizationDocument.of(result).model_dump(mode="json", exclude=FIELDS_OF_THE_JOB)
    saving = schema.results.insert().values(
        job_id=job_id,
        verdict=result.verdict,
        outline={name: document.pop(name) for name in VersionOutline.model_fields},
        document={**document, **unshown, "alignments": published},
    )
    members.save(connection, insert_numbered(connection, saving))


def delete_harmonization(connection: Connection, project: str, job_id: str) -> None:
    """Delete a harmonization that has ended, with its alignments. Later versions stay whole."""
    lock_project(connection, project)
    jobs.hold_for_deletion(connection, project, HARMONIZATION, job_id)
    for alignment_id in alignments_of(connection, job_id):
        jobs.delete_job(connection, project, alignments.ALIGNMENT, alignment_id)
    release_members(connection, job_id)
    jobs.delete_job(connection, project, HARMONIZATION, job_id)


def alignments_of(connection: Connection, job_id: str) -> list[str]:
    """The ids of the harmonization's alignments that have not been deleted."""
    made = select(job_table.c.id).where(job_table.c.made_by == job_id)
    return list(connection.scalars(made.order_by(job_table.c.id)))


@dataclass(frozen=True)
class StoredHarmonization:
    """The result of one that has succeeded. Abundances stay in the database until they are used."""

    database: Database
    project: str
    job_id: str
    result_id: int

    @property
    def folder(self) -> Folder:
        return StoredMembers(self.database, self.job_id, self.result_id).folder

    @property
    def title(self) -> str | None:
        """The name of the study of which it is a version, if there is one."""
        query = select(studies.c.name).join(job_table, job_table.c.study_id == studies.c.id)
        with self.database.read() as connection:
            name: str | None = connection.scalar(query.where(job_table.c.id == self.job_id))
        return name

    def document(self) -> HarmonizationDocument:
        with self.database.read() as connection:
            job = jobs.get_job(connection, self.project, HARMONIZATION, self.job_id)
            return describe_harmonization(connection, job)

    def whole(self) -> Harmonization:
        return read_harmonization(self.folder, self._tables())

    def definition(self) -> Definition:
        return read_definition(self.folder, self._tables())

    def study_tables(self) -> StudyTables:
        return _study_tables(self)

    def dataset_ids(self) -> list[str]:
        with self.database.read() as connection:
            dataset_ids = jobs.datasets_of(connection, [self.job_id])[self.job_id]
        if not dataset_ids:
            raise NotFoundError.of(HARMONIZATION, self.job_id)
        return dataset_ids

    def _tables(self) -> tuple[FeatureTable, ...]:
        return load_tables(self.database, self.project, self.dataset_ids())


def _weight(tables: StudyTables) -> int:
    """It also keeps its datasets' features alive, at about ten cells each."""
    held = sum(len(table.features) for source in tables.sources for table in source.group.tables)
    return 100_000 + tables.features.size + 10 * held


@cached(LRUCache(_CACHED_CELLS, getsizeof=_weight), lock=threading.Lock())
def _study_tables(stored: StoredHarmonization) -> StudyTables:
    return read_study_tables(stored.folder, stored._tables())


def open_harmonization(database: Database, project: str, job_id: str) -> StoredHarmonization:
    """Refuses if the project has no such harmonization, or it has no result."""
    with database.read() as connection:
        row = result_row(connection, schema.results, project, HARMONIZATION, job_id)
    return StoredHarmonization(database, project, job_id, row["id"])
