"""Each feature's drift through the run, by any method, from the QCs and maybe the study samples."""

from typing import NamedTuple

import numpy as np

from peakbridge.arrays import Bools, Floats, Texts
from peakbridge.arrays.matrices import (
    all_missing,
    blocks,
    by_blocks,
    row_mean,
    row_median,
    row_variance,
)
from peakbridge.correction.adaptive import fit_adaptive
from peakbridge.correction.design import Design
from peakbridge.correction.levelling import batch_levels, material_levels
from peakbridge.correction.trends import CURVES, FEWEST_FOR_LEVEL, Trend
from peakbridge.operations.result import median_figure

_BACKFITTING_ROUNDS = 30
_BEYOND_CHANCE, _NEGLIGIBLE = 3, 0.1
_STUDY_WEIGHT = 0.02
"""What a study sample tells of its batch's level, beside a QC."""


class Drift(NamedTuple):
    deviation: Floats
    """Features by samples: the trend less the level, in logs. NaN where none could be fitted.
    At a QC it comes from a fit that left that QC out."""
    level: Floats
    """The log of the median of the feature's QC values, or else of its study samples."""
    shape: Texts
    unlinked: Bools
    """Features by batches: where the drift is known, but no shared material gives the level."""
    change_by_study_samples: float | None
    """The SD of the left-out QCs around this trend, over that around a trend through the QCs
    alone, at the median feature. It is None unless both were fitted."""


def fit_drift(logs: Floats, design: Design) -> Drift:
    """Fit each batch's trend to its QCs, level the batches, and then let study samples help."""
    level = by_blocks(lambda part: row_median(part[:, design.qc]), logs)
    unknown = np.isnan(level)
    level[unknown] = row_median(logs[np.ix_(unknown, design.study)])
    # A column for each kind of sample, and a last one for the others, whose kind is -1.
    offsets = np.repeat(level[:, None], design.kinds.max() + 2, axis=1)
    if design.has_several_pools:
        _set_pool_levels(logs, offsets, design)
    trend, noise, shape = _fit(logs, design, design.fitted & design.qc, offsets, None)
    unlinked, change = np.zeros((len(logs), len(design.batches)), dtype=bool), None
    if design.has_several_pools and len(design.batches) > 1:
        unlinked = _level_batches(logs, trend, offsets, design)
    if design.uses_study_samples:
        offsets[:, : design.classes.max() + 1] += _class_offsets(logs, trend, level, design)
        by_qcs_alone = _qc_variance(logs, trend, design)
        del trend
        trend, _, shape = _fit(logs, design, design.fitted, offsets, noise)
        change = median_figure(np.sqrt(_qc_variance(logs, trend, design) / by_qcs_alone))
    if design.links_without_qcs.any():
        _level_batches_without_qcs(logs, trend, design)
    if design.params.randomized and len(design.batches) > 1:
        _level_study_samples(logs, trend, offsets, design)
    if design.params.method == "auto" and len(design.batches) == 1:
        shape[shape == "level"] = "none"
        trend[shape == "none"] *= 0
    shape[np.isnan(trend).all(axis=1)] = "none"
    return Drift(trend, level, shape, unlinked, change)


def _set_pool_levels(logs: Floats, offsets: Floats, design: Design) -> None:
    """Enter each pool's level in each batch among the `offsets`, from that batch alone."""
    for batch in design.batches:
        if len(columns := batch.having(design.trend_qcs)):
            kinds, materials = np.unique(design.kinds[columns], return_inverse=True)
            order = None if batch.order is None else batch.order[design.trend_qcs[batch.columns]]
            offsets[:, kinds] = material_levels(logs[:, columns], materials, order)


def _level_batches(logs: Floats, trend: Floats, offsets: Floats, design: Design) -> Bools:
    """Move each batch's shift from its pools' `offsets` to its `trend`. Gives what is unlinked.

    In a randomised run, the classes of study samples link the batches that no material does.
    """
    used, materials = design.links, design.materials.codes
    if design.params.randomized and len(design.linked_batches) > 1:
        used = used | design.study
        materials = np.where(design.study, len(design.materials.names) + design.classes, materials)
    weights = np.where(design.study, _STUDY_WEIGHT, 1)
    for batch in design.with_handover:
        # Only one step between neighbours ties such pools, so all but the largest count as one QC.
        pools = sorted(design.materials.groups(design.mask(batch.having(design.qc))), key=len)
        for own in pools[:-1]:
            weights[own] = 1 / len(own)
    shifts, groups = batch_levels(
        logs[:, used] - trend[:, used],
        design.batch_numbers[used],
        materials[used],
        weights[used],
        count=len(design.batches),
    )
    for batch, shift in zip(design.batches, shifts.T, strict=True):
        trend[:, batch.columns] += shift[:, None]
        offsets[:, np.unique(design.kinds[batch.having(design.qc)])] -= shift[:, None]
    sizes = np.zeros(groups.shape)
    for batch, group in zip(design.batches, groups.T, strict=True):
        sizes[np.arange(len(logs)), group] += len(batch.columns) * (group >= 0)
    return np.asarray((groups >= 0) & (groups != sizes.argmax(axis=1, keepdims=True)))


def _level_batches_without_qcs(logs: Floats, trend: Floats, design: Design) -> None:
    """Add to their trend, in place, how far their references lie from those of the others."""
    used = design.links_without_qcs
    # The batches with QCs are level by now, and count as one.
    numbers = np.where(design.in_batch_with_qcs, 0, design.batch_numbers + 1)[used]
    shifts, groups = batch_levels(
        logs[:, used] - trend[:, used], numbers, design.materials.codes[used]
    )
    shifts = (shifts - shifts[:, :1]) * (groups == 0)
    for number in np.unique(numbers[numbers > 0]):
        trend[:, design.batches[number - 1].columns] += shifts[:, number, None]


def _qc_variance(logs: Floats, trend: Floats, design: Design) -> Floats:
    """The variance of the left-out QCs around the trend. It is never quite zero."""
    qcs = design.trend_qcs & design.in_batch_with_qcs
    parts = [
        design.materials.pooled_variance(logs[part] - trend[part], qcs)
        for part in blocks(*logs.shape)
    ]
    return np.maximum(np.concatenate(parts), 1e-6)


def _fit(
    logs: Floats, design: Design, fitted: Bools, offsets: Floats, qc_noise: Floats | None
) -> tuple[Floats, Floats | None, Texts]:
    params = design.params
    if params.method == "auto":
        return fit_adaptive(logs, design, fitted, offsets, qc_noise)
    method = Trend(params.method, params.formula, params.span)
    trend, shape = all_missing(logs.shape), np.full(len(logs), "level", dtype=object)
    for batch in design.batches:
        if len(columns := batch.having(fitted)) < FEWEST_FOR_LEVEL:
            continue
        values = logs[:, columns] - offsets[:, design.kinds[columns]]
        order = None if batch.order is None else batch.order[fitted[batch.columns]]
        at = np.zeros(len(batch.columns)) if batch.order is None else batch.order
        trend[:, batch.columns] = method.fitted(values, order, at)
        if (is_qc := design.qc[columns]).any():
            left_out = method.cross_validated(values, order)[:, is_qc]
            trend[:, columns[is_qc]] = left_out + 0 * trend[:, columns[is_qc]]
        if params.method in CURVES:
            shape[method.curved(values, order)] = CURVES[params.method].shape
    return trend, None, shape


def _class_offsets(logs: Floats, qc_trend: Floats, level: Floats, design: Design) -> Floats:
    """Features by classes: how far each class lies from the pool, which no trend may take.

    Where QCs give a trend, the offsets are measured against that. Elsewhere the batches' levels
    are fitted in turn with them, and what could be either is left to the class.
    """
    classes = np.eye(design.classes.max() + 1)
    offsets = np.empty((len(logs), len(classes)))
    members = [batch.having(design.study) for batch in design.batches]
    for part in blocks(len(logs), logs.shape[1] + len(members) * len(classes)):
        trend = qc_trend[part]
        residuals = logs[part] - level[part, None] - np.nan_to_num(trend)
        sums, counts = (
            np.array([cells[:, own] @ classes[design.classes[own]] for own in members])
            for cells in (np.nan_to_num(residuals), np.isfinite(residuals))
        )
        has_qcs = np.isfinite(trend[:, [batch.columns[0] for batch in design.batches]]).T[..., None]
        trusted = has_qcs | ~(counts * has_qcs).any(axis=0)
        own = _mean(sums * trusted, counts * trusted, axis=0)
        for _ in range(0 if has_qcs.all() else _BACKFITTING_ROUNDS):
            levels = _mean(sums - counts * own, counts, axis=2) * ~has_qcs
            own = _mean(sums - counts * levels, counts, axis=0)
        offsets[part] = own[0]
    return offsets


def _level_study_samples(logs: Floats, trend: Floats, offsets: Floats, design: Design) -> None:
    """Add to their trend, in place, what still sets the batches' study samples apart.

    That happens where the pool was made anew, or has aged. What is small, or could be chance, is
    left.
    """
    members = [batch.having(design.fitted & design.study) for batch in design.batches]
    for part in blocks(*logs.shape):
        residuals = [
            logs[part, own] - offsets[part, design.classes[own]] - trend[part, own]
            for own in members
        ]
        means, variances = (
            np.array([of(own) for own in residuals]).T for of in (row_mean, row_variance)
        )
        counts = np.array([np.isfinite(own).sum(axis=1) for own in residuals]).T
        means -= row_mean(means)[:, None]
        within = row_mean(variances)[:, None]
        by_chance = within / np.maximum(counts, 1)
        excess = means**2 - _BEYOND_CHANCE * by_chance - _NEGLIGIBLE * within
        between = np.maximum(row_mean(excess), 0)[:, None]
        shifts = np.nan_to_num(means * between / (between + by_chance + 1e-12))
        for batch, shift in zip(design.batches, shifts.T, strict=True):
            trend[part, batch.having(design.classes >= 0)] += shift[:, None]


def _mean(sums: Floats, counts: Floats, axis: int) -> Floats:
    total = np.maximum(counts.sum(axis=axis, keepdims=True), 1)
    return np.asarray(sums.sum(axis=axis, keepdims=True) / total)
