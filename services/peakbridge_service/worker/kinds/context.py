"""What a kind of job is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from peakbridge.internal import Progress
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.queue.leases import Lease


@dataclass(frozen=True)
class JobContext:
    """One attempt at a job."""

    settings: Settings
    database: Database
    lease: Lease
    request: dict[str, Any]
    dataset_ids: list[str]
    based_on: str | None
    progress: Progress
    """Never blocks. It raises once the job is cancelled, so call it often."""


Save = Callable[[Connection], None]
"""Writes the result, in the transaction that ends the job. After an outage it is called again."""

JobKind = Callable[[JobContext], Save]
"""Does the work. A `PeakbridgeError` fails the job for good; any other fault is retried."""
