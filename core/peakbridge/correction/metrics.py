"""The figures by which a correction is judged, before against after."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.matrices import (
    by_blocks,
    detected,
    log_abundances,
    robust_spread,
    row_mean,
    row_median,
    row_variance,
)
from peakbridge.correction.design import Design
from peakbridge.correction.variance import variance_explained
from peakbridge.operations.result import median_figure
from peakbridge.quality.feature_metrics import Metrics, replicate_rsd
from peakbridge.quality.limits import (
    QualityParams,
    apply_limits,
    filter_counts,
    usable_limits,
)
from peakbridge.tables.cells_on_disk import MatrixOnDisk, matrix_on_disk

WORSE_BY = 1.1
_FEWEST_IN_A_ROW = 5
_LARGE_SAMPLE = 5_000_000


@dataclass(frozen=True, eq=False)
class Measured:
    """All that is judged of the abundances before or after, so that both need not be in memory."""

    metrics: Metrics
    default_filters: dict[str, Any]
    totals: Floats
    """Each sample's sum."""
    qcs_per_batch: Floats
    """The number of QCs that show each feature, on average over the batches in which any does."""
    representative: Floats | MatrixOnDisk
    """The abundances of the representative features; `[:]` gives them as an array."""

    @classmethod
    def of(cls, values: Floats, design: Design, representative: Ints) -> Self:
        defaults = QualityParams()
        limits, _ = usable_limits(defaults, design.roles)
        metrics, failures = apply_limits(values, design.roles, design.failed, defaults, limits)
        # A reference that has set a batch's level is no longer a test of it.
        references = design.materials.groups(design.held_out & ~design.sets_level)
        metrics["held_out_rsd"] = by_blocks(
            lambda part: replicate_rsd(detected(part) if references else part, references), values
        )
        metrics["d_ratio"] = np.where(np.isinf(metrics["d_ratio"]), np.nan, metrics["d_ratio"])
        totals = by_blocks(lambda part: np.fmax(part, 0).sum(axis=0, keepdims=True), values)
        counts = np.array(
            [(values[:, one.having(design.qc)] > 0).sum(axis=1) for one in design.batches]
        )
        return cls(
            metrics,
            filter_counts(failures, len(values)),
            totals.sum(axis=0),
            counts.sum(axis=0) / np.maximum((counts > 0).sum(axis=0), 1),
            matrix_on_disk(values[representative], _LARGE_SAMPLE),
        )


def compare(before: Measured, after: Measured, design: Design) -> tuple[Metrics, dict[str, Any]]:
    """The figures of each feature, and of the whole table."""
    columns: Metrics = {}
    stats: dict[str, Any] = {"default_filters": {}}
    for when, measured in (("before", before), ("after", after)):
        stats["default_filters"][when] = measured.default_filters
        for name in ("rsd", "held_out_rsd", "d_ratio"):
            columns[f"{name}_{when}"] = measured.metrics[name]
        logs = _within_classes(log_abundances(measured.representative[:]), design)
        total = by_blocks(lambda part: row_variance(part[:, design.study]), logs)
        stats[f"median_study_spread_{when}"] = median_figure(np.sqrt(total))
        stats[f"median_batch_share_{when}"] = _share_between_batches(logs, total, design)
    stats["drift_left_in_qcs"] = _drift_left(log_abundances(after.representative[:]), design)
    stats["variance_explained"] = variance_explained(
        before.representative[:], after.representative[:], design
    )
    stats["concentration_spread"] = median_figure(
        robust_spread(by_blocks(row_median, logs.T)[None, design.study])
    )
    stats |= {f"median_{name}": median_figure(column) for name, column in columns.items()}
    change = rsd_change(columns, before.qcs_per_batch)
    judged = np.isfinite(change)
    stats["median_rsd_change"] = median_figure(change)
    stats["share_worse"] = float((change[judged] > WORSE_BY).mean()) if judged.any() else None
    return columns | {"linearity": after.metrics["linearity"], "rsd_change": change}, stats


def rsd_change(columns: Metrics, counts: Floats) -> Floats:
    """The RSD after over the RSD before.

    Leaving out one of a batch's n QCs widens their spread by n / (n - 1) even if the trend is flat.
    That is no harm to the study samples, so a rise of up to that much counts as none.
    """
    # RSDs below this are rounding, and their ratio means nothing.
    least = 1e-3
    change = np.maximum(columns["rsd_after"], least) / np.maximum(columns["rsd_before"], least)
    return np.where(change > 1, np.maximum(change * (1 - 1 / np.maximum(counts, 2)), 1), change)


def _drift_left(logs: Floats, design: Design) -> float | None:
    """The share of the QCs' variance within batches that is still drift, at the median feature.

    Without drift, half the mean square of the steps from one QC to the next equals the variance
    (von Neumann, 1941). The share is one less their ratio.
    """
    ordered = [
        batch.having(design.trend_qcs) for batch in design.batches if batch.order is not None
    ]
    errors = [
        design.materials.centred(logs, own) for own in ordered if len(own) >= _FEWEST_IN_A_ROW
    ]
    if not errors:
        return None
    steps = row_mean(np.hstack([np.diff(own) ** 2 for own in errors])) / 2
    variance = row_mean(np.column_stack([row_variance(own) for own in errors]))
    return median_figure(np.maximum(1 - steps / np.maximum(variance, 1e-12), 0))


def _within_classes(logs: Floats, design: Design) -> Floats:
    """The logs, in which each class of study samples now has a mean of zero."""
    for code in np.unique(design.classes[design.study]):
        members = design.study & (design.classes == code)
        logs[:, members] -= row_mean(logs[:, members])[:, None]
    return logs


def _share_between_batches(logs: Floats, total: Floats, design: Design) -> float | None:
    """The share of the study samples' `total` variance between batches, at the median feature."""
    squares, freedom = np.zeros((2, len(logs)))
    for batch in design.batches:
        own = logs[:, batch.having(design.study)]
        degrees = np.maximum(np.isfinite(own).sum(axis=1) - 1, 0)
        squares, freedom = squares + np.nan_to_num(row_variance(own)) * degrees, freedom + degrees
    with np.errstate(divide="ignore", invalid="ignore"):
        between = np.maximum(1 - squares / freedom / total, 0)
    return median_figure(between) if design.batches[1:] else None
