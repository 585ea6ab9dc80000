"""Holding a reply until a job ends. One query serves all who wait, and none takes a thread."""

import asyncio
from contextlib import suppress
from typing import Annotated

from anyio import to_thread
from fastapi import Query

from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.queue.jobs import unfinished_among

_POLL_SECONDS = 0.03

WaitSeconds = Annotated[
    float,
    Query(ge=0, le=3600, description="Hold the reply until the job ends, for so many seconds."),
]


class JobWatcher:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiters: dict[asyncio.Event, str] = {}
        self._polling: asyncio.Task[None] | None = None
        self._closed = False

    async def wait(self, job_id: str, seconds: float) -> None:
        """Return when the job has ended or the time is up."""
        if self._closed:
            return
        ended = asyncio.Event()
        self._waiters[ended] = job_id
        if self._polling is None or self._polling.done():
            self._polling = asyncio.create_task(self._poll())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiters[ended]

    def close(self) -> None:
        """Let everyone go, since the server is stopping."""
        self._closed = True
        for ended in self._waiters:
            ended.set()

    async def _poll(self) -> None:
        while waiters := dict(self._waiters):
            try:
                unfinished = await to_thread.run_sync(self._unfinished, set(waiters.values()))
            except Exception:
                unfinished = set()  # Each request then meets the fault itself, and reports it.
            for ended, job_id in waiters.items():
                if job_id not in unfinished:
                    ended.set()
            await asyncio.sleep(_POLL_SECONDS)

    def _unfinished(self, job_ids: set[str]) -> set[str]:
        with self._database.read() as connection:
            return unfinished_among(connection, job_ids)
