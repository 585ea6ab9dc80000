"""Named studies. Their versions are the harmonizations whose job has the `study_id`."""

from sqlalchemy import JSON, BigInteger, Column, Double, ForeignKey, Index, Integer, String, Table

from peakbridge_service.store.schema.base import SCHEMA, owner_column

studies = Table(
    "studies",
    SCHEMA,
    Column("id", String, primary_key=True),
    Column("project", String, nullable=False),
    Column("name", String, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("metadata", JSON, nullable=False),
    Column("pending", JSON, nullable=False, doc="The change that has not been run; {} for none."),
    Column("revision", Integer, nullable=False, doc="Counts the edits of the pending change."),
    Column("pending_job", String, doc="The job that was last started from the pending change."),
    Column("stored_bytes", BigInteger, doc="Without its versions, which count as jobs."),
    Index(None, "project", "id"),
)

pending_datasets = Table(
    "study_pending_datasets",
    SCHEMA,
    owner_column("study_id", "studies", primary_key=True),
    Column("dataset_id", String, ForeignKey("datasets.id"), primary_key=True, index=True),
)
