"""Production mode: a Celery worker, with a pool of processes that each run one job at a time."""

import logging
import os
import socket
from contextlib import ExitStack, closing
from functools import cache

from celery import Celery, signals

from peakbridge_service.logs import configure_logging
from peakbridge_service.settings import Settings
from peakbridge_service.store.database import UNAVAILABLE, Database
from peakbridge_service.store.migrations import prepare_database
from peakbridge_service.store.queue import leases
from peakbridge_service.worker.broker import TASK, Publisher, celery_app
from peakbridge_service.worker.execute import execute
from peakbridge_service.worker.routine import Routine
from peakbridge_service.worker.sweeper import sweeping
from peakbridge_service.worker.warmth import warm_process

_log = logging.getLogger(__name__)

_RESTART_ABOVE_KIB = 2**20


def run_worker(settings: Settings, concurrency: int | None = None) -> None:
    """Run jobs until SIGTERM, which lets the running ones finish."""
    app = _worker_app(settings)
    prepare_database(settings)
    configure_logging(settings.log_level)
    warm_process()
    with closing(Database(settings)) as database, ExitStack() as upkeep:

        def start_upkeep(**_: object) -> None:
            publisher = Publisher(settings, database)
            upkeep.enter_context(sweeping(settings, database))
            upkeep.enter_context(Routine("publisher", publisher.publish, settings.sweep_seconds))
            _log.info("worker ready")

        # With a receiver here, Celery leaves logging alone.
        signals.setup_logging.connect(lambda **_: None, weak=False)
        signals.worker_ready.connect(start_upkeep, weak=False)
        signals.worker_shutting_down.connect(lambda **_: _log.info("worker stopping"), weak=False)
        worker = app.Worker(
            hostname=f"peakbridge-{os.getpid()}@{socket.gethostname()}",
            concurrency=concurrency or settings.concurrency,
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
    app = celery_app(
        settings,
        # A message is taken only for a free process. Acknowledgements must not be what counts
        # them: one that fails while Redis is down would keep its place taken for good.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=0,
        worker_enable_prefetch_count_reduction=False,
        task_time_limit=settings.hard_time_limit_seconds,
        worker_max_memory_per_child=_RESTART_ABOVE_KIB,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={"socket_connect_timeout": 5, "socket_keepalive": True},
    )

    @cache
    def own_database() -> Database:
        """First called after the fork, so no connection is shared between processes."""
        return Database(settings)

    def run_job(job_id: str) -> None:
        try:
            with own_database().write() as connection:
                lease = leases.claim(connection, job_id, settings.lease_seconds)
        except UNAVAILABLE:
            _log.warning("cannot reach the database; the job waits", extra={"job_id": job_id})
            return
        if lease is not None:
            execute(settings, own_database(), lease)

    app.task(name=TASK)(run_job)
    return app
