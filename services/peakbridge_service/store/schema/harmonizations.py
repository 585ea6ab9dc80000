"""The results of harmonizations: the members of a saved study, but for its datasets."""

from sqlalchemy import JSON, Column, ForeignKey, Integer, LargeBinary, String, Table

from peakbridge_service.store.schema.base import SCHEMA, owner_column

# Every attempt writes under an id of its own, so a stalled one holds up no other.
results = Table(
    "harmonization_results",
    SCHEMA,
    Column("id", Integer, primary_key=True),
    owner_column("job_id", "jobs", nullable=False, index=True),
    Column("verdict", String, nullable=False),
    Column("document", JSON, nullable=False),
    sqlite_autoincrement=True,
)

members = Table(
    "harmonization_members",
    SCHEMA,
    Column("result_id", Integer, ForeignKey(results.c.id, ondelete="CASCADE"), primary_key=True),
    Column("name", String, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)
