"""Webhooks, and the events that are due to them."""

from sqlalchemy import Column, Double, Index, Integer, String, Table

from peakbridge_service.store.schema.base import SCHEMA, owner_column

webhooks = Table(
    "webhooks",
    SCHEMA,
    Column("id", String, primary_key=True),
    Column("project", String, nullable=False, index=True),
    Column("url", String, nullable=False),
    Column("secret", String, nullable=False, doc="As `store.cipher` has made it."),
    Column("created_at", Double, nullable=False),
    Column("paused_until", Double, doc="As its receiver has asked with Retry-After."),
    Column("disabled_at", Double, doc="When its receiver answered 410."),
)

webhook_deliveries = Table(
    "webhook_deliveries",
    SCHEMA,
    Column("id", String, primary_key=True),
    owner_column("webhook_id", "webhooks", nullable=False),
    Column("body", String, nullable=False, doc="Exactly as it is signed and sent."),
    Column("status", String, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("outcome", String, doc="Of the latest attempt."),
    Column("next_attempt_at", Double, index=True, doc="Empty once it is delivered or given up."),
    Column("created_at", Double, nullable=False),
    Index(None, "webhook_id", "id"),
)
