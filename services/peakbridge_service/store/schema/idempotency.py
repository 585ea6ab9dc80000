"""What each `Idempotency-Key` has created. A key is forgotten when that is deleted."""

from sqlalchemy import Column, String, Table

from peakbridge_service.store.schema.base import SCHEMA, owner_column

idempotency_keys = Table(
    "idempotency_keys",
    SCHEMA,
    Column("project", String, primary_key=True),
    Column("key", String, primary_key=True),
    Column("fingerprint", String, nullable=False, doc="SHA-256 of what the request asked for."),
    owner_column("dataset_id", "datasets", index=True),
    owner_column("job_id", "jobs", index=True),
    owner_column("webhook_id", "webhooks", index=True),
    owner_column("study_id", "studies", index=True),
)
