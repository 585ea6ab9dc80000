"""A project's webhooks, and the record of what was sent to them."""

import base64
import secrets
from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, func, select

from peakbridge_service.errors import ConflictError, NotFoundError
from peakbridge_service.store.clock import NOW
from peakbridge_service.store.schema.base import new_id
from peakbridge_service.store.schema.webhooks import webhook_deliveries, webhooks

MAX_WEBHOOKS = 20
"""Per project."""


def create_webhook(connection: Connection, project: str, url: str) -> str:
    existing = select(func.count()).where(webhooks.c.project == project)
    if connection.execute(existing).scalar_one() >= MAX_WEBHOOKS:
        raise ConflictError(
            f"A project can have {MAX_WEBHOOKS} webhooks; delete one first.",
            code="too_many_webhooks",
        )
    secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    row = {"id": new_id(), "project": project, "url": url, "secret": secret}
    connection.execute(webhooks.insert().values(**row, created_at=NOW))
    return row["id"]


def get_webhook(connection: Connection, project: str, webhook_id: str) -> RowMapping:
    query = select(webhooks).where(webhooks.c.project == project, webhooks.c.id == webhook_id)
    if (row := connection.execute(query).mappings().first()) is None:
        raise NotFoundError.of("webhook", webhook_id)
    return row


def list_webhooks(
    connection: Connection, project: str, *, before: str | None
) -> Sequence[RowMapping]:
    """Newest first."""
    query = select(webhooks).where(webhooks.c.project == project)
    if before is not None:
        query = query.where(webhooks.c.id < before)
    return connection.execute(query.order_by(webhooks.c.id.desc())).mappings().all()


def delete_webhook(connection: Connection, project: str, webhook_id: str) -> None:
    get_webhook(connection, project, webhook_id)
    connection.execute(webhooks.delete().where(webhooks.c.id == webhook_id))


def list_deliveries(
    connection: Connection, project: str, webhook_id: str, *, before: str | None, limit: int
) -> Sequence[RowMapping]:
    """Newest first."""
    get_webhook(connection, project, webhook_id)
    columns = webhook_deliveries.c
    query = select(webhook_deliveries).where(columns.webhook_id == webhook_id)
    if before is not None:
        query = query.where(columns.id < before)
    return connection.execute(query.order_by(columns.id.desc()).limit(limit)).mappings().all()
