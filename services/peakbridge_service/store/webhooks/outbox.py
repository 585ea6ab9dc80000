"""Webhook deliveries: recorded when a job ends, then claimed by whoever sends them."""

from dataclasses import dataclass, field

from sqlalchemy import Connection, RowMapping, case, func, select

from peakbridge_service.documents import EndedJob, Event
from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.schema.base import new_id
from peakbridge_service.store.schema.webhooks import webhook_deliveries as deliveries
from peakbridge_service.store.schema.webhooks import webhooks
from peakbridge_service.store.verdicts import verdicts_of

_PAUSED_UNTIL = func.coalesce(webhooks.c.paused_until, 0)
_DUE = (deliveries.c.next_attempt_at <= NOW) & (_PAUSED_UNTIL <= NOW)


@dataclass(frozen=True)
class Delivery:
    """One attempt to deliver an event."""

    id: str
    attempt: int
    body: str
    url: str = field(repr=False)
    secret: str = field(repr=False)
    """As it is stored."""
    webhook_id: str


def record_event(connection: Connection, job: RowMapping) -> None:
    """Owe each of the project's webhooks an event, in the transaction that ends the job."""
    listening = select(webhooks.c.id).where(
        webhooks.c.project == job["project"], webhooks.c.disabled_at.is_(None)
    )
    webhook_ids = connection.scalars(listening.with_for_update(read=True, key_share=True)).all()
    if not webhook_ids:
        return
    verdict = verdicts_of(connection, job["kind"], [job["id"]]).get(job["id"])
    event = Event(
        type=f"{job['kind']}.{job['status']}",
        timestamp=job["finished_at"],
        data=EndedJob.model_validate({**job, "verdict": verdict, "study": job["study_id"]}),
    )
    owed = deliveries.insert().values(
        body=event.model_dump_json(),
        status="pending",
        attempts=0,
        next_attempt_at=NOW,
        created_at=NOW,
    )
    connection.execute(owed, [{"id": new_id(), "webhook_id": one} for one in webhook_ids])


def any_due(connection: Connection) -> bool:
    query = select(deliveries.c.id).join_from(deliveries, webhooks).where(_DUE)
    return connection.scalar(query.limit(1)) is not None


def claim_due(connection: Connection, limit: int, seconds: float) -> list[Delivery]:
    """Each falls due again after so many seconds, in case its sender dies."""
    columns = deliveries.c
    query = select(
        columns.id,
        columns.attempts + 1,
        columns.body,
        webhooks.c.url,
        webhooks.c.secret,
        webhooks.c.id,
    )
    query = query.join_from(deliveries, webhooks).where(_DUE).order_by(columns.next_attempt_at)
    query = query.limit(limit).with_for_update(of=deliveries, skip_locked=True)
    claimed = [Delivery(*row) for row in connection.execute(query)]
    claiming = deliveries.update().where(columns.id.in_([delivery.id for delivery in claimed]))
    connection.execute(
        claiming.values(attempts=columns.attempts + 1, next_attempt_at=NOW + seconds)
    )
    return claimed


def record_outcome(
    connection: Connection,
    delivery: Delivery,
    outcome: str,
    *,
    delivered: bool,
    retry_in: float | None,
) -> None:
    """One that was not delivered is tried again in `retry_in` seconds, or else given up."""
    due = None if delivered or retry_in is None else NOW + retry_in
    status = "delivered" if delivered else "failed" if due is None else "pending"
    this_attempt = (deliveries.c.id == delivery.id) & (deliveries.c.attempts == delivery.attempt)
    recording = deliveries.update().where(this_attempt)
    connection.execute(recording.values(status=status, outcome=outcome, next_attempt_at=due))


def pause(connection: Connection, webhook_id: str, seconds: float) -> None:
    """Send the webhook nothing for so long. Waiting costs its events no attempt."""
    later = case((NOW + seconds < _PAUSED_UNTIL, _PAUSED_UNTIL), else_=NOW + seconds)
    connection.execute(
        webhooks.update().where(webhooks.c.id == webhook_id).values(paused_until=later)
    )


def disable(connection: Connection, webhook_id: str, outcome: str) -> None:
    """Send the webhook nothing more, and give up what it is owed."""
    enabled = (webhooks.c.id == webhook_id) & webhooks.c.disabled_at.is_(None)
    connection.execute(webhooks.update().where(enabled).values(disabled_at=NOW))
    owed = (deliveries.c.webhook_id == webhook_id) & (deliveries.c.status == "pending")
    giving_up = deliveries.update().where(owed)
    connection.execute(giving_up.values(status="failed", outcome=outcome, next_attempt_at=None))
