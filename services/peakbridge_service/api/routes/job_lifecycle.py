"""What the routes of every kind of job do alike."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from anyio import to_thread
from fastapi import Response
from pydantic import Field
from sqlalchemy import Connection, RowMapping

from peakbridge import PeakbridgeError
from peakbridge.internal import Parameters
from peakbridge_service.api.inputs.caller import Caller
from peakbridge_service.api.inputs.fields import Name
from peakbridge_service.api.replies.paging import ListQuery, Page, list_page
from peakbridge_service.api.state.service import Service
from peakbridge_service.documents import JobDocument, Status
from peakbridge_service.errors import ConflictError
from peakbridge_service.store.engine.outages import UNAVAILABLE
from peakbridge_service.store.idempotency import Creation
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.queue.quota import require_room
from peakbridge_service.store.queue.turns import UNFINISHED
from peakbridge_service.store.results.harmonizations import HARMONIZATION, outlines_of
from peakbridge_service.store.verdicts import verdicts_of

_log = logging.getLogger(__name__)

Described = TypeVar("Described", bound=JobDocument)
Entry = TypeVar("Entry", bound=JobDocument)

Queue = Callable[[Connection], str]
"""Inserts a job, in a transaction, and returns its id."""


class JobQuery(ListQuery):
    status: Status | None = None
    search: Name | None = None
    """Keep the jobs with this text, in any case, in their name or in that of a dataset."""


class JobName(Parameters):
    name: Annotated[Name | None, Field(examples=["Second try, at 1% FDR"])]
    """Null takes the name away."""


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
        queue: Queue,
        wait: float,
    ) -> Described:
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

    async def submit_checked(
        self,
        service: Service,
        caller: Caller,
        creation: Creation,
        response: Response,
        check: Callable[[], Queue],
        wait: float,
    ) -> Described:
        """`submit`, after a `check` that may be slow, and so runs outside the transaction."""

        def check_unless_repeated() -> Queue:
            try:
                return check()
            except PeakbridgeError:
                # A change that has been made can seldom be made again, yet its repeat is no fault.
                if (job_id := creation.earlier(service.database, "job_id")) is None:
                    raise
                return lambda _: job_id

        queue = await to_thread.run_sync(check_unless_repeated, limiter=service.upload_slots)
        return await self.submit(service, caller, creation, response, queue, wait)

    async def get(self, service: Service, caller: Caller, job_id: str, wait: float) -> Described:
        def read() -> Described:
            with service.database.read() as connection:
                return self._described(connection, caller, job_id)

        document = await to_thread.run_sync(read)
        if not wait or document.status not in UNFINISHED:
            return document
        await service.watcher.wait(job_id, wait)
        return await to_thread.run_sync(read)

    def page(
        self,
        service: Service,
        caller: Caller,
        query: JobQuery,
        entry: type[Entry],
        study_id: str | None = None,
    ) -> Page[Entry]:
        with service.database.read() as connection:
            rows = jobs.list_jobs(
                connection,
                caller.project,
                self.kind,
                status=query.status,
                search=query.search,
                study_id=study_id,
                metadata=query.metadata,
                before=query.cursor,
                limit=query.limit + 1,
            )
            job_ids = [row["id"] for row in rows]
            datasets = jobs.datasets_of(connection, job_ids)
            verdicts = verdicts_of(connection, self.kind, job_ids)
            outlines = outlines_of(connection, job_ids) if self.kind == HARMONIZATION else {}

        def listed(row: RowMapping) -> Entry:
            known = {"datasets": datasets[row["id"]], "verdict": verdicts.get(row["id"])}
            known |= outlines.get(row["id"], {}) | {"study": row["study_id"]}
            # An analysis calls what it is based on its `alignment`.
            return entry.model_validate({**row, **known, "alignment": row["based_on"]})

        return list_page(rows, query.limit, listed)

    def rename(self, service: Service, caller: Caller, job_id: str, request: JobName) -> Described:
        with service.database.write() as connection:
            job = jobs.rename_job(connection, caller.project, self.kind, job_id, request.name)
            return self.describe(connection, job)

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
        service.dispatcher.notify()  # A study's next job may have got its turn.

    def _described(self, connection: Connection, caller: Caller, job_id: str) -> Described:
        return self.describe(
            connection, jobs.get_job(connection, caller.project, self.kind, job_id)
        )
