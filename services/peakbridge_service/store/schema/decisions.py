"""Decisions on pairs. They stand beside the computed result, which they never change."""

from sqlalchemy import Column, Double, Integer, String, Table

from peakbridge_service.store.schema.base import SCHEMA, owner_column

decisions = Table(
    "alignment_decisions",
    SCHEMA,
    owner_column("job_id", "jobs", primary_key=True),
    Column("id", Integer, primary_key=True, doc="From 1 in each alignment, in the order made."),
    Column("action", String, nullable=False),
    Column("dataset_x", Integer, nullable=False),
    Column("row_x", Integer, nullable=False),
    Column("dataset_y", Integer, nullable=False),
    Column("row_y", Integer, nullable=False),
    Column("note", String, nullable=False),
    Column("key", String, doc="The public name of the API key."),
    Column("created_at", Double, nullable=False),
    Column("undone_by", String),
    Column("undone_at", Double),
)
