"""The report and its plots, drawn on request."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from peakbridge import Alignment, ParameterError
from peakbridge.internal import content_policy
from peakbridge.report import ImageFormat, PlotName, html_report, plot
from peakbridge_service.api.routes.alignments.queries import LinkQuery, ViewQuery
from peakbridge_service.api.routes.alignments.results import NO_RESULT, TheResult
from peakbridge_service.api.state.service import Service, TheService
from peakbridge_service.errors import ConflictError
from peakbridge_service.store.results.reading import StoredResult
from peakbridge_service.store.review.reviewed import review_of
from peakbridge_service.worker.children.drawing import Drawn, draw_stored
from peakbridge_service.worker.children.forking import call_in_child

router = APIRouter(prefix="/v1/alignments/{alignment_id}", tags=["reports"], responses=NO_RESULT)

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}


class PlotQuery(LinkQuery, ViewQuery):
    format: ImageFormat = "svg"


@router.get("/report", response_class=HTMLResponse)
async def get_report(
    service: TheService, result: TheResult, query: Annotated[ViewQuery, Query()]
) -> Response:
    """One HTML file that needs nothing else: verdict, plots, closest calls, inputs and methods."""
    version = (await to_thread.run_sync(result.document)).version
    return report_response(
        await _draw(service, result, query, partial(html_report, version=version))
    )


def report_response(page: str) -> Response:
    headers = {
        "Content-Security-Policy": content_policy(),
        "Content-Disposition": 'inline; filename="report.html"',
    }
    return HTMLResponse(page, headers=headers)


@router.get(
    "/plots/{plot_name}",
    response_class=Response,
    responses={
        200: {"description": "The image.", "content": {n: {} for n in _MEDIA_TYPES.values()}}
    },
)
async def get_plot(
    service: TheService,
    result: TheResult,
    plot_name: PlotName,
    query: Annotated[PlotQuery, Query()],
) -> Response:
    """One plot of the report. In a study, those about one link need `dataset`."""
    draw = partial(plot, name=plot_name, image_format=query.format, dataset=query.dataset)
    try:
        image = await _draw(service, result, query, draw)
    except ParameterError as error:
        if error.code == "no_model":  # The result is at fault, not the request; as with `model`.
            raise ConflictError(str(error), code=error.code) from None
        raise
    headers = {"Content-Disposition": f'inline; filename="{plot_name}.{query.format}"'}
    return Response(image, media_type=_MEDIA_TYPES[query.format], headers=headers)


async def _draw(
    service: Service, result: StoredResult, query: ViewQuery, draw: Callable[[Alignment], Drawn]
) -> Drawn:
    def in_child() -> Drawn:
        review = None if query.computed else review_of(result)
        stored = (service.settings, result.project, result.job_id, review)
        return call_in_child(partial(draw_stored, *stored, draw))

    return await to_thread.run_sync(in_child, limiter=service.drawing_slots)
