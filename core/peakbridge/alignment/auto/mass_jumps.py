"""Finding stretches of a run in which the mass error is another, as when the lock mass is lost."""

from itertools import pairwise
from typing import Literal

import numpy as np

from peakbridge.alignment.results.auto_model import MassJump
from peakbridge.arrays import Floats, Ints

_RT_BINS = 200
_WIDEST_JUMP_PPM = 120
_LEAST_JUMP_WIDTHS = 4
"""A smaller change is left to the smooth calibration."""
_JUMP_COST = 25
"""In pairs of features."""
_LEAST_LEAD = 3


def find_jumps(
    table: Literal["x", "y"],
    feature_rt: Floats,
    feature: Ints,
    error_ppm: Floats,
    weight: Floats,
    width_ppm: float,
) -> tuple[float, tuple[MassJump, ...]]:
    """The jumps in one table's run, after the number of pairs that they win.

    `feature` has each pair's feature in that table. The peak of the pairs' mass errors is followed
    through time, at a cost for each move.
    """
    if weight.sum() < 4 * _JUMP_COST:
        return 0.0, ()
    usual = int(_WIDEST_JUMP_PPM / width_ppm) + 1
    state = np.rint(error_ppm / width_ppm).astype(np.int64) + usual
    inside = (state >= 0) & (state <= 2 * usual)
    rt = feature_rt[feature]
    borders = np.unique(np.sort(rt)[np.arange(1, _RT_BINS) * len(rt) // _RT_BINS])
    bins, states = len(borders) + 1, 2 * usual + 3
    cell = np.searchsorted(borders, feature_rt, side="right")[feature] * states + state + 1
    counts = np.bincount(cell * inside, weight * inside, bins * states).reshape(bins, states)
    gain = np.asarray(counts[:, :-2] + counts[:, 1:-1] + counts[:, 2:])
    cost = max(_JUMP_COST, 0.01 * gain[:, usual].sum())
    far = np.abs(np.arange(gain.shape[1]) - usual) > _LEAST_JUMP_WIDTHS
    # No path could pay for a move, which is so in nearly every run.
    if np.maximum(gain[:, far] - gain[:, [usual]], 0).sum(axis=0).max(initial=0) < cost:
        return 0.0, ()
    path = _best_states(gain, cost)
    edges = np.r_[0, borders, feature_rt.max()]
    won, jumps = 0.0, []
    for first, last in pairwise(np.flatnonzero(np.diff(np.r_[-1, path, -1]))):
        there, at_usual = gain[first:last, [path[first], usual]].sum(axis=0)
        if far[path[first]] and there > _LEAST_LEAD * at_usual:
            start, end = edges[first], edges[last]
            near = (rt >= start) & (rt <= end) & (np.abs(state - path[first]) <= 1)
            ppm = round(float(np.median(error_ppm[near])), 2)
            jumps.append(MassJump(table=table, start=start, end=end, ppm=ppm))
            won += there - at_usual
    return won, tuple(jumps)


def _best_states(gain: Floats, cost: float) -> Ints:
    """The Viterbi path through gain[time, state]."""
    totals = np.zeros_like(gain)
    for time, gains in enumerate(gain):
        before = totals[time - 1]
        totals[time] = gains + np.maximum(before, before.max() - cost)
    path = np.full(len(gain), totals[-1].argmax())
    for time in reversed(range(len(gain) - 1)):
        stays = totals[time, path[time + 1]] >= totals[time].max() - cost
        path[time] = path[time + 1] if stays else totals[time].argmax()
    return path
