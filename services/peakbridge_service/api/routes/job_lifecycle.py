"""What the routes of every kind of job do alike."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from anyio import to_thread
from fastapi import Response
from sqlalchemy import Connection, RowMapping

from peakbridge_service.api.inputs.caller import Caller
from peakbridge_service.api.replies.paging import ListQuery, Page, list_page
from peakbridge_service.api.state.service import Service
from peakbridge_service.documents import JobDocument, Status
from peakbridge_service.errors import ConflictError
from peakbridge_service.store.engine.outages import UNAVAILABLE
from peakbridge_service.store.idempotency import Creation
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.queue.quota import require_room
from peakbridge_service.store.verdicts import verdicts_of

_log = logging.getLogger(__name__)

Described = TypeVar("Described", bound=JobDocument)
Entry = TypeVar("Entry", bound=JobDocument)


class JobQuery(ListQuery):
    status: Status | None = None


@dataclass(frozen=True)
class JobRoutes(Generic[Described]):
    """The life of one kind of job, over HTTP."""

    kind: str
    prefix: str
    describe: Callable[[Connection, RowMapping], Described]

    async def submit(
        self,
        service: Service,
        caller: Caller,
        creation: Creation,
        response: Response,
        queue: Callable[[Connection], str],
        wait: float,
    ) -> Described:
        """`queue` inserts the job, in a transaction, and returns its id."""

        as_queued: dict[str, Described] = {}

        def queue_if_room(connection: Connection) -> str:
            service.database.require_free_disk()
            require_room(connection, service.settings, caller.project)
            job_id = queue(connection)
            as_queued[job_id] = self._described(connection, caller, job_id)
            return job_id

        def commit() -> tuple[str, Described]:
            job_id = creation.once(service.database, "job_id", queue_if_room)
            if job_id in as_queued:
                return job_id, as_queued[job_id]
            with service.database.read() as connection:
                return job_id, self._described(connection, caller, job_id)

        job_id, document = await to_thread.run_sync(commit)
        service.dispatcher.notify()
        _log.info("job accepted", extra={"job_id": job_id, "kind": self.kind})
        response.headers["Location"] = f"{self.prefix}/{job_id}"
        if wait:
            with suppress(*UNAVAILABLE):  # The job is accepted, and the client must learn its id.
                return await self.get(service, caller, job_id, wait)
        return document

    async def get(self, service: Service, caller: Caller, job_id: str, wait: float) -> Described:
        def read() -> Described:
            with service.database.read() as connection:
                return self._described(connection, caller, job_id)

        document = await to_thread.run_sync(read)
        if not wait or document.status not in jobs.UNFINISHED:
            return document
        await service.watcher.wait(job_id, wait)
        return await to_thread.run_sync(read)

    def page(
        self, service: Service, caller: Caller, query: JobQuery, entry: type[Entry]
    ) -> Page[Entry]:
        with service.database.read() as connection:
            rows = jobs.list_jobs(
                connection,
                caller.project,
                self.kind,
                status=query.status,
                metadata=query.metadata,
                before=query.cursor,
                limit=query.limit + 1,
            )
            job_ids = [row["id"] for row in rows]
            datasets = jobs.datasets_of(connection, job_ids)
            verdicts = verdicts_of(connection, self.kind, job_ids)

        def listed(row: RowMapping) -> Entry:
            known = {"datasets": datasets[row["id"]], "verdict": verdicts.get(row["id"])}
            # An analysis calls what it is based on its `alignment`.
            return entry.model_validate({**row, **known, "alignment": row["based_on"]})

        return list_page(rows, query.limit, listed)

    def cancel(self, service: Service, caller: Caller, job_id: str) -> Described:
        with service.database.write() as connection:
            job = jobs.cancel_job(connection, caller.project, self.kind, job_id)
            if job["status"] != "cancelled":
                message = f"The {self.kind} has already {job['status']}."
                raise ConflictError(message, code="already_finished")
            document = self.describe(connection, job)
        service.dispatcher.notify()
        return document

    def delete(
        self,
        service: Service,
        caller: Caller,
        job_id: str,
        remove: Callable[[Connection, str, str], None] | None = None,
    ) -> None:
        """Cancel and delete the job; by `remove(connection, project, job_id)` if more must go."""
        # Apart, so that a worker in the middle of saving finds its lease gone and rolls back.
        with service.database.write() as connection:
            jobs.cancel_job(connection, caller.project, self.kind, job_id)
        with service.database.write() as connection:
            if remove is None:
                jobs.delete_job(connection, caller.project, self.kind, job_id)
            else:
                remove(connection, caller.project, job_id)

    def _described(self, connection: Connection, caller: Caller, job_id: str) -> Described:
        return self.describe(
            connection, jobs.get_job(connection, caller.project, self.kind, job_id)
        )
