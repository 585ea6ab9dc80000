"""Harmonizations as jobs: submitting and describing them, and saving and opening their results."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

from cachetools import LRUCache, cached
from sqlalchemy import Connection, RowMapping

from peakbridge import FeatureTable, Harmonization, HarmonizationParams, __version__
from peakbridge.internal import (
    AlignmentParams,
    Folder,
    StudyTables,
    check_count,
    given_params,
    harmonization_members,
    named_reference,
    read_harmonization,
    read_study_tables,
)
from peakbridge_service.documents import HarmonizationDocument, Metadata
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.datasets import hold_inputs
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.results import alignments
from peakbridge_service.store.results.of_any_job import (
    FIELDS_OF_THE_JOB,
    job_fields,
    result_row,
    stored_content,
    stored_document,
)
from peakbridge_service.store.results.rows import insert_numbered
from peakbridge_service.store.schema import harmonizations as schema
from peakbridge_service.store.verdicts import verdicts_of

HARMONIZATION = "harmonization"
"""The kind of job."""

_CACHED_CELLS = 30_000_000


@dataclass(frozen=True)
class Base:
    """The job that a harmonization builds on."""

    id: str
    kind: str
    dataset_ids: list[str]
    params: HarmonizationParams | AlignmentParams


def hold_base(connection: Connection, project: str, job_id: str) -> Base:
    """A harmonization or an alignment, which is kept from deletion."""
    try:
        job = jobs.get_job(connection, project, HARMONIZATION, job_id, lock=True)
    except NotFoundError as unknown:
        try:
            held = alignments.hold_base(connection, project, job_id)
        except NotFoundError:
            raise unknown from None
        return Base(job_id, alignments.ALIGNMENT, *held)
    jobs.require_success(job)
    dataset_ids = jobs.datasets_of(connection, [job_id])[job_id]
    params = HarmonizationParams.parse(job["request"]["params"])
    return Base(job_id, HARMONIZATION, dataset_ids, params)


def submit_harmonization(
    connection: Connection,
    project: str,
    dataset_ids: Sequence[str],
    params: HarmonizationParams,
    *,
    base: Base | None,
    sample_sheet: str | None,
    metadata: Metadata,
) -> str:
    """Queue a harmonization of all these datasets, those of its `base` first."""
    check_count(len(dataset_ids))
    inputs = hold_inputs(connection, project, dataset_ids)
    named_reference(params.alignment, [one.name for one in inputs])
    described = {"inputs": inputs, "params": params.model_dump(mode="json"), "version": __version__}
    request = {
        "params": given_params(params),
        "base_kind": base and base.kind,
        "sample_sheet": sample_sheet,
        "document": described,
    }
    return jobs.submit_job(
        connection,
        project,
        HARMONIZATION,
        request,
        dataset_ids=dataset_ids,
        metadata=metadata,
        based_on=None if base is None else base.id,
    )


def describe_harmonization(connection: Connection, job: RowMapping) -> HarmonizationDocument:
    return HarmonizationDocument.model_validate(job_fields(connection, schema.results, job))


def save_harmonization(
    connection: Connection, project: str, job_id: str, result: Harmonization
) -> None:
    """Write the result, in the transaction that ends the job.

    Each polarity's alignment also becomes a job of its own, so that all its routes serve it.
    """
    dataset_ids = jobs.datasets_of(connection, [job_id])[job_id]
    published = [
        alignments.publish_alignment(
            connection,
            project,
            [dataset_ids[number - 1] for number in part.group.datasets],
            part.alignment,
            {HARMONIZATION: job_id},
            made_by=job_id,
        )
        for part in result.parts
        if part.alignment is not None
    ]
    document = HarmonizationDocument.of(result).model_dump(mode="json", exclude=FIELDS_OF_THE_JOB)
    saving = schema.results.insert().values(
        job_id=job_id, verdict=result.verdict, document=document | {"alignments": published}
    )
    result_id = insert_numbered(connection, saving)
    for member in harmonization_members(result):
        connection.execute(schema.members.insert(), {"result_id": result_id, **member._asdict()})


def delete_harmonization(connection: Connection, project: str, job_id: str) -> None:
    """Delete a harmonization that has ended, and those of its alignments that are still there."""
    published = stored_document(connection, schema.results, job_id).get("alignments", [])
    jobs.delete_job(connection, project, HARMONIZATION, job_id)
    for alignment_id in verdicts_of(connection, alignments.ALIGNMENT, published):
        jobs.delete_job(connection, project, alignments.ALIGNMENT, alignment_id)


@dataclass(frozen=True)
class StoredHarmonization:
    """The result of one that has succeeded. Abundances stay in the database until they are used."""

    database: Database
    project: str
    job_id: str
    result_id: int

    @property
    def folder(self) -> Folder:
        return Folder(self._member)

    def document(self) -> HarmonizationDocument:
        with self.database.read() as connection:
            job = jobs.get_job(connection, self.project, HARMONIZATION, self.job_id)
            return describe_harmonization(connection, job)

    def whole(self) -> Harmonization:
        return read_harmonization(self.folder, self._tables())

    def study_tables(self) -> StudyTables:
        return _study_tables(self)

    def _tables(self) -> tuple[FeatureTable, ...]:
        with self.database.read() as connection:
            dataset_ids = jobs.datasets_of(connection, [self.job_id])[self.job_id]
        if not dataset_ids:
            raise NotFoundError.of(HARMONIZATION, self.job_id)
        return load_tables(self.database, self.project, dataset_ids)

    def _member(self, name: str) -> bytes:
        columns = schema.members.c
        keys = columns.result_id == self.result_id, columns.name == name
        return stored_content(self.database, HARMONIZATION, self.job_id, schema.members, *keys)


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
