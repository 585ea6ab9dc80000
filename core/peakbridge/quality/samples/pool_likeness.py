"""Whether the injections that are called pools look like one material."""

from collections.abc import Iterable

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import log_abundances, representative_features, row_median
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import split_batches
from peakbridge.records import Reason

_FEWEST_FEATURES, _FEWEST_PAIRS = 20, 2
_MOST_PAIRS = 200
_HIGHEST_RATIO = 0.8
_ALIKE_ANYWAY = 0.15
"""Pools this close are alike even if the study samples are closer, as replicates may be."""


def unlike_pools(values: Floats, roles: Roles, pools: Iterable[Ints]) -> list[Reason]:
    """A doubt for the `pools`, each given as columns, that differ as much as study samples do.

    The distance of two injections is the median over the features of |d - median(d)|, where d is
    the difference of their log abundances. A set's scatter is the median distance between members
    that follow each other in a batch, so that neither drift nor dilution adds much to it.
    """
    logs = log_abundances(values[representative_features(values)])
    batches = split_batches(roles.samples)

    def scatter(chosen: Bools) -> float:
        runs = [batch.having(chosen) for batch in batches]
        first, second = (np.concatenate([run[part] for run in runs]) for part in np.s_[:-1, 1:])
        step = 1 + len(first) // _MOST_PAIRS
        changes = (logs[:, first[::step]] - logs[:, second[::step]]).T
        changes = changes[np.isfinite(changes).sum(axis=1) >= _FEWEST_FEATURES]
        if len(changes) < _FEWEST_PAIRS:
            return np.nan
        return float(np.median(row_median(np.abs(changes - row_median(changes)[:, None]))))

    usual, unlike = scatter(roles.having("study")), np.zeros(len(roles.samples), dtype=bool)
    for columns in pools:
        chosen = np.isin(np.arange(len(unlike)), columns)
        own = scatter(chosen)
        unlike |= chosen & (own > _ALIKE_ANYWAY and own > _HIGHEST_RATIO * usual)
    message = (
        f"The QCs {some_names(roles.names(unlike))} differ from each other as much as the study "
        "samples do, so they are hardly injections of one pool. Name the true QCs in the sample "
        "sheet or in `samples.qc`, or tell the pools apart in a column `material`."
    )
    return [Reason(code="pools_unlike", message=message)] if unlike.any() else []
