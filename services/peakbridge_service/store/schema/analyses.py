"""The results of analyses. Their rows are only ever paged or exported, so they lie in chunks."""

from sqlalchemy import JSON, Column, ForeignKey, Integer, LargeBinary, Table

from peakbridge_service.store.schema.base import SCHEMA, owner_column

# Every attempt writes under an id of its own, so a stalled one holds up no other.
results = Table(
    "analysis_results",
    SCHEMA,
    Column("id", Integer, primary_key=True),
    owner_column("job_id", "jobs", nullable=False, index=True),
    Column("chunk_height", Integer, nullable=False),
    Column("document", JSON, nullable=False),
    sqlite_autoincrement=True,
)

chunks = Table(
    "analysis_chunks",
    SCHEMA,
    Column("result_id", Integer, ForeignKey(results.c.id, ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True, doc="From 0 the rows; below it, other parts."),
    Column("content", LargeBinary, nullable=False),
)
