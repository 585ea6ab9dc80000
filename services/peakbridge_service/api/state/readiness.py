"""Whether a server can get work done: each step of an upload and of a job is tried."""

import logging
import tempfile
import threading

from cachetools import TTLCache, cached

from peakbridge_service.api.state.service import Service
from peakbridge_service.errors import SetupError
from peakbridge_service.store.engine.outages import is_disk_full
from peakbridge_service.store.migrations import check_schema
from peakbridge_service.store.queue.leases import longest_wait
from peakbridge_service.worker.broker import BrokerDownError, Publisher
from peakbridge_service.worker.children.forking import ChildDiedError, warm_up

_log = logging.getLogger(__name__)

_CHILD_TRUSTED_SECONDS = 5


def check_readiness(service: Service) -> int | None:
    """Raise the first obstacle. Return the number of Celery workers, or None if embedded."""
    try:
        check_schema(service.database)
    except SetupError:
        detail = "The schema is not this release's; `peakbridge migrate` mends it or says why not."
        raise SetupError(detail, code="schema_mismatch") from None
    service.database.require_writable()
    service.database.require_free_disk()
    _check_machine()
    publisher = service.dispatcher.publisher
    return None if publisher is None else _check_workers(service, publisher)


def _check_machine() -> None:
    try:
        with tempfile.TemporaryFile(buffering=0) as scratch:
            scratch.write(b"ready")
        _start_a_child()
    except (OSError, EOFError, ChildDiedError) as error:
        if is_disk_full(error):
            raise
        _log.exception("no upload can be read")
        detail = "The server cannot write to TMPDIR or start a process; its log has the cause."
        raise SetupError(detail, code="cannot_start_work") from None


@cached(TTLCache(1, _CHILD_TRUSTED_SECONDS), condition=threading.Condition())
def _start_a_child() -> None:
    """Not on every call, since the route is open to all."""
    warm_up()


def _check_workers(service: Service, publisher: Publisher) -> int:
    try:
        workers = publisher.count_workers()
    except BrokerDownError as error:
        _log.warning("the broker is unavailable", extra={"cause": str(error)})
        fault = "does not answer, or takes no writes"
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            fault = "has a certificate that cannot be verified (see PEAKBRIDGE_BROKER_CA_FILE)"
        detail = f"The broker {fault}. Jobs are still accepted, and run when it is back."
        raise SetupError(detail, code="broker_unavailable") from None
    if not workers:
        # With nothing to do, none is needed: they may be started after the server, or on demand.
        with service.database.read() as connection:
            if longest_wait(connection) > service.settings.lease_seconds:
                detail = "Jobs are waiting, and no worker is there; start `peakbridge worker`."
                raise SetupError(detail, code="no_worker")
    return workers
