"""Telling Celery workers of queued jobs. A message is only a hint: it may be lost or repeated."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kombu.exceptions import OperationalError
from redis import RedisError

from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.queue import leases
from peakbridge_service.worker.celery_setup import QUEUE, TASK, celery_app

_log = logging.getLogger(__name__)

_FAIL_FAST = {"max_retries": 0, "socket_timeout": 2, "socket_connect_timeout": 2}
_IDS_PER_ROUND = 1000
_PROBE = "peakbridge.probe"
_WORKERS = "peakbridge.workers"
"""A sorted set of workers' names, by the time until which each counts as present."""
_SHORTEST_PRESENCE_SECONDS = 10


class BrokerDownError(Exception):
    """Redis does not answer, or answers with an error."""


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
        except BrokerDownError as error:
            message = "the broker cannot be reached; queued jobs wait in the database"
            _log.warning(message, extra={"cause": str(error)})

    def queue_length(self) -> int:
        with self._connection() as broker:
            return int(broker.default_channel.queue_declare(QUEUE).message_count)

    def announce_worker(self, name: str) -> None:
        """Have the worker counted for about one lease. Celery reports an outage itself."""
        seconds = max(self._settings.lease_seconds, _SHORTEST_PRESENCE_SECONDS)
        with suppress(BrokerDownError), self._connection() as broker:
            redis = broker.default_channel.client
            now = redis.time()[0]
            redis.zadd(_WORKERS, {name: now + seconds})
            redis.zremrangebyscore(_WORKERS, 0, now)

    def count_workers(self) -> int:
        """Raises unless Redis also takes writes, as it must for a job to be announced."""
        with self._connection() as broker:
            redis = broker.default_channel.client
            redis.set(_PROBE, 1, ex=1)
            return int(redis.zcount(_WORKERS, redis.time()[0], "+inf"))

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
            raise BrokerDownError(str(error)) from error
