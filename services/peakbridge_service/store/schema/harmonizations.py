"""The results of harmonizations: the members of a saved study, but for its datasets."""

from typing import Any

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
    Column("outline", JSON, doc="What a listing shows of it. Results of 0.2.0 have none."),
    sqlite_autoincrement=True,
)


def _result_id(**options: Any) -> Column[int]:
    return Column("result_id", Integer, ForeignKey(results.c.id, ondelete="CASCADE"), **options)


contents = Table(
    "saved_contents",
    SCHEMA,
    Column("id", Integer, primary_key=True),
    _result_id(nullable=False, index=True, doc="One of the results whose members have it."),
    Column("digest", String, nullable=False, doc="SHA-256 of the member, before compression."),
    Column("content", LargeBinary, nullable=False),
    sqlite_autoincrement=True,
)

members = Table(
    "saved_members",
    SCHEMA,
    _result_id(primary_key=True),
    Column("name", String, primary_key=True),
    Column("content_id", Integer, ForeignKey(contents.c.id), nullable=False, index=True),
)

# Release 0.2.0 stored every member of every result in full. Such rows are only read.
unshared_members = Table(
    "harmonization_members",
    SCHEMA,
    _result_id(primary_key=True),
    Column("name", String, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)
