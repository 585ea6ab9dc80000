"""Datasets, and the chunks that hold their files and values."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    String,
    Table,
)

from peakbridge_service.store.schema.base import SCHEMA, owner_column

datasets = Table(
    "datasets",
    SCHEMA,
    Column("id", String, primary_key=True),
    Column("project", String, nullable=False),
    Column("complete", Boolean, nullable=False, doc="False, and unseen, while chunks arrive."),
    Column("created_at", Double, nullable=False),
    Column("name", String, nullable=False),
    Column("format", String, nullable=False),
    Column("sha256", String),
    Column("companion_sha256", String),
    Column("sample_sheet_sha256", String),
    Column("feature_count", Integer, nullable=False),
    Column("sample_count", Integer, nullable=False),
    Column("chunk_height", Integer, nullable=False, doc="Features per chunk of abundances."),
    Column("options", JSON, nullable=False),
    Column("metadata", JSON, nullable=False),
    Column("summary", JSON, nullable=False),
    Column("stored_bytes", BigInteger, doc="With its chunks; measured when it is complete."),
    Column("made_by", String, doc="The job whose result it is, which keeps it from expiring."),
    Column("origin", String, doc="The upload that this is, but for samples that were withdrawn."),
    Index(None, "project", "id"),
    Index(None, "complete"),
)

dataset_files = Table(
    "dataset_files",
    SCHEMA,
    owner_column("dataset_id", "datasets", primary_key=True),
    Column("role", String, primary_key=True),
    Column("filename", String, nullable=False),
    Column("size", BigInteger, nullable=False),
)

dataset_chunks = Table(
    "dataset_chunks",
    SCHEMA,
    owner_column("dataset_id", "datasets", primary_key=True),
    Column("part", String, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)
