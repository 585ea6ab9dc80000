"""Subgroups: pairs that compete for a feature and are too close to call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from peakbridge.alignment.classic.scoring import ScoredPairs
from peakbridge.alignment.params.classic import LabelRules
from peakbridge.arrays import Bools, Ints
from peakbridge.arrays.sorting import shares_an_end
from peakbridge.errors import LimitError

MAX_COMPARISONS = 20_000_000

_Closeness = Callable[[int, int, int], bool]
"""Of an upper pair, a lower one, and the best pair of the upper one's subgroup."""


@dataclass(frozen=True, eq=False)
class Conflicts:
    """One entry per pair; 0 stands for no subgroup."""

    removed: Bools
    subgroup: Ints
    alt: Ints


def contested(ix: Ints, iy: Ints, standing: Bools) -> Ints:
    """The standing pairs that share a feature with another."""
    pairs = np.flatnonzero(standing)
    rivals: Ints = pairs[shares_an_end(ix[pairs], iy[pairs])]
    return rivals


def find_conflicts(
    scored: ScoredPairs, standing: Bools, protected: Bools, rules: LabelRules
) -> Conflicts:
    """Compare each standing pair with the lower ones that share a feature with it."""
    pairs = contested(scored.candidates.ix, scored.candidates.iy, standing)
    ix, iy = scored.candidates.ix[pairs], scored.candidates.iy[pairs]
    _check_size(ix, iy)
    outcome = _walk(ix, iy, protected[pairs].tolist(), _closeness(scored, pairs, rules))
    columns = np.zeros((3, len(standing)), dtype=np.int64)
    columns[:, pairs] = outcome
    return Conflicts(columns[0] > 0, columns[1], columns[2])


def _walk(
    ix: Ints, iy: Ints, protected: list[bool], are_close: _Closeness
) -> tuple[list[bool], list[int], list[int]]:
    """Each verdict depends on those before it, so this cannot be done on whole arrays."""
    removed, subgroup, alt = [False] * len(ix), [0] * len(ix), [0] * len(ix)
    heads: list[int] = []
    lower_x, lower_y = _later_pairs(ix), _later_pairs(iy)
    for upper in range(len(ix)):
        if removed[upper]:
            continue
        for lower in sorted(lower_x(upper) + lower_y(upper)):
            own = subgroup[upper]
            if removed[lower] or (own and subgroup[lower] == own):
                continue
            if are_close(upper, lower, heads[own - 1] if own else upper):
                if not own:
                    heads.append(upper)
                    own = subgroup[upper] = len(heads)
                subgroup[lower] = subgroup[lower] or own
            elif not subgroup[lower]:
                removed[lower] = not protected[lower]
            if own and subgroup[lower] not in (0, own):
                alt[lower] = own
    return removed, subgroup, alt


def _later_pairs(features: Ints) -> Callable[[int], list[int]]:
    """A look-up of the later pairs that have the same feature."""
    order = np.argsort(features, kind="stable")
    by_feature = order.tolist()
    first = (np.argsort(order) + 1).tolist()
    stop = np.cumsum(np.bincount(features))[features].tolist()
    return lambda pair: by_feature[first[pair] : stop[pair]]


def _closeness(scored: ScoredPairs, pairs: Ints, rules: LabelRules) -> _Closeness:
    tolerance = rules.conflict_tolerance
    if not isinstance(tolerance, tuple):
        score = scored.score[pairs].tolist()
        return lambda _upper, lower, head: bool(score[head] - score[lower] <= tolerance)

    rivals = scored.candidates.take(pairs)
    sides = (rivals.x.mz[rivals.ix], rivals.x.rt[rivals.ix])
    values = np.transpose([*sides, rivals.y.mz[rivals.iy], rivals.y.rt[rivals.iy]]).tolist()
    # The shared feature is at no distance from itself, so all four can be compared.
    return lambda upper, lower, _head: all(
        abs(a - b) <= limit
        for a, b, limit in zip(values[upper], values[lower], tolerance, strict=True)
    )


def _check_size(ix: Ints, iy: Ints) -> None:
    comparisons = sum(int((n * (n - 1) // 2).sum()) for n in map(np.bincount, (ix, iy)))
    if comparisons > MAX_COMPARISONS:
        raise LimitError(
            f"So many pairs compete for the same features that labelling would take"
            f" {comparisons:,} comparisons, and the limit is {MAX_COMPARISONS:,}. Lower"
            " `max_rank_x` and `max_rank_y`, raise `min_score`, or filter out duplicates.",
            code="too_many_conflicts",
        )
