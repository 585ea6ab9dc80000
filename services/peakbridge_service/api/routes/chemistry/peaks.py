"""Relations within a list of peaks. Positions in a list count from 0."""

import math
from typing import Annotated

import numpy as np
import pandas as pd
from fastapi import APIRouter, Response
from pydantic import Field

from peakbridge import ParameterError, chemistry
from peakbridge.internal import (
    NetworkSettings,
    Parameters,
    Record,
    Substitutions,
    substitution_frame,
)
from peakbridge_service.api.replies.paging import Page, rows_response
from peakbridge_service.api.routes.chemistry.fields import (
    MOST_CELLS,
    Matrix,
    Numbers,
    NumbersWithGaps,
    example,
    items,
    require_at_most,
)

router = APIRouter()

_MOST_COMPARISONS = 4_000_000
_MOST_COLUMNS = 20
_Margin = Annotated[float, Field(ge=0, le=1e18)]
_Margins = Annotated[list[_Margin], Field(min_length=1, max_length=_MOST_COLUMNS)]


class ClosestRequest(Parameters):
    rows: Matrix
    table: Matrix
    tolerance: _Margins | None = None
    """One for all columns, or one per column. By default there is no limit, unless `ppm` is set."""
    ppm: _Margins | None = None
    """Likewise, and added to `tolerance`."""


class ClosestRow(Record):
    position: int | None
    """In `table`; null if no row is within tolerance."""


class SpectrumRequest(Parameters):
    mz: Numbers
    """Ascending."""
    intensity: Numbers
    ppm: Annotated[float, Field(ge=0, le=200)] = 20
    tolerance: Annotated[float, Field(ge=0, le=1)] = 0
    """In Da, added to `ppm`."""
    charge: Annotated[int, Field(ge=1, le=100)] = 1
    seed_mz: Numbers = Field([])
    """Start patterns only at these peaks."""
    substitutions: Substitutions | None = None
    """By default, bounds that follow from natural abundances."""


class IsotopePattern(Record):
    positions: list[int]
    """The monoisotopic peak first."""


class NetworkRequest(NetworkSettings):
    mz: Numbers
    rt: NumbersWithGaps | None = None
    """Needed if a transformation expects an order of elution."""


class Edge(Record):
    source: int
    target: int
    transformation: int
    group: str
    error_da: float
    """Observed minus expected difference."""
    rt_conflict: bool


@router.post("/closest", response_model=Page[ClosestRow])
def closest_rows(
    request: Annotated[
        ClosestRequest,
        example(
            "m/z and RT: position 1",
            rows=[[100.001, 5.1]],
            table=[[100, 9], [100, 5]],
            tolerance=[0.01, 0.2],
        ),
    ],
) -> Response:
    """For each row, the table row whose differences have the smallest product of ranks."""
    width = len(request.rows[0])
    require_at_most(width, _MOST_COLUMNS, "columns")
    require_at_most(
        len(request.rows) * len(request.table) * width, _MOST_COMPARISONS, "comparisons"
    )
    if any(len(given) not in (1, width) for given in (request.tolerance, request.ppm) if given):
        raise ParameterError(f"Give `tolerance` and `ppm` one value, or {width}: one per column.")
    tolerance = request.tolerance or (0.0 if request.ppm else math.inf)
    rows, table = (np.array(given, dtype=float) for given in (request.rows, request.table))
    found = chemistry.closest_rows(rows, table, ppm=request.ppm or 0.0, tolerance=tolerance)
    return items(position=pd.arrays.IntegerArray(found, found < 0))


@router.post("/isotopologues")
def find_isotopologues(
    request: Annotated[
        SpectrumRequest,
        example(
            "Glucose and its 13C peak", mz=[181.0707, 182.0741, 203.0526], intensity=[100, 6.5, 40]
        ),
    ],
) -> Page[IsotopePattern]:
    """The isotope patterns of one spectrum."""
    patterns = chemistry.find_isotopologues(
        **request.model_dump(exclude={"substitutions"}),
        substitutions=substitution_frame(request.substitutions),
    )
    return Page(items=[IsotopePattern(positions=found.tolist()) for found in patterns], next=None)


@router.post("/network", response_model=Page[Edge])
def build_network(
    request: Annotated[
        NetworkRequest,
        example(
            "A hydroxylation elutes earlier: one edge, from 0 to 1",
            mz=[200.0, 215.9949, 215.9949],
            rt=[5.0, 4.2, 7.5],
            transformations=[{"group": "Hydroxylation", "formula": "O", "rt": "-"}],
        ),
    ],
) -> Response:
    """The mass-difference network of a short list. For a whole table, start an analysis."""
    needs_rt = any(one.rt != "?" for one in request.transformations)
    if (needs_rt or request.rt is not None) and len(request.rt or []) != len(request.mz):
        raise ParameterError("Give an `rt` for each `mz`, or expect no order of elution.")
    require_at_most(
        len(request.mz) * len(request.transformations), _MOST_COMPARISONS // 4, "searches"
    )
    peaks = pd.DataFrame({"mz": request.mz, "rt": request.rt or math.nan}, dtype=float)
    return rows_response(request.listed(request.edges(peaks, MOST_CELLS)), None)
