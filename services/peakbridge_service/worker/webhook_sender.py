"""Sending webhook deliveries, signed as the Standard Webhooks specification says."""

import asyncio
import logging
import random
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cached_property

import httpx
from sqlalchemy import Connection
from standardwebhooks import Webhook

from peakbridge import __version__
from peakbridge_service.addresses import origin_of
from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.webhooks import outbox
from peakbridge_service.store.webhooks.cipher import Cipher
from peakbridge_service.store.webhooks.outbox import Delivery

_log = logging.getLogger(__name__)

_AT_A_TIME = 64
_LONGEST_RETRY_AFTER = 86_400


@dataclass(frozen=True)
class _Outcome:
    words: str
    status: int | None = None
    retry_after: float = 0

    @property
    def delivered(self) -> bool:
        return self.status is not None and httpx.codes.is_success(self.status)


class WebhookSender:
    """Delivers at least once. Any number may run on one database."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._cipher = Cipher(settings)

    def deliver(self) -> None:
        """Make one attempt at the deliveries that are due."""
        with self._database.read() as connection:
            if not outbox.any_due(connection):
                return
        held_for = self._settings.webhook_timeout_seconds + self._settings.lease_seconds
        with self._database.write() as connection:
            deliveries = outbox.claim_due(connection, _AT_A_TIME, held_for)
        outcomes = asyncio.run(self._send_all(deliveries))
        sent = list(zip(deliveries, outcomes, strict=True))
        with self._database.write() as connection:
            for delivery, outcome in sent:
                self._record(connection, delivery, outcome)
        for delivery, outcome in sent:
            self._obey_receiver(delivery.webhook_id, outcome)

    def _record(self, connection: Connection, delivery: Delivery, outcome: _Outcome) -> None:
        pause = None if outcome.status == httpx.codes.GONE else self._pause_after(delivery.attempt)
        retry_in = None if pause is None else max(pause, outcome.retry_after)
        outbox.record_outcome(
            connection, delivery, outcome.words, delivered=outcome.delivered, retry_in=retry_in
        )
        fields = {"delivery_id": delivery.id, "attempt": delivery.attempt}
        level = logging.INFO if outcome.delivered else logging.WARNING
        _log.log(level, "webhook: %s", outcome.words, extra=fields)

    def _obey_receiver(self, webhook_id: str, outcome: _Outcome) -> None:
        """What a receiver asks holds for all its events. One transaction each cannot deadlock."""
        if outcome.status == httpx.codes.GONE:
            with self._database.write() as connection:
                outbox.disable(connection, webhook_id, "the receiver has disabled the webhook")
        elif outcome.retry_after and not outcome.delivered:
            with self._database.write() as connection:
                outbox.pause(connection, webhook_id, outcome.retry_after)

    async def _send_all(self, deliveries: list[Delivery]) -> list[_Outcome]:
        client = httpx.AsyncClient(
            verify=self._certificates, follow_redirects=False, trust_env=False, timeout=None
        )
        async with client:
            return await asyncio.gather(*(self._send(client, one) for one in deliveries))

    async def _send(self, client: httpx.AsyncClient, delivery: Delivery) -> _Outcome:
        """The answer's body is never read."""
        if origin_of(delivery.url) not in self._settings.webhook_allow:
            return _Outcome("the target is no longer in PEAKBRIDGE_WEBHOOK_ALLOW")
        try:
            headers = _headers(delivery, self._cipher.decrypt(delivery.secret))
        except SetupError:
            return _Outcome("the secret is encrypted under another PEAKBRIDGE_ENCRYPTION_KEY")
        post = client.stream("POST", delivery.url, content=delivery.body, headers=headers)
        try:
            async with asyncio.timeout(self._settings.webhook_timeout_seconds), post as answer:
                status, asked = answer.status_code, answer.headers.get("Retry-After", "")
                return _Outcome(f"HTTP {status}", status, _seconds_to_wait(asked))
        except TimeoutError:
            return _Outcome("no answer in time")
        except (httpx.HTTPError, OSError) as error:
            return _Outcome(f"no answer ({type(error).__name__})")

    def _pause_after(self, attempt: int) -> float | None:
        pauses = self._settings.webhook_retry_seconds
        return pauses[attempt - 1] * random.uniform(1, 1.2) if attempt <= len(pauses) else None

    @cached_property
    def _certificates(self) -> ssl.SSLContext:
        """The system's, or those of SSL_CERT_FILE: a LIMS often has a private authority."""
        return ssl.create_default_context()


def _seconds_to_wait(retry_after: str) -> float:
    """The header holds seconds or a date. Anything else counts as no header."""
    if retry_after.isascii() and retry_after.isdecimal():
        return min(float(retry_after), _LONGEST_RETRY_AFTER)
    try:
        date = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    seconds = (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    return min(max(seconds, 0), _LONGEST_RETRY_AFTER)


def _headers(delivery: Delivery, secret: str) -> dict[str, str]:
    now = datetime.now(UTC)
    return {
        "Content-Type": "application/json",
        "User-Agent": f"Peakbridge/{__version__}",
        "webhook-id": delivery.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(delivery.id, now, delivery.body),
    }
