"""Jobs of every kind, and the datasets that they read."""

from sqlalchemy import JSON, BigInteger, Column, Double, ForeignKey, Index, Integer, String, Table

from peakbridge_service.store.schema.base import SCHEMA, owner_column

jobs = Table(
    "jobs",
    SCHEMA,
    Column("id", String, primary_key=True),
    Column("project", String, nullable=False),
    Column("kind", String, nullable=False),
    owner_column("parent_id", "jobs", index=True, doc="Set on a part that a job hands out."),
    Column("based_on", String, index=True, doc="The job whose result this one reads."),
    Column("made_by", String, index=True, doc="The job whose result it is, and which keeps it."),
    Column("status", String, nullable=False),
    Column("stage", String),
    Column("progress", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("token", String, doc="Names the running attempt, which alone may write."),
    Column("worker", String, doc="HOST:PID of the latest attempt."),
    Column("lease_until", Double),
    Column("published_at", Double),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("error", JSON(none_as_null=True)),
    Column("metadata", JSON, nullable=False),
    Column("request", JSON, nullable=False),
    Column("stored_bytes", BigInteger, doc="With all that it owns; measured when it ends."),
    Column("name", String, doc="What a user has called it."),
    Column("study_id", String, doc="The study of which it is a version."),
    Column("study_turn", Integer, doc="A study's jobs run one at a time, in this order."),
    Index(None, "study_id", "study_turn"),
    Index(None, "project", "kind", "id"),
    Index(None, "status", "id"),
)

job_datasets = Table(
    "job_datasets",
    SCHEMA,
    owner_column("job_id", "jobs", primary_key=True),
    Column("number", Integer, primary_key=True, doc="Below 0, the dataset is only kept for it."),
    Column("dataset_id", String, ForeignKey("datasets.id"), nullable=False, index=True),
)
