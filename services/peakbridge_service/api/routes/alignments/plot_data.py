"""What a client needs in order to draw an alignment itself."""

from typing import Annotated

from fastapi import APIRouter, Query

from peakbridge.internal import PlotData, PlottedMatches
from peakbridge_service.api.routes.alignments.queries import StatsQuery
from peakbridge_service.api.routes.alignments.results import NO_RESULT, TheResult
from peakbridge_service.store.review.reviewed import reviewed

router = APIRouter(prefix="/v1/alignments/{alignment_id}", tags=["reports"], responses=NO_RESULT)


@router.get("/plot-data")
def get_plot_data(result: TheResult, query: Annotated[StatsQuery, Query()]) -> PlotData:
    """All matches of one link, with only the columns that plots need. A study needs `dataset`."""
    model = result.link(query.dataset).model
    viewed = result if query.computed else reviewed(result)
    columns = viewed.matches(query.dataset).columns(list(PlottedMatches.model_fields))
    return PlotData.of(columns, model)
