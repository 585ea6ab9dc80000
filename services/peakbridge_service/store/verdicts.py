"""The verdicts of finished jobs, for listings and webhook events."""

from collections.abc import Collection

from sqlalchemy import Connection, select

from peakbridge.internal import Verdict
from peakbridge_service.store.schema import alignments, analyses, harmonizations


def verdicts_of(
    connection: Connection, kind: str, job_ids: Collection[str]
) -> dict[str, Verdict | None]:
    """By id, for those of the jobs that have a result. Most analyses give no verdict."""
    if kind == "analysis":
        # The documents are read whole: Postgres cannot look into one whose text has a NUL.
        columns = analyses.results.c
        query = select(columns.job_id, columns.document).where(columns.job_id.in_(job_ids))
        rows = connection.execute(query)
        return {row.job_id: (row.document.get("quality") or {}).get("verdict") for row in rows}
    columns = (harmonizations if kind == "harmonization" else alignments).results.c
    query = select(columns.job_id, columns.verdict).where(columns.job_id.in_(job_ids))
    return {row.job_id: row.verdict for row in connection.execute(query)}
