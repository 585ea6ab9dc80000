"""The application: its routers and middleware."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any

from fastapi import FastAPI
from fastapi.middleware import Middleware
from fastapi_offline import FastAPIOffline

from peakbridge import __version__
from peakbridge_service.api.client_generation import fit_for_generators
from peakbridge_service.api.middleware.authentication import Authenticate, document_keys
from peakbridge_service.api.middleware.body_limits import BoundBodies, document_bounds
from peakbridge_service.api.middleware.head import AnswerHead
from peakbridge_service.api.middleware.request_log import ObserveRequests
from peakbridge_service.api.middleware.temporary_folder import RestoreTemporaryFolder
from peakbridge_service.api.replies.download_routes import download_routes
from peakbridge_service.api.replies.problems import PROBLEM_MEDIA_TYPE, handle_errors, problems
from peakbridge_service.api.routes import (
    analyses,
    chemistry,
    exports,
    health,
    terms,
    usage,
    webhooks,
    workbench,
)
from peakbridge_service.api.routes.alignments import features, plot_data, reports, review
from peakbridge_service.api.routes.alignments import jobs as alignments
from peakbridge_service.api.routes.alignments import results as alignment_results
from peakbridge_service.api.routes.datasets import example, uploads
from peakbridge_service.api.routes.datasets import stored as datasets
from peakbridge_service.api.routes.datasets import table as dataset_table
from peakbridge_service.api.routes.harmonizations import amending
from peakbridge_service.api.routes.harmonizations import jobs as harmonizations
from peakbridge_service.api.routes.harmonizations import results as harmonization_results
from peakbridge_service.api.routes.studies import named as studies
from peakbridge_service.api.routes.studies import pending
from peakbridge_service.api.state.metrics import Metrics
from peakbridge_service.api.state.service import running_service
from peakbridge_service.settings import Settings

API_ROUTERS = (
    uploads.router,
    uploads.sheet_router,
    datasets.router,
    harmonizations.router,
    harmonization_results.router,
    amending.router,
    studies.router,
    pending.router,
    alignments.router,
    alignment_results.router,
    features.router,
    reports.router,
    exports.router,
    review.router,
    analyses.router,
    dataset_table.router,
    example.router,
    plot_data.router,
    chemistry.router,
    webhooks.router,
    usage.router,
    terms.router,
)
OPEN_ROUTERS = (health.router, workbench.router)
"""These have no caller, and show nothing of any project."""

_COMMON_PROBLEMS = problems(
    {
        400: "The request cannot be parsed.",
        422: "The input is refused; `detail` names the cause and the cure.",
        503: "The database is unavailable; try again after `Retry-After` seconds.",
    }
)
_DESCRIPTION = """\
Says which feature is which across untargeted LC-MS feature tables.

1. Upload each table with `POST /v1/datasets`.
2. Start a job with `POST /v1/alignments`, and fetch it with `?wait=60` until it has ended.
3. Check `quality.verdict`, then download `matches` or `table` with `?format=csv`.
   A generated client gets such files from `matches/download` and `table/download`.

For one corrected and filtered table, start `POST /v1/harmonizations` in step 2 instead, and
download its `abundances`, `features` and `samples`. To keep such a table up to date as batches and
corrections arrive, create a study with `POST /v1/studies`, and post each change to its `versions`.

Every RT is in minutes. A feature's identity is its `row` in the uploaded file, from 1. Later
releases only add to this contract, so ignore fields that you do not know.

## Jobs

A job's `status` goes from `queued` through `running` to `succeeded`, `failed` or `cancelled`.
`?wait=SECONDS`, up to 3,600, holds the answer until the job ends or the server stops. Its results
answer 409 until it has succeeded. Its `inputs`, `params` and `version` are all that it takes to
repeat the run. A job that is `based_on` another leaves that one as it is.

A failed job's `error` usually names a fault of the input. The codes `worker_lost`, `time_limit`,
`out_of_memory`, `quota_exceeded`, `storage_full`, `database_timeout`, `database_unavailable` and
`internal_error` do not.

## Pages and files

A page is `{"items": [...], "next": CURSOR}`. Send `next` back as `cursor`, with the same filters,
until it is null. `limit` is 100 by default, and at most 10,000 for rows and 1,000 for listings.
The bounds of a filter are inclusive.

`?format=` gives all rows of a table as one file instead, and so does its route with `/download`
added. If the server fails partway it breaks the connection, so a file that ends normally is whole.
A format of several files comes as one ZIP file.

Results follow the decisions of review, unless you add `?computed=true`. A file has the decisions
of the moment at which it began, whereas a new decision can shift lines between two pages.

## Calculations

The routes under `/v1/chemistry` store nothing. A list may have 10,000 entries and a matrix 200,000.
A result that is undefined or infinite is null.

## Errors

Every error is an RFC 9457 document. Its `code` is stable, its `detail` names the cause and the
cure, and its `request_id` finds the request in the server's log.

| Status | `code` | Cause |
|---|---|---|
| 401 | `missing_key`, `invalid_key` | The key is absent, unknown or revoked. |
| 403 | `read_only_key` | A read-only key can only fetch and calculate, and sees no webhooks. |
| 403 | `foreign_host`, `foreign_origin`, `foreign_client` | A keyless server is local only. |
| 404 | `dataset_not_found` and the like | The id is unknown, expired or another project's. |
| 409 | `not_finished`, `no_result`, `no_model`, `no_report` | The job has no such result. |
| 409 | `dataset_in_use`, `alignment_in_use` | A job needs it, so it cannot be deleted. |
| 409 | `harmonization_in_use` | A job or a study's next version needs it. |
| 409 | `study_busy` | A version of the study is being made; wait for it. |
| 409 | `not_latest_version` | Review goes on in the alignments of the study's `latest`. |
| 409 | `revision_mismatch` | Someone else has edited the pending change. |
| 409 | `already_finished` | The job has ended, so it cannot be cancelled. |
| 409 | `quota_exceeded` | The project has used up its storage. |
| 413 | `body_too_large` | The body is past the server's limit. |
| 422 | `invalid_request`, `invalid_parameters`, `invalid_table` and more | The input is refused. |
| 422 | `idempotency_key_reused` | The `Idempotency-Key` was used for another request. |
| 429 | `too_many_jobs` | The project's queue is full. Heed `Retry-After`. |
| 500 | `internal_error` | The server has a fault. |
| 503 | `database_unavailable`, `database_read_only`, `reader_died` | Heed `Retry-After`. |
| 503 | `database_timeout` | A statement outlasted the `statement_timeout` of Postgres. |
| 507 | `storage_full`, `out_of_memory` | Disk or memory ran out, and nothing has changed. |
"""


def _middleware(settings: Settings) -> list[Middleware]:
    """Outermost first."""
    return [
        Middleware(ObserveRequests),
        Middleware(AnswerHead),
        Middleware(RestoreTemporaryFolder),
        Middleware(Authenticate),
        Middleware(BoundBodies, settings),
    ]


def create_app(settings: Settings) -> FastAPI:
    """The database is first touched when the application starts."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with running_service(settings) as app.state.service:
            yield

    app: FastAPI = FastAPIOffline(
        title="Peakbridge",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "MIT", "identifier": "MIT"},
        servers=[{"url": "/", "description": "The server that this contract came from."}],
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        middleware=_middleware(settings),
        lifespan=lifespan,
    )
    app.state.metrics = Metrics()
    handle_errors(app)
    # Downloads go first, since `download` could pass for an id.
    for router in (download_routes(API_ROUTERS), *API_ROUTERS):
        app.include_router(router, responses=_COMMON_PROBLEMS)
    for router in OPEN_ROUTERS:
        app.include_router(router)
    generate = app.openapi
    app.openapi = cache(lambda: _completed(generate()))  # type: ignore[method-assign]
    return app


def _completed(contract: dict[str, Any]) -> dict[str, Any]:
    return fit_for_generators(_with_problem_media_type(document_bounds(document_keys(contract))))


def _with_problem_media_type(contract: dict[str, Any]) -> dict[str, Any]:
    """FastAPI files a route's errors under the media type of its success."""
    problem = {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for operations in contract["paths"].values():
        for operation in operations.values():
            for status, response in operation["responses"].items():
                if status[0] in "45":
                    response["content"] = problem
    return contract
