"""How a server gets its jobs run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.worker.broker import Publisher
from peakbridge_service.worker.embedded import embedded_jobs
from peakbridge_service.worker.periodic_thread import PeriodicThread
from peakbridge_service.worker.sweeper import sweeping


@dataclass(frozen=True)
class Dispatcher:
    notify: Callable[[], None]
    """Call it after committing a job, to spare it the wait for the next round. Never blocks."""
    publisher: Publisher | None
    """None in embedded mode."""


@contextmanager
def dispatching(settings: Settings, database: Database) -> Iterator[Dispatcher]:
    """Hand jobs to Celery if there is a broker, and else to child processes."""
    with sweeping(settings, database):
        if settings.broker_url is None:
            with embedded_jobs(settings, database) as notify:
                yield Dispatcher(notify, None)
        else:
            publisher = Publisher(settings, database)
            with PeriodicThread("publisher", publisher.publish, settings.sweep_seconds) as thread:
                yield Dispatcher(thread.wake, publisher)
