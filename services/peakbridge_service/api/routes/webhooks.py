"""Webhooks: addresses that are told when a job of the project ends."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import AfterValidator, Field

from peakbridge import ParameterError
from peakbridge.internal import Parameters, Record
from peakbridge_service.addresses import origin_of
from peakbridge_service.api.inputs.caller import Writer
from peakbridge_service.api.inputs.fields import Id
from peakbridge_service.api.inputs.idempotency import TheCreation
from peakbridge_service.api.replies.paging import Page, PageQuery, list_page
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.state.service import TheService
from peakbridge_service.documents import Event
from peakbridge_service.store.webhooks import subscriptions
from peakbridge_service.store.webhooks.cipher import Cipher

# Even looking takes a read-write key, since a target's URL often holds a token.
router = APIRouter(prefix="/v1/webhooks", tags=["webhooks"])

_NO_WEBHOOK = problems({404: "There is no such webhook."})


def _with_origin(url: str) -> str:
    origin_of(url)
    return url


class WebhookRequest(Parameters):
    url: Annotated[
        str,
        Field(pattern=r"^[!-~]{1,2000}$", examples=["https://lims.example.org/peakbridge"]),
        AfterValidator(_with_origin),
    ]
    """Its scheme, host and port must be among the operator's `PEAKBRIDGE_WEBHOOK_ALLOW`."""


class Webhook(Record):
    id: str
    url: str
    created_at: datetime
    paused_until: datetime | None = None
    """Nothing is sent before this time, as the receiver has asked with `Retry-After`."""
    disabled_at: datetime | None = None
    """When the receiver answered 410. It gets nothing more; register the URL again to resume."""


class NewWebhook(Webhook):
    secret: str
    """Verifies the signatures of deliveries. Only this answer shows it."""


class Delivery(Record):
    """An event that is owed to a webhook."""

    id: str
    """Sent as the header `webhook-id`, which is the same on every attempt."""
    event: Event
    status: Literal["pending", "delivered", "failed"]
    attempts: int
    outcome: str | None
    """Of the latest attempt."""
    next_attempt_at: datetime | None
    created_at: datetime


@router.post("", status_code=201, responses=problems({409: "The project has too many webhooks."}))
def create_webhook(
    service: TheService,
    caller: Writer,
    creation: TheCreation,
    response: Response,
    request: WebhookRequest,
) -> NewWebhook:
    """Have a signed `Event` posted to `url` whenever a job of the project ends.

    An event is recorded in the transaction that ends its job. If the receiver answers 410, the
    webhook is disabled and its pending events are given up. If it answers an error with
    `Retry-After`, nothing is sent before that time, for at most a day. To change a secret, register
    the URL again and delete the old webhook.
    """
    if (origin := origin_of(request.url)) not in service.settings.webhook_allow:
        raise ParameterError(
            f"Webhooks may not go to {origin}; have it added to PEAKBRIDGE_WEBHOOK_ALLOW.",
            code="target_not_allowed",
        )
    cipher = Cipher(service.settings)
    webhook_id = creation.once(
        service.database,
        "webhook_id",
        lambda connection: subscriptions.create_webhook(
            connection, caller.project, request.url, cipher
        ),
    )
    response.headers["Location"] = f"{router.prefix}/{webhook_id}"
    with service.database.read() as connection:
        row = subscriptions.get_webhook(connection, caller.project, webhook_id)
    return NewWebhook.model_validate({**row, "secret": cipher.decrypt(row["secret"])})


@router.get("")
def list_webhooks(
    service: TheService, caller: Writer, query: Annotated[PageQuery, Query()]
) -> Page[Webhook]:
    """The project's webhooks, newest first."""
    with service.database.read() as connection:
        rows = subscriptions.list_webhooks(connection, caller.project, before=query.cursor)
    return list_page(rows, query.limit, Webhook.model_validate)


@router.get("/{webhook_id}", responses=_NO_WEBHOOK)
def get_webhook(service: TheService, caller: Writer, webhook_id: Id) -> Webhook:
    """The webhook, without its secret."""
    with service.database.read() as connection:
        return Webhook.model_validate(
            subscriptions.get_webhook(connection, caller.project, webhook_id)
        )


@router.get("/{webhook_id}/deliveries", responses=_NO_WEBHOOK)
def list_deliveries(
    service: TheService, caller: Writer, webhook_id: Id, query: Annotated[PageQuery, Query()]
) -> Page[Delivery]:
    """What was sent or is still owed, and how it went. Newest first."""
    with service.database.read() as connection:
        rows = subscriptions.list_deliveries(
            connection, caller.project, webhook_id, before=query.cursor, limit=query.limit + 1
        )
    return list_page(
        rows, query.limit, lambda row: Delivery(**row, event=Event.model_validate_json(row["body"]))
    )


@router.delete("/{webhook_id}", status_code=204, responses=_NO_WEBHOOK)
def delete_webhook(service: TheService, caller: Writer, webhook_id: Id) -> None:
    """Delete the webhook with its deliveries, sent or not."""
    with service.database.write() as connection:
        subscriptions.delete_webhook(connection, caller.project, webhook_id)
