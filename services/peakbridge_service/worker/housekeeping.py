"""A server's care of what is stored: sizes, and the retention period."""

import logging

from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.retention import expire
from peakbridge_service.store.usage import measure_older
from peakbridge_service.worker.periodic_thread import PeriodicThread

_log = logging.getLogger(__name__)

_LONGEST_REST_SECONDS = 60


def housekeeping(settings: Settings, database: Database) -> PeriodicThread:
    """It works in small rounds, and rests only when a round has found nothing to do."""
    period = settings.retention_seconds

    def one_round() -> None:
        for table, project, owner_id in expire(database, period) if period else ():
            _log.info("expired", extra={"among": table, "project": project, "id": owner_id})
            thread.wake()
        if measure_older(database):
            thread.wake()

    rest = min(_LONGEST_REST_SECONDS, period or _LONGEST_REST_SECONDS)
    thread = PeriodicThread("housekeeper", one_round, rest)
    return thread
