"""Erasing a study's withdrawn samples: every dataset, job and uploaded file that still holds one.

A sample's name means nothing outside its study, so the search starts from the uploads that the
study has had. It goes on to other uploads of the same files, to the jobs that read any of these,
and to the datasets that those jobs made.
"""

import io
from collections.abc import Collection, Iterable, Mapping, Sequence

from sqlalchemy import Connection, RowMapping, select

from peakbridge import PeakbridgeError
from peakbridge.internal import read_sheet
from peakbridge_service.documents import ErasedFile, ErasedJob, Erasure
from peakbridge_service.errors import ConflictError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.datasets import (
    StoredFile,
    delete_dataset,
    delete_file,
    stored_files,
)
from peakbridge_service.store.queue import jobs as queue
from peakbridge_service.store.queue.quota import lock_project
from peakbridge_service.store.queue.turns import IS_LATEST, UNFINISHED
from peakbridge_service.store.results.analyses import ANALYSIS
from peakbridge_service.store.results.harmonizations import (
    HARMONIZATION,
    StoredHarmonization,
    delete_harmonization,
)
from peakbridge_service.store.schema.datasets import datasets
from peakbridge_service.store.schema.jobs import job_datasets, jobs
from peakbridge_service.store.studies.versions import PastUpload, forget_sheet, past_uploads


def erase_withdrawn(kept: StoredHarmonization, *, dry_run: bool) -> Erasure:
    """Delete, all or none, what holds a sample that was withdrawn from the version `kept`."""
    database, project, kept_ids = kept.database, kept.project, kept.dataset_ids()
    if not (withdrawn := kept.definition().withdrawn):
        raise ConflictError(
            "No sample is withdrawn from this version. First make a version with `withdraw`.",
            code="nothing_withdrawn",
        )
    with database.read() as connection:
        uploads = past_uploads(connection, kept.job_id)
        known = _with_sources(connection, {*uploads, *_given_to_study(connection, kept.job_id)})
        hashes = {upload.sha256 for upload in uploads.values() if upload.sha256}
        related = _related(connection, project, known, hashes)
        samples = _Withdrawn(withdrawn, uploads, related, kept_ids)
        files = [
            (row, file)
            for row in related
            if not samples.is_held_by(row)
            for file in stored_files(connection, project, row["id"]).values()
        ]
    files = [(row, file) for row, file in files if samples.is_in_file(database, row, file)]

    with database.write() as connection:
        lock_project(connection, project)
        queue.get_job(connection, project, HARMONIZATION, kept.job_id)
        related = _related(connection, project, known, hashes)
        holders = {row["id"] for row in related if samples.is_held_by(row)}
        dataset_ids, readers = _with_dependants(connection, holders, kept_ids)
        _require_idle(readers)
        erasure = Erasure(
            dry_run=dry_run,
            samples=withdrawn,
            jobs=[ErasedJob.model_validate(job) for job in readers],
            datasets=sorted(dataset_ids),
            files=[ErasedFile(dataset=file.dataset_id, part=file.role) for _, file in files],
        )
        if not dry_run:
            _delete(connection, project, erasure, readers)
            _forget_sheets(connection, [row["id"] for row in related])
    if database.is_sqlite and not dry_run:
        with database.read() as connection:  # The log still has the pages as they were.
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    return erasure


def _given_to_study(connection: Connection, job_id: str) -> Iterable[str]:
    """The datasets of all jobs of this version's study. One that failed left no other record."""
    study_id = connection.scalar(select(jobs.c.study_id).where(jobs.c.id == job_id))
    query = select(job_datasets.c.dataset_id).join(jobs).where(jobs.c.study_id == study_id)
    return connection.scalars(query.distinct()) if study_id else ()


def _with_sources(connection: Connection, dataset_ids: set[str]) -> set[str]:
    """These datasets, and those that analyses made them from."""
    makers = select(jobs.c.id).join(datasets, datasets.c.made_by == jobs.c.id)
    makers = makers.where(jobs.c.kind == ANALYSIS, datasets.c.id.in_(dataset_ids))
    read = select(job_datasets.c.dataset_id).where(job_datasets.c.job_id.in_(makers))
    further = set(connection.scalars(read)) - dataset_ids
    return _with_sources(connection, dataset_ids | further) if further else dataset_ids


def _related(
    connection: Connection, project: str, ids: Collection[str], hashes: Collection[str]
) -> Sequence[RowMapping]:
    """These datasets, what withdrawals made of them, and other uploads of the same files."""
    columns = datasets.c
    is_related = columns.id.in_(ids) | columns.origin.in_(ids) | columns.sha256.in_(hashes)
    query = select(columns.id, columns.origin, columns.sha256, columns.summary)
    query = query.where(columns.project == project, columns.complete, is_related)
    return connection.execute(query).mappings().all()


def _sample_names(dataset: RowMapping) -> set[str]:
    return {sample["name"] for sample in dataset["summary"]["samples"]}


class _Withdrawn:
    """Tells whether a dataset or a file of the study holds a withdrawn sample."""

    def __init__(
        self,
        names: Iterable[str],
        uploads: Mapping[str, PastUpload],
        related: Sequence[RowMapping],
        kept_ids: Collection[str],
    ) -> None:
        self._kept_ids = kept_ids
        self._by_source: dict[str, set[str]] = {}
        for upload_id, upload in uploads.items():
            self._by_source.setdefault(upload.sha256 or upload_id, set()).update(upload.withdrawn)
        self._names = set(names).union(*self._by_source.values())
        # A name that the kept version still has, as every batch has its QC01, is another sample's.
        remaining = (_sample_names(row) for row in related if row["id"] in kept_ids)
        self._unique = self._names.difference(*remaining)
        self._holding_files = {row["sha256"] for row in related if self.is_held_by(row)}
        self._holding_files |= {source for source, gone in self._by_source.items() if gone}

    def is_held_by(self, dataset: RowMapping) -> bool:
        source = dataset["sha256"] or dataset["origin"] or dataset["id"]
        wanted = self._unique | self._by_source.get(source, set())
        return dataset["id"] not in self._kept_ids and bool(wanted & _sample_names(dataset))

    def is_in_file(self, database: Database, dataset: RowMapping, file: StoredFile) -> bool:
        """A dataset may be one sheet or some columns of a file, and its sample sheet says more."""
        if file.role != "sample_sheet":
            return file.role != "spectra" and dataset["sha256"] in self._holding_files
        try:
            sheet, _ = read_sheet(io.BytesIO(b"".join(file.read(database))))
        except PeakbridgeError:
            return True
        # A sheet may spell a name with a folder or an extension.
        cells = "\n".join(cell for row in [sheet.header, *sheet.rows] for cell in row).casefold()
        return any(name.casefold() in cells for name in self._names)


def _with_dependants(
    connection: Connection, holders: Collection[str], kept_ids: Collection[str]
) -> tuple[set[str], list[RowMapping]]:
    """The datasets with all that analyses made of them, and their jobs, newest first."""
    dataset_ids, readers, new = set[str](), dict[str, RowMapping](), set(holders)
    columns = (jobs.c[name] for name in ("id", "kind", "status", "made_by", "study_id"))
    described = select(*columns, IS_LATEST.label("is_latest")).where(jobs.c.parent_id.is_(None))
    while new:
        dataset_ids |= new
        reading = select(job_datasets.c.job_id).where(job_datasets.c.dataset_id.in_(new))
        found = connection.execute(described.where(jobs.c.id.in_(reading))).mappings().all()
        # The alignment of the other polarity goes with its harmonization.
        made = described.where(jobs.c.made_by.in_([job["id"] for job in found]))
        readers |= {job["id"]: job for job in (*found, *connection.execute(made).mappings())}
        analyses = [job["id"] for job in found if job["kind"] == ANALYSIS]
        new = set(connection.scalars(select(datasets.c.id).where(datasets.c.made_by.in_(analyses))))
        new = new.difference(dataset_ids, kept_ids)
    return dataset_ids, [readers[job_id] for job_id in sorted(readers, reverse=True)]


def _require_idle(readers: Iterable[RowMapping]) -> None:
    for job in readers:
        if job["status"] in UNFINISHED:
            raise ConflictError(
                f"The {job['kind']} {job['id']} reads a withdrawn sample and is still"
                f" {job['status']}. Wait for it to end, or cancel it. Nothing was erased.",
                code="dataset_in_use",
            )
        if job["is_latest"]:
            raise ConflictError(
                f"The latest version of the study {job['study_id']} still holds a withdrawn sample."
                " Withdraw it there too, or delete that study. Nothing was erased.",
                code="dataset_in_use",
            )


def _delete(
    connection: Connection, project: str, erasure: Erasure, readers: Sequence[RowMapping]
) -> None:
    if connection.dialect.name == "sqlite":  # Else the freed pages keep their bytes.
        connection.exec_driver_sql("PRAGMA secure_delete = ON")
    doomed = {job["id"] for job in readers}
    for job in readers:
        if job["kind"] == HARMONIZATION:
            delete_harmonization(connection, project, job["id"])
        elif job["made_by"] not in doomed:
            queue.delete_job(connection, project, job["kind"], job["id"])
    for dataset_id in erasure.datasets:
        delete_dataset(connection, project, dataset_id)
    for file in erasure.files:
        delete_file(connection, file.dataset, file.part)


def _forget_sheets(connection: Connection, dataset_ids: Collection[str]) -> None:
    """A job that failed, or that release 0.2.0 ran, still has the sheet that it was sent."""
    reading = select(job_datasets.c.job_id).where(job_datasets.c.dataset_id.in_(dataset_ids))
    ended = select(jobs.c.id).where(jobs.c.kind == HARMONIZATION, jobs.c.status.not_in(UNFINISHED))
    for job_id in connection.scalars(ended.where(jobs.c.id.in_(reading))).all():
        forget_sheet(connection, job_id)
