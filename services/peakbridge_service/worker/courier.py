"""Sending webhook deliveries, signed as the Standard Webhooks specification says."""

import asyncio
import logging
import random
import ssl
from datetime import UTC, datetime
from functools import cached_property

import httpx
from standardwebhooks import Webhook

from peakbridge.version import __version__
from peakbridge_service.addresses import origin_of
from peakbridge_service.settings import Settings
from peakbridge_service.store import outbox
from peakbridge_service.store.database import Database
from peakbridge_service.store.outbox import Delivery

_log = logging.getLogger(__name__)

_AT_A_TIME = 64


class Courier:
    """Delivers at least once. Any number may run on one database."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database

    def deliver(self) -> None:
        """Make one attempt at the deliveries that are due."""
        with self._database.read() as connection:
            if not outbox.any_due(connection):
                return
        held_for = self._settings.webhook_timeout_seconds + self._settings.lease_seconds
        with self._database.write() as connection:
            deliveries = outbox.claim_due(connection, _AT_A_TIME, held_for)
        outcomes = asyncio.run(self._send_all(deliveries))
        with self._database.write() as connection:
            for delivery, (delivered, outcome) in zip(deliveries, outcomes, strict=True):
                retry_in = self._pause_after(delivery.attempt)
                outbox.record_outcome(
                    connection, delivery, outcome, delivered=delivered, retry_in=retry_in
                )
                fields = {"delivery_id": delivery.id, "attempt": delivery.attempt}
                level = logging.INFO if delivered else logging.WARNING
                _log.log(level, "webhook: %s", outcome, extra=fields)

    async def _send_all(self, deliveries: list[Delivery]) -> list[tuple[bool, str]]:
        client = httpx.AsyncClient(
            verify=self._certificates, follow_redirects=False, trust_env=False, timeout=None
        )
        async with client:
            return await asyncio.gather(*(self._send(client, one) for one in deliveries))

    async def _send(self, client: httpx.AsyncClient, delivery: Delivery) -> tuple[bool, str]:
        """Whether it arrived, and in a few words how it went. The answer's body is never read."""
        if origin_of(delivery.url) not in self._settings.webhook_allow:
            return False, "the target is no longer in PEAKBRIDGE_WEBHOOK_ALLOW"
        post = client.stream(
            "POST", delivery.url, content=delivery.body, headers=_headers(delivery)
        )
        try:
            async with asyncio.timeout(self._settings.webhook_timeout_seconds), post as answer:
                return answer.is_success, f"HTTP {answer.status_code}"
        except TimeoutError:
            return False, "no answer in time"
        except (httpx.HTTPError, OSError) as error:
            return False, f"no answer ({type(error).__name__})"

    def _pause_after(self, attempt: int) -> float | None:
        pauses = self._settings.webhook_retry_seconds
        return pauses[attempt - 1] * random.uniform(1, 1.2) if attempt <= len(pauses) else None

    @cached_property
    def _certificates(self) -> ssl.SSLContext:
        """The system's, or those of SSL_CERT_FILE: a LIMS often has a private authority."""
        return ssl.create_default_context()


def _headers(delivery: Delivery) -> dict[str, str]:
    now = datetime.now(UTC)
    return {
        "Content-Type": "application/json",
        "User-Agent": f"Peakbridge/{__version__}",
        "webhook-id": delivery.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(delivery.secret).sign(delivery.id, now, delivery.body),
    }
