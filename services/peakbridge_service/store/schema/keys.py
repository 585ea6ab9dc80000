"""API keys."""

from sqlalchemy import Boolean, Column, Double, String, Table

from peakbridge_service.store.schema.base import SCHEMA

api_keys = Table(
    "api_keys",
    SCHEMA,
    Column("id", String, primary_key=True, doc="The start of the key, which is no secret."),
    Column("digest", String, nullable=False, unique=True, doc="SHA-256 of the whole key."),
    Column("project", String, nullable=False),
    Column("read_only", Boolean, nullable=False),
    Column("label", String, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)
