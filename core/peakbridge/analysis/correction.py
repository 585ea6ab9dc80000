"""Drift and between-batch correction from pooled QC samples.

Per feature and batch, a trend is fitted to the QCs' log abundances. Each value is then divided by
the trend at its injection and multiplied by the median of all the feature's QC values. A QC is
itself corrected by a fit that left it out, so that no later figure is flattered.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from peakbridge.analysis.derived import derive_table
from peakbridge.analysis.quality_check import replicate_rsd
from peakbridge.analysis.result import Analysis, feature_frame, median_figure, some_names
from peakbridge.analysis.roles import Roles, SampleRoles, detected
from peakbridge.analysis.sequence import Batch, split_batches, with_sequence
from peakbridge.analysis.trends import FEWEST_FOR_CURVE, FEWEST_FOR_LEVEL, Trend, TrendKind
from peakbridge.arrays import Floats, Ints
from peakbridge.errors import ParameterError
from peakbridge.parameters import Parameters
from peakbridge.progress import Stages
from peakbridge.quality.linear_models import fit_linear_models
from peakbridge.quality.metrics import row_median
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

Method = Literal["auto", "median", "linear", "robust", "lowess"]
_Name = Annotated[str, Field(min_length=1, max_length=500)]
_Order = Annotated[int, Field(ge=0, le=10**9)]
_TRIED_BY_AUTO: tuple[TrendKind, ...] = ("median", "linear", "lowess")
_MOST_COEFFICIENTS = 4


class CorrectionParams(Parameters):
    """Drift and between-batch correction. Each dataset of an alignment is a batch."""

    operation: Literal["correction"] = "correction"
    samples: SampleRoles = SampleRoles()
    method: Method = "auto"
    """`median` only levels the batches. `auto` takes whichever of `median`, `linear` and `lowess`
    gives the lowest cross-validated RSD, and changes nothing if none lowers it."""
    formula: str = Field("y ~ order", max_length=200)
    """For `linear` and `robust`: log abundance `y` by injection `order`, within a batch."""
    span: float = Field(0.75, gt=0, le=1)
    """For `lowess`: the share of a batch's QCs in each local fit."""
    injection_order: Literal["columns"] | dict[_Name, _Order] | None = None
    """By sample name, or `columns` if they stand in that order. By default, the samples' own."""
    batch: dict[_Name, _Name] | None = None
    """By sample name. By default, the samples' own."""
    uncorrectable: Literal["keep", "empty"] = "keep"
    """What becomes of a feature's values in a batch where fewer than two QCs show it."""

    @field_validator("formula")
    @classmethod
    def _describes_drift(cls, formula: str) -> str:
        order = np.arange(1.0, 9.0)
        names = fit_linear_models(formula, order, {"order": order}).coefficients.columns
        if "(Intercept)" not in names or len(names) > _MOST_COEFFICIENTS:
            raise ValueError(f"keep the intercept, and at most {_MOST_COEFFICIENTS - 1} terms")
        return formula


def correct_drift(table: FeatureTable, params: CorrectionParams, stages: Stages) -> Analysis:
    samples = with_sequence(table.summary.samples, params.injection_order, params.batch)
    roles = Roles.of(samples, params.samples)
    batches = correctable_batches(samples, roles, params.method)
    values = table.cells.abundances(table.features.row)
    pools = _Pools(values, batches)
    trends = {
        kind: Trend(kind, params.formula, params.span) for kind in _kinds(batches, params.method)
    }
    tried = {}
    for step, (kind, trend) in enumerate(trends.items()):
        with stages.stage("cross-validation", 0.1 + 0.6 * step / len(trends)):
            tried[kind] = pools.cross_validated(trend)
    before = replicate_rsd(np.exp(np.hstack(pools.logs)))
    rsds = {
        kind: replicate_rsd(np.exp(np.hstack(pools.levelled(at)))) for kind, at in tried.items()
    }
    figures = {"none": median_figure(before)} | {k: median_figure(rsd) for k, rsd in rsds.items()}
    best = min(tried, key=lambda kind: figures[kind] or 0.0)
    helps = (figures[best] or 0.0) < (figures["none"] or 0.0)
    applied = helps or params.method != "auto"
    with stages.stage("correction", 0.7):
        corrected, skipped = values, np.zeros(len(values), dtype=np.int64)
        if applied:
            corrected, skipped = pools.correct(
                values, trends[best], tried[best], params.uncorrectable
            )
        new_table = derive_table(table, "corrected", values=corrected, samples=samples)
    columns = {"rsd_before": before, "rsd_after": rsds[best] if applied else before}
    for name, matrix in (("held_out_rsd_before", values), ("held_out_rsd_after", corrected)):
        columns[name] = replicate_rsd(detected(matrix[:, roles.having("held_out")]))
    stats: dict[str, Any] = {
        "method": best if applied else "none",
        **{f"median_{name}": median_figure(column) for name, column in columns.items()},
        "median_rsd_by_method": figures,
        "features_not_fully_corrected": int(np.count_nonzero(skipped)),
        "batches": [_describe(batch) for batch in batches],
        "samples": roles.listed(),
    }
    warnings = roles.warnings + _warnings(batches, params, stats, helps)
    results = feature_frame(table.features, **columns, uncorrected_batches=skipped)
    return Analysis(params, results, stats, warnings, new_table)


class _Pools:
    """The QCs' log abundances, batch by batch, and the level to which all are brought."""

    def __init__(self, values: Floats, batches: list[Batch]) -> None:
        self._batches = batches
        self._orders = [None if b.order is None else b.order[b.is_qc] for b in batches]
        self.logs = [np.log(detected(values[:, batch.qc_columns])) for batch in batches]
        self._target = row_median(np.hstack(self.logs))[:, None]

    def cross_validated(self, trend: Trend) -> list[Floats]:
        return list(map(trend.cross_validated, self.logs, self._orders))

    def levelled(self, trends: list[Floats]) -> list[Floats]:
        pairs = zip(self.logs, trends, strict=True)
        return [logs + np.nan_to_num(self._target - trend) for logs, trend in pairs]

    def correct(
        self, values: Floats, trend: Trend, at_qcs: list[Floats], uncorrectable: str
    ) -> tuple[Floats, Ints]:
        """The new values, and per feature the number of batches that could not be corrected."""
        corrected, skipped = values.copy(), np.zeros(len(values), dtype=np.int64)
        for batch, logs, order, left_out in zip(
            self._batches, self.logs, self._orders, at_qcs, strict=True
        ):
            at = np.zeros(len(batch.columns)) if batch.order is None else batch.order
            fitted = trend.fitted(logs, order, at)
            unfitted = np.isnan(fitted).any(axis=1)
            fitted[:, batch.is_qc] = left_out
            factor = np.exp(np.nan_to_num(self._target - fitted))
            factor[unfitted] = 1.0 if uncorrectable == "keep" else np.nan
            skipped += unfitted & (values[:, batch.columns] > 0).any(axis=1)
            corrected[:, batch.columns] *= factor
        return corrected, skipped


def _follows_drift(batch: Batch, kind: TrendKind) -> bool:
    return batch.order is not None and len(batch.qc_columns) >= FEWEST_FOR_CURVE[kind]


def _kinds(batches: list[Batch], method: Method) -> list[TrendKind]:
    if method != "auto":
        return [method]
    possible = (k for k in _TRIED_BY_AUTO[1:] if any(_follows_drift(b, k) for b in batches))
    return ["median", *possible]


def correctable_batches(samples: list[Sample], roles: Roles, method: Method) -> list[Batch]:
    """The batches, provided that they give this method something to fit."""
    batches = split_batches(samples, roles.having("qc"))
    if short := [batch.name for batch in batches if len(batch.qc_columns) < FEWEST_FOR_LEVEL]:
        raise ParameterError(
            f"Each batch needs at least {FEWEST_FOR_LEVEL} QC samples; there are too few in "
            f"{some_names(short)}. Name them in `samples.qc`, or give a sample sheet.",
            code="too_few_samples",
        )
    if len(batches) > 1 and method in ("auto", "median"):
        return batches
    if method == "median":
        raise ParameterError("There is one batch, and `median` only levels batches; set `batch`.")
    kind = "linear" if method == "auto" else method
    if not any(_follows_drift(batch, kind) for batch in batches):
        raise ParameterError(
            f"To follow drift, a batch needs {FEWEST_FOR_CURVE[kind]} QC samples and a distinct "
            "injection order for every sample. Give a sample sheet or `injection_order`; "
            "between batches, the method `median` needs neither.",
            code="no_injection_order",
        )
    return batches


def _describe(batch: Batch) -> dict[str, Any]:
    counts = {"samples": len(batch.columns), "qc_samples": len(batch.qc_columns)}
    return {"name": batch.name, **counts, "has_injection_order": batch.order is not None}


def _warnings(
    batches: list[Batch], params: CorrectionParams, stats: dict[str, Any], helps: bool
) -> list[str]:
    warnings = []
    kind: TrendKind = stats["method"] if stats["method"] in FEWEST_FOR_CURVE else "linear"
    level = [batch.name for batch in batches if not _follows_drift(batch, kind)]
    if level and params.method != "median":
        warnings.append(
            f"Drift within these batches is not corrected: {some_names(level)}. It takes "
            f"{FEWEST_FOR_CURVE[kind]} QC samples and a distinct injection order for every sample."
        )
    if not helps:
        outcome = "are unchanged" if stats["method"] == "none" else "may be worse than before"
        warnings.append(f"The cross-validated RSD does not fall; the abundances {outcome}.")
    if count := stats["features_not_fully_corrected"]:
        fate = "left as they were" if params.uncorrectable == "keep" else "emptied"
        warnings.append(
            f"{count:,} features have too few QC values in some batch, and their values there are "
            f"{fate}; see `uncorrected_batches`."
        )
    return warnings
