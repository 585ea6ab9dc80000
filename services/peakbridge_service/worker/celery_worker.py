"""Production mode: a Celery worker, with a pool of processes that each run one job at a time."""

import logging
import os
import socket
import time
from contextlib import ExitStack, closing, suppress
from functools import cache, partial
from typing import Any

from celery import Celery, current_app, shared_task, signals
from celery.worker.consumer import Consumer
from celery.worker.request import Request

from peakbridge.internal import share_cores
from peakbridge_service.logs import configure_logging
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.engine.outages import UNAVAILABLE
from peakbridge_service.store.migrations import prepare_database
from peakbridge_service.store.queue import leases
from peakbridge_service.worker.broker import Publisher
from peakbridge_service.worker.celery_setup import TASK, celery_app
from peakbridge_service.worker.children.memory import count_oom_kills
from peakbridge_service.worker.execute import execute, record_death
from peakbridge_service.worker.heartbeat import worker_name
from peakbridge_service.worker.periodic_thread import PeriodicThread
from peakbridge_service.worker.sweeper import sweeping
from peakbridge_service.worker.warm_up import warm_process

_log = logging.getLogger(__name__)

_RESTART_ABOVE_KIB = 2**20
_PROCESS_START_SECONDS = 120
_NOTICE_SILENCE = {
    "socket_timeout": 5,
    "socket_connect_timeout": 5,
    "socket_keepalive": True,
    "health_check_interval": 5,  # The wait for a message is under no socket timeout.
}


class PausingConsumer(Consumer):  # type: ignore[misc]
    """Celery pauses before it tries a dead Redis again, but not one that answers with an error."""

    def on_connection_error_before_connected(self, error: Exception) -> None:
        super().on_connection_error_before_connected(error)
        time.sleep(1)


class WatchedRequest(Request):  # type: ignore[misc]
    """A job as the worker's main process sees it, which alone can tell why its process died."""

    def on_accepted(self, pid: int, time_accepted: float) -> None:
        self._oom_kills_at_start = count_oom_kills()
        super().on_accepted(pid, time_accepted)

    def on_failure(self, *arguments: Any, **options: Any) -> None:
        # Any other end is left to the sweeper, which acts when the lease has run out.
        if self.worker_pid is not None and count_oom_kills() > self._oom_kills_at_start:
            settings = self.app.conf.peakbridge_settings
            with suppress(*UNAVAILABLE), closing(Database(settings)) as database:
                with database.read() as connection:
                    held = leases.held_by(connection, self.args[0], worker_name(self.worker_pid))
                for lease in held:
                    record_death(settings, database, lease, self._oom_kills_at_start)
        super().on_failure(*arguments, **options)


def run_worker(settings: Settings, concurrency: int | None = None) -> None:
    """Run jobs until SIGTERM, which lets the running ones finish."""
    settings = settings.model_copy(update={"concurrency": concurrency or settings.concurrency})
    app = _worker_app(settings)
    prepare_database(settings)
    configure_logging(settings.log_level)
    warm_process()
    name = f"peakbridge-{os.getpid()}@{socket.gethostname()}"
    with closing(Database(settings)) as database, ExitStack() as upkeep:

        def start_upkeep(**_: object) -> None:
            publisher = Publisher(settings, database)
            announce = partial(publisher.announce_worker, name)
            announce()
            upkeep.enter_context(PeriodicThread("announcer", announce, settings.lease_seconds / 4))
            upkeep.enter_context(sweeping(settings, database))
            upkeep.enter_context(
                PeriodicThread("publisher", publisher.publish, settings.sweep_seconds)
            )
            _log.info("worker ready")

        signals.worker_ready.connect(start_upkeep, weak=False)
        signals.worker_shutting_down.connect(lambda **_: _log.info("worker stopping"), weak=False)
        worker = app.Worker(
            hostname=name,
            concurrency=settings.concurrency,
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        worker.start()
    if worker.exitcode:
        raise SystemExit(worker.exitcode)


def _worker_app(settings: Settings) -> Celery:
    return celery_app(
        settings,
        # A spawned process gets this configuration, and imports this module, but nothing else.
        peakbridge_settings=settings,
        imports=[__name__],
        worker_proc_alive_timeout=_PROCESS_START_SECONDS,
        # A message is taken only for a free process. Acknowledgements must not be what counts
        # them: one that fails while Redis is down would keep its place taken for good.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=0,
        worker_enable_prefetch_count_reduction=False,
        task_time_limit=settings.hard_time_limit_seconds,
        worker_max_memory_per_child=_RESTART_ABOVE_KIB,
        worker_lost_wait=0.5,  # A death must be noticed before the lease runs out.
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,  # As from a Redis that is read-only or out of memory.
        worker_consumer=f"{__name__}:PausingConsumer",
        broker_transport_options=_NOTICE_SILENCE,
    )


@shared_task(name=TASK, Request=WatchedRequest)  # type: ignore[untyped-decorator]
def run_job(job_id: str) -> None:
    settings, database = _process_state()
    try:
        with database.write() as connection:
            lease = leases.claim(connection, job_id, settings.lease_seconds)
    except UNAVAILABLE:
        _log.warning("cannot write to the database; the job waits", extra={"job_id": job_id})
        return
    if lease is not None:
        execute(settings, database, lease)


@cache
def _process_state() -> tuple[Settings, Database]:
    """First called in a pool process, so no connection is shared between processes."""
    settings: Settings = current_app.conf.peakbridge_settings
    return settings, Database(settings)


def _prepare_process(**_: object) -> None:
    """A forked process has inherited all this, but a spawned one has not."""
    settings: Settings = current_app.conf.peakbridge_settings
    configure_logging(settings.log_level)
    warm_process()
    share_cores(settings.concurrency)


signals.worker_process_init.connect(_prepare_process)
signals.setup_logging.connect(lambda **_: None, weak=False)  # So Celery leaves logging alone.
