"""Settling a conflict: the one-to-one set of pairs with the highest sum of scores."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from peakbridge.alignment.classic.scoring import ScoredPairs
from peakbridge.arrays import Bools, Ints
from peakbridge.arrays.sorting import run_starts

_MOST_FOR_FULL_SEARCH = 12


class Option(NamedTuple):
    """A pair that may be chosen."""

    pair: int
    x: int
    y: int
    rt_x: float
    rt_y: float
    gain: int


def settle_subgroups(scored: ScoredPairs, subgroup: Ints, keep_rt_order: bool) -> Bools:
    """The winners in each subgroup. Pairs whose `subgroup` is 0 take no part."""
    members = np.flatnonzero(subgroup)
    members = members[np.argsort(subgroup[members], kind="stable")]
    pairs = scored.candidates.take(members)
    # Whole numbers add up exactly; the 1 lets a pair that scores 0 be worth having.
    gain = np.maximum(np.rint(10_000 * scored.score[members]), 1).astype(np.int64)
    columns = (members, pairs.ix, pairs.iy, pairs.x.rt[pairs.ix], pairs.y.rt[pairs.iy], gain)
    options = list(map(Option, *(column.tolist() for column in columns)))
    bounds = [*np.flatnonzero(run_starts(subgroup[members])).tolist(), len(members)]
    winners = np.zeros(len(subgroup), dtype=np.bool_)
    sets = (best_set(options[first:stop], keep_rt_order) for first, stop in pairwise(bounds))
    winners[[option.pair for chosen in sets for option in chosen]] = True
    return winners


def best_set(options: Sequence[Option], keep_rt_order: bool) -> list[Option]:
    """The best one-to-one choice; with `keep_rt_order`, among those that reverse no elution.

    The answer is exact, but for one case: in a large set, features of equal RT count as eluting
    in order of m/z.
    """
    if len(options) <= _MOST_FOR_FULL_SEARCH:
        return _full_search(options, keep_rt_order)[1]
    return _best_chain(options) if keep_rt_order else _best_assignment(options)


def _full_search(options: Sequence[Option], keep_rt_order: bool) -> tuple[int, list[Option]]:
    """Of equally good sets, the one with the earliest options."""
    best: tuple[int, list[Option]] = (0, [])
    for at, first in enumerate(options, 1):
        compatible = [
            other
            for other in options[at:]
            if other.x != first.x
            and other.y != first.y
            and not (keep_rt_order and (other.rt_x - first.rt_x) * (other.rt_y - first.rt_y) < 0)
        ]
        gain, rest = _full_search(compatible, keep_rt_order) if compatible else (0, [])
        if first.gain + gain > best[0]:
            best = (first.gain + gain, [first, *rest])
    return best


def _best_chain(options: Sequence[Option]) -> list[Option]:
    """The heaviest sequence that rises in both tables, with a Fenwick tree of prefix maxima."""
    elution_y = sorted({(option.rt_y, option.y) for option in options})
    place_y = {y: place for place, (_, y) in enumerate(elution_y, 1)}
    # With Y falling within one X feature, no chain can hold that feature twice.
    ordered = sorted(options, key=lambda option: (option.rt_x, option.x, -place_y[option.y]))
    tree = [(0, -1)] * (len(place_y) + 1)
    previous = []
    for at, option in enumerate(ordered):
        before, node = (0, -1), place_y[option.y] - 1
        while node:
            before, node = max(before, tree[node]), node & (node - 1)
        previous.append(before[1])
        node = place_y[option.y]
        while node < len(tree):
            tree[node] = max(tree[node], (before[0] + option.gain, at))
            node += node & -node
    chain, at = [], max(tree)[1]
    while at >= 0:
        chain.append(ordered[at])
        at = previous[at]
    return chain


def _best_assignment(options: Sequence[Option]) -> list[Option]:
    rows = np.unique([option.x for option in options], return_inverse=True)[1]
    columns = np.unique([option.y for option in options], return_inverse=True)[1]
    gains = csr_array(([option.gain + 1.0 for option in options], (rows, columns)))
    # Every X feature may also stay single, for a gain of 1, which is why the others have 1 added.
    graph = hstack([gains, eye_array(gains.shape[0])], format="csr")
    partner = min_weight_full_bipartite_matching(graph, maximize=True)[1]
    return [options[at] for at in np.flatnonzero(partner[rows] == columns).tolist()]
