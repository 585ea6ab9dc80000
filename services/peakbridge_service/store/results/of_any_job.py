"""Queries that are the same for every kind of job, given that kind's table of `results`."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Table, select

from peakbridge_service.documents import JobDocument
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.queue import jobs

FIELDS_OF_THE_JOB = {*JobDocument.model_fields, "datasets", "based_on", "study"}
"""The job's own row has these, so a result's stored document leaves them out."""


def stored_document(connection: Connection, results: Table, job_id: str) -> dict[str, Any]:
    """Empty while there is no result."""
    return connection.scalar(select(results.c.document).where(results.c.job_id == job_id)) or {}


def job_fields(connection: Connection, results: Table, job: RowMapping) -> dict[str, Any]:
    """The fields of a job's document: what was submitted, under what has been computed."""
    computed = (
        stored_document(connection, results, job["id"]) if job["status"] == "succeeded" else {}
    )
    datasets = jobs.datasets_of(connection, [job["id"]])[job["id"]]
    return {**job, **job["request"]["document"], **computed, "datasets": datasets}


def result_row(
    connection: Connection, results: Table, project: str, kind: str, job_id: str, *names: str
) -> RowMapping:
    """The result's `id` and these columns. Refuses if there is no such job, or no result."""
    jobs.require_success(jobs.get_job(connection, project, kind, job_id))
    query = select(*(results.c[name] for name in ("id", *names))).where(results.c.job_id == job_id)
    if (row := connection.execute(query).mappings().first()) is None:
        raise NotFoundError.of(kind, job_id)
    return row


def stored_content(
    database: Database, kind: str, job_id: str, table: Table, *keys: ColumnElement[bool]
) -> bytes:
    """The `content` of one row of a result, which may have been deleted since it was opened."""
    with database.read() as connection:
        content: bytes | None = connection.scalar(select(table.c.content).where(*keys))
    if content is None:
        raise NotFoundError.of(kind, job_id)
    return content
