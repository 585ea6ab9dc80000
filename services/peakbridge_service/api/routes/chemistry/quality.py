"""Quality metrics and linear models of a small matrix, a row per feature."""

import math
from typing import Annotated

import numpy as np
import pandas as pd
from fastapi import APIRouter, Response
from pydantic import Field

from peakbridge import ParameterError, quality
from peakbridge.internal import SKEWS, FitMethod, Label, Parameters, Record
from peakbridge_service.api.replies.paging import Page
from peakbridge_service.api.routes.chemistry.fields import (
    MOST_ITEMS,
    Matrix,
    Numbers,
    NumbersWithGaps,
    example,
    items,
    require_at_most,
)

router = APIRouter()

# Values times the square of the coefficients: about a second's work.
_MOST_WORK = {"least_squares": 100_000_000, "robust": 40_000}
_MOST_MODELS = 1000
_Categories = Annotated[list[Label | None], Field(max_length=MOST_ITEMS)]


class MetricsRequest(Parameters):
    """Each metric is null unless its samples are given."""

    qc: Matrix | None = None
    study: Matrix | None = None
    blanks: Matrix | None = None
    robust: bool = False
    """Use median and MAD, not mean and standard deviation."""
    blank_threshold: Annotated[float, Field(gt=0, le=1e6)] = 2


class FeatureMetrics(Record):
    rsd: float | None
    """Among the QCs, as a fraction."""
    d_ratio: float | None
    qc_missing_percent: float | None
    missing_percent: float | None
    near_blank: bool | None
    """Whether the study's mean is below `blank_threshold` times the blanks'."""


class TraceRequest(Parameters):
    intensity: Numbers
    rt: Numbers | None = None
    """By default, evenly spaced."""
    skews: list[Annotated[float, Field(ge=1, le=100)]] = Field(
        list(SKEWS), min_length=1, max_length=50
    )
    drop_zeros: bool = True


class PeakShape(Record):
    correlation: float | None
    signal_to_noise: float | None


class ModelRequest(Parameters):
    formula: Annotated[str, Field(max_length=500)]
    """Like `y ~ order * batch`. It is parsed, never run."""
    values: Matrix
    """As they should be modelled: take logs first."""
    samples: Annotated[
        dict[Label, NumbersWithGaps | _Categories], Field(min_length=1, max_length=50)
    ]
    """The formula's variables, with a value per sample. Text is categorical."""
    fit_on: (
        Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1, max_length=MOST_ITEMS)]
        | None
    ) = None
    """The positions, from 0, of the samples to fit on; by default all. All are adjusted."""
    method: FitMethod = "least_squares"
    min_values: Annotated[int, Field(ge=1, le=MOST_ITEMS)] | None = None
    """What a feature needs for a model; by default, three quarters of the samples fitted on."""


class FeatureModel(Record):
    coefficients: dict[str, float | None]
    scale: float | None
    n: int
    """0 if the feature has too few values. It is then left as it is."""
    mean: float | None
    adjusted: list[float | None]
    """value - prediction + `mean`."""


@router.post("/quality-metrics", response_model=Page[FeatureMetrics])
def quality_metrics(
    request: Annotated[
        MetricsRequest,
        example("RSD 0.1, D-ratio 0.2", qc=[[9, 10, 11]], study=[[5, 10, 15, None]], blanks=[[1]]),
    ],
) -> Response:
    """RSD, D-ratio, missingness and the blank test. For a whole table, start an analysis."""
    given = (request.qc, request.study, request.blanks)
    heights = {len(rows) for rows in given if rows}
    if len(heights) != 1:
        raise ParameterError("Give `qc`, `study` or both, and a row per feature in each matrix.")
    qc, study, blanks = (np.array(rows or [[]] * max(heights), dtype=float) for rows in given)
    return items(
        rsd=quality.rsd(qc, robust=request.robust),
        d_ratio=quality.d_ratio(study, qc, robust=request.robust),
        qc_missing_percent=quality.percent_missing(qc),
        missing_percent=quality.percent_missing(study),
        near_blank=quality.blank_flags(study, blanks, threshold=request.blank_threshold),
    )


@router.post("/peak-shape")
def peak_shape(
    request: Annotated[
        TraceRequest, example("A clean peak", intensity=[1, 18, 70, 100, 72, 20, 2])
    ],
) -> PeakShape:
    """How well a peak's trace fits a bell curve. Null for fewer than five points."""
    correlation, signal_to_noise = map(_finite, quality.peak_shape(**request.model_dump()))
    return PeakShape(correlation=correlation, signal_to_noise=signal_to_noise)


@router.post("/linear-models")
def fit_linear_models(
    request: Annotated[
        ModelRequest,
        example(
            "Three QCs drift by 1 an injection; all are brought to 12",
            formula="y ~ order",
            values=[[10, 16, 12, 8, 14]],
            samples={"order": [1, 2, 3, 4, 5]},
            fit_on=[0, 2, 4],
        ),
    ],
) -> Page[FeatureModel]:
    """One linear model per feature, and the values with its effects taken out."""
    values = np.array(request.values, dtype=float)
    require_at_most(len(values), _MOST_MODELS, "features")
    count = values.shape[1]
    chosen = sorted(set(request.fit_on or range(count)))
    if {len(column) for column in request.samples.values()} != {count} or max(
        chosen, default=0
    ) >= count:
        raise ParameterError(f"`values` has {count} samples; `samples` and `fit_on` must agree.")
    samples = pd.DataFrame(request.samples)
    fitted_on = samples.iloc[chosen]
    layout = quality.fit_linear_models(request.formula, values[:0, chosen], fitted_on)
    work = len(values) * len(chosen) * layout.coefficients.shape[1] ** 2
    require_at_most(work, _MOST_WORK[request.method], "values x coefficients²")
    models = quality.fit_linear_models(
        request.formula,
        values[:, chosen],
        fitted_on,
        method=request.method,
        min_values=request.min_values,
    )
    names = models.coefficients.columns.tolist()
    described = [
        FeatureModel(
            coefficients=dict(zip(names, map(_finite, coefficients), strict=True)),
            scale=_finite(scale),
            n=int(n),
            mean=_finite(mean),
            adjusted=list(map(_finite, adjusted)),
        )
        for coefficients, scale, n, mean, adjusted in zip(
            models.coefficients.to_numpy(),
            models.scale,
            models.n,
            models.mean,
            models.adjust(values, samples),
            strict=True,
        )
    ]
    return Page(items=described, next=None)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
