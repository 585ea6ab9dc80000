"""Masses and times on other scales."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Response
from pydantic import Field

from peakbridge import ParameterError, chemistry
from peakbridge.internal import (
    METHYLENE_SCALE,
    PHOSPHATIDYLCHOLINE_DEFECT,
    Formula,
    IndexLadder,
    MobilityScale,
    Parameters,
    Record,
)
from peakbridge_service.api.replies.paging import Page
from peakbridge_service.api.routes.chemistry.fields import Number, Numbers, example, items

router = APIRouter()

_Two = Annotated[list[Number], Field(min_length=2, max_length=2)]


class KendrickRequest(Parameters):
    masses: Numbers
    fragment: Formula | Annotated[float, Field(gt=0, le=1000)] = METHYLENE_SCALE
    """The repeating unit's formula, or its nominal mass over its exact mass."""
    reference: Annotated[float, Field(ge=-1, le=1)] = PHOSPHATIDYLCHOLINE_DEFECT
    """The defect of the class's saturated members."""
    tolerance: Annotated[float, Field(ge=0, le=1)] = 0.1


class KendrickMass(Record):
    mass: float
    kendrick_mass: float
    defect: float
    """The fractional part of the Kendrick mass."""
    referenced_defect: float
    in_class: bool
    """Whether that lies within `tolerance` of 0, -1, -2, ..."""


class IndexRequest(IndexLadder):
    rt: Numbers
    """Minutes."""


class IndexCorrectionRequest(Parameters):
    indices: Numbers
    measured: _Two
    """The indices of two secondary standards in this run."""
    reference: _Two
    """Their true indices."""


class MobilityRequest(MobilityScale):
    times: Numbers
    """Minutes."""


class Converted(Record):
    given: float
    converted: float | None
    """Null where the scale does not reach."""


@router.post("/kendrick", response_model=Page[KendrickMass])
def kendrick_masses(
    request: Annotated[KendrickRequest, example("PC 34:1: one double bond", masses=[760.5851])],
) -> Response:
    """Kendrick masses and their defects."""
    masses, fragment = request.masses, request.fragment
    referenced = chemistry.referenced_kendrick_defect(masses, fragment, request.reference)
    return items(
        mass=np.array(masses),
        kendrick_mass=chemistry.kendrick_mass(masses, fragment),
        defect=chemistry.kendrick_defect(masses, fragment),
        referenced_defect=referenced,
        in_class=chemistry.in_kendrick_class(referenced, request.tolerance),
    )


@router.post("/retention-index", response_model=Page[Converted])
def retention_indices(
    request: Annotated[
        IndexRequest,
        example(
            "Halfway: 150", rt=[1.5], standards=[{"rt": 1, "index": 100}, {"rt": 2, "index": 200}]
        ),
    ],
) -> Response:
    """Retention indices, interpolated between standards and never beyond them."""
    rt = np.array(request.rt)
    return items(given=rt, converted=request.convert(rt))


@router.post("/retention-index-correction", response_model=Page[Converted])
def correct_retention_indices(
    request: Annotated[
        IndexCorrectionRequest,
        example("Ten too high: 150", indices=[160], measured=[110, 210], reference=[100, 200]),
    ],
) -> Response:
    """Indices rescaled along the line that takes two standards to their true values."""
    if request.measured[0] == request.measured[1]:
        raise ParameterError("The two `measured` indices are equal; give two different standards.")
    corrected = chemistry.correct_retention_index(
        request.indices, request.measured, request.reference
    )
    return items(given=np.array(request.indices), converted=corrected)


@router.post("/mobility", response_model=Page[Converted])
def effective_mobilities(
    request: Annotated[
        MobilityRequest,
        example(
            "Two markers: 1600",
            times=[50],
            markers=[{"time": 20, "mobility": 0}, {"time": 80, "mobility": 2000}],
        ),
    ],
) -> Response:
    """Migration times of capillary electrophoresis as effective mobilities."""
    times = np.array(request.times)
    return items(given=times, converted=request.convert(times))
