"""A project's webhooks, and the record of what was sent to them."""

import base64
import logging
import secrets
from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, func, select

from peakbridge_service.errors import ConflictError, NotFoundError, SetupError
from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.schema.base import new_id
from peakbridge_service.store.schema.webhooks import webhook_deliveries, webhooks
from peakbridge_service.store.webhooks.cipher import Cipher

_log = logging.getLogger(__name__)

MAX_WEBHOOKS = 20
"""Per project."""


def create_webhook(
    connection: Connection, project: str, url: str, cipher: Cipher | None = None
) -> str:
    existing = select(func.count()).where(webhooks.c.project == project)
    if connection.execute(existing).scalar_one() >= MAX_WEBHOOKS:
        raise ConflictError(
            f"A project can have {MAX_WEBHOOKS} webhooks; delete one first.",
            code="too_many_webhooks",
        )
    secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    stored = secret if cipher is None else cipher.encrypt(secret)
    row = {"id": new_id(), "project": project, "url": url, "secret": stored}
    connection.execute(webhooks.insert().values(**row, created_at=NOW))
    return row["id"]


def encrypt_secrets(database: Database, cipher: Cipher) -> None:
    """Store every secret under the present key: those in the clear, and those of older keys."""
    with database.read() as connection:
        rows = connection.execute(select(webhooks.c.id, webhooks.c.secret)).all()
    renewed = []
    for webhook_id, stored in rows:
        if not cipher.is_current(stored):
            try:
                secret = cipher.encrypt(cipher.decrypt(stored))
            except SetupError as error:
                _log.error("%s Its id is %s.", error, webhook_id)
            else:
                renewed.append(
                    webhooks.update().where(webhooks.c.id == webhook_id).values(secret=secret)
                )
    if not renewed:
        return
    with database.write() as connection:
        if database.is_sqlite:  # Else the old text stays in the file, in room that is unused.
            connection.exec_driver_sql("PRAGMA secure_delete = ON")
        for statement in renewed:
            connection.execute(statement)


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
