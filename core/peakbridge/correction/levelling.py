"""The levels of several materials within a batch, and of the batches that share materials.

Both work on plain arrays of log abundances, features by samples, in which NaN is missing.
"""

from typing import NamedTuple

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import blocks, robust_spread, row_mean, row_median
from peakbridge.correction import kalman

_SLOPE, _WALK = np.array([1000.0]), np.array([10.0])
"""The drift that `material_levels` allows for, in the units of `kalman`."""
_RIDGE = 1e-6
_OUTLIER = 3.0


class BatchLevels(NamedTuple):
    shifts: Floats
    """Features by batches: what must be subtracted from a batch's logs."""
    groups: Ints
    """Features by batches: batches with one number are linked through shared materials, and only
    their shifts can be compared. A batch in which no material shows the feature has -1."""


def material_levels(logs: Floats, materials: Ints, order: Floats | None) -> Floats:
    """Features by materials: the level of each in one batch, apart from the drift.

    `materials` numbers the columns from 0, and `order` ascends. The levels are estimated together
    with a slope and a random walk by generalised least squares, so that a pool which was injected
    early is not taken to differ from one which was injected late.
    """
    members = [materials == code for code in range(materials.max() + 1)]
    if order is not None and len(members) > 1:
        # Ranks stand for times, so that a mistyped number cannot stretch the batch.
        times = np.searchsorted(order, order) / len(order)
        parts = blocks(len(logs), len(order) * len(members), 400_000)
        logs = logs - np.vstack([_common_drift(logs[part], members, times) for part in parts])
    return np.column_stack([_robust_mean(logs[:, own]) for own in members])


def _common_drift(logs: Floats, members: list[Bools], times: Floats) -> Floats:
    """With S the smoother and X the materials, the levels solve X'(I - S)X b = X'(I - S)y."""
    weights = np.isfinite(logs).T.astype(np.float64)
    values = np.nan_to_num(logs - row_median(logs)[:, None]).T
    indicators = np.array(members, dtype=np.float64)

    def trend(series: Floats) -> Floats:
        return kalman.smooth(times, series, weights, _SLOPE, _WALK).trend

    series = [np.broadcast_to(own[:, None], values.shape) for own in indicators]
    rough = np.array([weights * (own - trend(own)) for own in series])
    normal = np.einsum("knf,jn->fkj", rough, indicators) + 1e-4 * np.eye(len(members))
    levels = np.linalg.solve(normal, np.einsum("knf,nf->fk", rough, values)[..., None])[..., 0]
    drift = trend(values - (levels @ indicators).T).T
    return np.asarray(drift - drift.mean(axis=1, keepdims=True))


def batch_levels(
    logs: Floats, batches: Ints, materials: Ints, weights: Floats | None = None, count: int = 0
) -> BatchLevels:
    """How far each batch lies off, going by the materials that it shares with the others.

    `logs` are free of drift within the batches. `batches` and `materials` number their columns
    from 0, and the result has at least `count` batches. For each feature, the mean of a material
    in a batch is fitted as the material's level plus the batch's shift, by least squares with the
    sum of the samples' `weights`. The shifts of linked batches add up to zero.
    """
    weights = np.ones(len(materials)) if weights is None else weights
    codes, height = np.unique(materials), batches.max(initial=count - 1) + 1
    cells = [
        (batch, at, np.flatnonzero((batches == batch) & (materials == code)))
        for at, code in enumerate(codes)
        for batch in np.unique(batches[materials == code])
    ]
    shifts, groups = np.zeros((len(logs), height)), np.full((len(logs), height), -1)
    for part in blocks(len(logs), max(height, len(codes)) * len(codes)) if cells else ():
        means, sizes = np.zeros((2, len(logs[part]), height, len(codes)))
        centre = row_median(logs[part])
        for batch, at, columns in cells:
            own = logs[part, columns]
            means[:, batch, at] = np.nan_to_num(_robust_mean(own) - centre)
            sizes[:, batch, at] = np.isfinite(own) @ weights[columns]
        shifts[part], groups[part] = _two_way_shifts(means, sizes), linked_groups(sizes > 0)
    return BatchLevels(shifts, groups)


def _two_way_shifts(means: Floats, sizes: Floats) -> Floats:
    """The arrays are features by batches by materials. The shifts are eliminated first."""
    shares = sizes / (sizes.sum(axis=2, keepdims=True) + _RIDGE)
    batch_means = (shares * means).sum(axis=2, keepdims=True)
    totals = sizes.sum(axis=1)
    normal = (totals + (totals == 0))[..., None] * np.eye(means.shape[2]) - sizes.mT @ shares
    levels = np.linalg.solve(normal, (sizes * (means - batch_means)).sum(axis=1)[..., None])
    return np.asarray((batch_means - shares @ levels)[..., 0])


def linked_groups(seen: Bools) -> Ints:
    """For each batch, the first one to which a chain of shared materials leads; -1 without any.

    `seen` is features by batches by materials, and the result is features by batches.
    """
    none = seen.shape[1]
    groups, earlier = np.broadcast_to(np.arange(none), seen.shape[:2]), None
    while earlier is None or (groups != earlier).any():
        of_materials = np.where(seen, groups[..., None], none).min(axis=1, keepdims=True)
        groups, earlier = np.where(seen, of_materials, none).min(axis=2, initial=none), groups
    return np.where(groups == none, -1, groups)


def _robust_mean(logs: Floats) -> Floats:
    """Each row's mean, with no value further than three robust SDs from the median."""
    median = row_median(logs)[:, None]
    bound = _OUTLIER * robust_spread(logs - median)[:, None]
    return row_mean(logs.clip(median - bound, median + bound))
