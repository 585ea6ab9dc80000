"""The routes for load balancers and monitoring."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from peakbridge import __version__
from peakbridge.internal import Record
from peakbridge_service.api.replies.problems import problems, storage_full
from peakbridge_service.api.state.readiness import check_readiness
from peakbridge_service.api.state.service import TheService
from peakbridge_service.store.engine.outages import is_disk_full

router = APIRouter(tags=["operation"])


class Health(Record):
    status: Literal["ok"]
    version: str


class Readiness(Health):
    mode: Literal["embedded", "celery"]
    workers: int | None = None
    """Celery workers that have been heard from lately."""


@router.get("/healthz")
async def health() -> Health:
    """The process answers. Nothing else is checked."""
    return Health(status="ok", version=__version__)


@router.get(
    "/readyz",
    response_model=Readiness,
    responses=problems({503: "`code` says which check failed."}),
)
def readiness(service: TheService) -> Readiness | Response:
    """Work can be done: the database and any broker take writes, and jobs have a way to run.

    Otherwise the answer is 503, and its `code` names the first obstacle:

    - `database_unavailable` or `database_read_only`: the database is away, or takes no writes.
    - `schema_mismatch`: the database's schema is not this release's.
    - `storage_full`: the database's disk or `TMPDIR` is full.
    - `cannot_start_work`: the server cannot write to `TMPDIR`, or start a child process.
    - `broker_unavailable`: Redis is away, takes no writes or has a certificate that is not trusted.
    - `no_worker`: a job has waited for longer than a lease, and no worker has been heard from.
      While no job waits, a server is ready without workers.
    """
    try:
        workers = check_readiness(service)
    except Exception as error:
        if is_disk_full(error):
            return storage_full(error, 503)
        raise
    if workers is None:
        return Readiness(status="ok", version=__version__, mode="embedded")
    return Readiness(status="ok", version=__version__, mode="celery", workers=workers)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request, service: TheService) -> Response:
    """Requests, jobs and storage, in Prometheus's text format.

    Every server reports the same `peakbridge_jobs`, `peakbridge_oldest_queued_job_seconds`,
    `peakbridge_stored_bytes` and `peakbridge_fullest_quota_ratio` for the whole deployment.
    `peakbridge_http_requests_total`, `peakbridge_http_request_seconds` and `peakbridge_database_up`
    are its own. Any project's key can read them, even while the database is down, so they name no
    project.
    """
    text = request.app.state.metrics.render(service)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
