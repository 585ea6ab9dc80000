"""Telling Celery workers of queued jobs. A message is only a hint: it may be lost or repeated."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.database import Database
from peakbridge_service.store.queue import leases

_log = logging.getLogger(__name__)

QUEUE = "peakbridge"
TASK = "peakbridge.run_job"

_FAIL_FAST = {"max_retries": 0, "socket_timeout": 2, "socket_connect_timeout": 2}
_IDS_PER_ROUND = 1000


class BrokerDownError(Exception):
    """Redis does not answer."""


def check_broker_url(settings: Settings) -> None:
    if not (settings.broker_url or "").startswith(("redis://", "rediss://", "redis+socket://")):
        raise SetupError("Set PEAKBRIDGE_BROKER_URL to redis://:PASSWORD@HOST:PORT/DATABASE.")


def celery_app(settings: Settings, **configuration: Any) -> Celery:
    check_broker_url(settings)
    app = Celery("peakbridge", broker=settings.broker_url, set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        accept_content=["json"],
        **configuration,
    )
    return app


class Publisher:
    """Makes the queue in Redis follow the queue in the database."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._app = celery_app(
            settings, task_publish_retry=False, broker_transport_options=_FAIL_FAST
        )

    def publish(self) -> None:
        """Announce new jobs, and those whose messages are lost. An outage only delays them."""
        try:
            self._publish()
        except BrokerDownError:
            _log.warning("the broker cannot be reached; queued jobs wait in the database")

    def queue_length(self) -> int:
        with self._connection() as broker:
            return int(broker.default_channel.queue_declare(QUEUE).message_count)

    def _publish(self) -> None:
        with self._database.read() as connection:
            queued = leases.queued_jobs(connection)
        due = [job.id for job in queued if job.since_published is None]
        patience = self._settings.lease_seconds / 4
        stale = [job.id for job in queued if (job.since_published or 0) > patience]
        # While Redis holds a message for each, the jobs only wait for a free worker.
        if stale and self.queue_length() < len(queued) - len(due):
            due = stale + due
        for start in range(0, len(due), _IDS_PER_ROUND):
            self._send(due[start : start + _IDS_PER_ROUND])

    def _send(self, job_ids: list[str]) -> None:
        with self._connection() as broker:
            for job_id in job_ids:
                self._app.send_task(TASK, [job_id], connection=broker)
        with self._database.write() as connection:
            leases.mark_published(connection, job_ids)

    @contextmanager
    def _connection(self) -> Iterator[Any]:
        try:
            with self._app.connection_for_write() as broker:
                yield broker
        except (OperationalError, RedisError, OSError) as error:
            raise BrokerDownError from error
