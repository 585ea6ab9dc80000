"""From probabilities to matches, q-values, runners-up and labels."""

from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.one_to_one import clusters, highest_per_feature
from peakbridge.arrays import Bools, Floats, Ints

_CLOSE_CALL = 0.1
_REPORTED_FDRS = (0.01, 0.05, 0.1, 0.2)


def q_values(probability: Floats) -> Floats:
    """The expected share of wrong pairs among those at least as probable: the mean of 1 - p."""
    distinct, index, counts = np.unique(-probability, return_inverse=True, return_counts=True)
    return (np.cumsum((1 + distinct) * counts) / np.cumsum(counts))[index]


def accepted(ix: Ints, iy: Ints, probability: Floats, max_fdr: float) -> Bools:
    """The pairs that are likelier right than wrong, within the false discovery rate."""
    chosen = (probability > 0.5) & (q_values(probability) <= max_fdr)
    # Probabilities between blocks are approximate, so two rivals could both pass a half.
    for feature in (ix, iy):
        chosen &= probability == highest_per_feature(feature, probability * chosen)
        chosen &= np.bincount(feature, chosen)[feature] == 1
    return chosen


def matches_by_max_fdr(ix: Ints, iy: Ints, probability: Floats) -> dict[str, int]:
    """How many matches there would be at a few values of `max_fdr`."""
    likely = np.flatnonzero(probability > 0.5)
    ix, iy, probability = ix[likely], iy[likely], probability[likely]
    q = q_values(probability)[accepted(ix, iy, probability, 1)]
    return {f"{level:g}": int(np.count_nonzero(q <= level)) for level in _REPORTED_FDRS}


def decision_columns(
    row_x: Ints, row_y: Ints, probability: Floats, matched: Bools
) -> dict[str, Any]:
    """The columns of `pairs` that follow from the probabilities.

    Rivals that each have a fair chance are CONFLICT, and share a `subgroup`.
    """
    runner_up = _best_rivals(row_x, row_y, probability)
    has_rival = runner_up >= 0
    rival_probability = np.where(has_rival, probability[runner_up], np.nan)
    conflict = (probability >= _CLOSE_CALL) & (rival_probability >= _CLOSE_CALL)
    subgroup = np.zeros(len(row_x), dtype=np.int64)
    subgroup[conflict] = numbered_clusters(row_x[conflict], row_y[conflict])
    labels = np.array(["REMOVE", "", "CONFLICT"], dtype=object)
    return {
        "matched": matched,
        "probability": probability,
        "q_value": q_values(probability),
        "runner_up_row_x": pd.arrays.IntegerArray(row_x[runner_up], ~has_rival),
        "runner_up_row_y": pd.arrays.IntegerArray(row_y[runner_up], ~has_rival),
        "runner_up_probability": rival_probability,
        "label": labels[np.where(conflict, 2, matched)],
        "subgroup": subgroup,
        "alt": np.zeros(len(row_x), dtype=np.int64),
    }


def numbered_clusters(ix: Ints, iy: Ints) -> Ints:
    """For each pair its cluster of connected pairs, numbered from 1 in order of appearance."""
    cluster = clusters(ix, iy, ix.max(initial=0) + 1, iy.max(initial=0) + 1)[0][ix]
    return np.asarray(pd.factorize(cluster)[0] + 1)


def _best_rivals(ix: Ints, iy: Ints, probability: Floats) -> Ints:
    """For each pair, the likeliest other pair that shares a feature with it; -1 if none does."""
    falling = np.argsort(-probability, kind="stable")
    on_x, on_y = (_best_other(feature, falling) for feature in (ix, iy))
    padded = np.r_[probability, -1.0]
    return np.where(padded[on_x] >= padded[on_y], on_x, on_y)


def _best_other(feature: Ints, falling: Ints) -> Ints:
    """For each pair, the first other pair of its feature in the order `falling`; -1 if none."""
    order = np.r_[falling[np.argsort(feature[falling], kind="stable")], -1]
    counts = np.bincount(feature)
    start = (np.cumsum(counts) - counts)[feature]
    second = np.where(counts[feature] > 1, order[start + 1], -1)
    return np.where(order[start] == np.arange(len(feature)), second, order[start])
