"""What the routes of one running server share."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass
from typing import Annotated

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Request

from peakbridge_service.api.state.long_polling import JobWatcher
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.engine.outages import UNAVAILABLE
from peakbridge_service.store.migrations import prepare_database
from peakbridge_service.store.webhooks.cipher import Cipher
from peakbridge_service.store.webhooks.subscriptions import encrypt_secrets
from peakbridge_service.worker.children.forking import warm_up
from peakbridge_service.worker.dispatch import Dispatcher, dispatching
from peakbridge_service.worker.housekeeping import housekeeping
from peakbridge_service.worker.periodic_thread import PeriodicThread
from peakbridge_service.worker.webhook_sender import WebhookSender


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    dispatcher: Dispatcher
    watcher: JobWatcher
    upload_slots: CapacityLimiter
    drawing_slots: CapacityLimiter


@asynccontextmanager
async def running_service(settings: Settings) -> AsyncIterator[Service]:
    prepare_database(settings)
    await to_thread.run_sync(warm_up)
    with ExitStack() as stack:
        database = stack.enter_context(closing(Database(settings)))
        with suppress(*UNAVAILABLE):  # A database that takes no writes can still be read.
            encrypt_secrets(database, Cipher(settings))
        stack.enter_context(housekeeping(settings, database))
        dispatcher = stack.enter_context(dispatching(settings, database))
        sender = WebhookSender(settings, database)
        stack.enter_context(
            PeriodicThread("webhook sender", sender.deliver, settings.heartbeat_seconds)
        )
        slots = CapacityLimiter(settings.upload_concurrency), CapacityLimiter(settings.concurrency)
        yield Service(settings, database, dispatcher, JobWatcher(database), *slots)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]
