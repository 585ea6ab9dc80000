"""The routes for load balancers and monitoring."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from peakbridge.records import Record
from peakbridge.version import __version__
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.state.service import TheService
from peakbridge_service.errors import SetupError
from peakbridge_service.store.migrations import check_schema
from peakbridge_service.worker.broker import BrokerDownError

router = APIRouter(tags=["operation"])


class Health(Record):
    status: Literal["ok"]
    version: str


class Readiness(Health):
    mode: Literal["embedded", "celery"]


@router.get("/healthz")
async def health() -> Health:
    """The process answers. Nothing else is checked."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", responses=problems({503: "`code` says which check failed."}))
def readiness(service: TheService) -> Readiness:
    """The database answers and has this release's schema, and the broker, if any, answers."""
    try:
        check_schema(service.database)
    except SetupError:
        detail = "The schema is not this release's; `peakbridge migrate` mends it or says why not."
        raise SetupError(detail, code="schema_mismatch") from None
    if (publisher := service.dispatcher.publisher) is None:
        return Readiness(status="ok", version=__version__, mode="embedded")
    try:
        publisher.queue_length()
    except BrokerDownError:
        detail = "The broker does not answer. Jobs are still accepted, and run when it is back."
        raise SetupError(detail, code="broker_unavailable") from None
    return Readiness(status="ok", version=__version__, mode="celery")


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request, service: TheService) -> Response:
    """Requests and jobs, in Prometheus's text format."""
    text = request.app.state.metrics.render(service.database)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
