"""What a client needs in order to draw an alignment itself."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query

from peakbridge.internal import Record
from peakbridge_service.api.routes.alignments.queries import StatsQuery
from peakbridge_service.api.routes.alignments.results import NO_RESULT, TheResult
from peakbridge_service.store.review.reviewed import reviewed

router = APIRouter(prefix="/v1/alignments/{alignment_id}", tags=["reports"], responses=NO_RESULT)

_CURVE_POINTS = 400


class PlottedMatches(Record):
    """Columns of `matches`, each as a list."""

    dataset_x: list[int]
    row_x: list[int]
    id_x: list[str]
    mz_x: list[float]
    rt_x: list[float]
    dataset_y: list[int]
    row_y: list[int]
    id_y: list[str]
    mz_y: list[float]
    rt_y: list[float]
    rt_projected: list[float]
    score: list[float]


class PlottedCurve(Record):
    """RTs of X's run on Y's, with the band that holds 95% of the partners."""

    rt: list[float]
    rt_projected: list[float]
    rt_lower: list[float]
    rt_upper: list[float]


class PlotData(Record):
    """One link's matches and RT curve."""

    matches: PlottedMatches
    curve: PlottedCurve | None
    """Null if there are no matches, or no model."""


@router.get("/plot-data")
def get_plot_data(result: TheResult, query: Annotated[StatsQuery, Query()]) -> PlotData:
    """All matches of one link, with only the columns that plots need. A study needs `dataset`."""
    model = result.link(query.dataset).model
    viewed = result if query.computed else reviewed(result)
    columns = viewed.matches(query.dataset).columns(list(PlottedMatches.model_fields))
    matches = PlottedMatches.model_validate({name: columns[name].tolist() for name in columns})
    if model is None or not matches.rt_x:
        return PlotData(matches=matches, curve=None)
    points = model.project(np.linspace(min(matches.rt_x), max(matches.rt_x), _CURVE_POINTS))
    curve = PlottedCurve(**{name: points[name].tolist() for name in PlottedCurve.model_fields})
    return PlotData(matches=matches, curve=curve)
