"""Array operations on runs of neighbouring entries."""

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints


def run_starts(values: Ints | Floats) -> Bools:
    """Where a value differs from the one before it."""
    starts = np.ones(len(values), dtype=np.bool_)
    starts[1:] = values[1:] != values[:-1]
    return starts


def place_in_run(values: Ints) -> Ints:
    """Each entry's position, from 0, in its run of equal values."""
    positions = np.arange(len(values))
    return positions - np.maximum.accumulate(positions * run_starts(values))


def expand_ranges(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """For each number in each range, the range's position and the number."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]


def by_group_and_score(group: Ints, score: Floats) -> Ints:
    """The order by group, then by falling score, which runs from 1 to 0 in four decimals."""
    shortfall = np.rint(10_000 * (1 - np.nan_to_num(score))).astype(np.int64)
    return np.argsort(group << 14 | shortfall, kind="stable")


def dense_ranks(feature: Ints, score: Floats) -> Ints:
    """Each pair's rank, from 1, among its feature's pairs, which come in order of falling score."""
    order = np.argsort(feature, kind="stable")
    first = run_starts(feature[order])
    steps = np.cumsum(first | run_starts(score[order]))
    ranks = np.empty(len(feature), dtype=np.int64)
    ranks[order] = steps - np.maximum.accumulate(steps * first) + 1
    return ranks


def sort_order(leading: Floats, *tie_breakers: Floats | Ints) -> Ints:
    """The order by several keys, and last by position. Fast where the first one has few ties.

    Sorting numbers is three times as fast as `np.argsort`, so each carries its position in its
    lowest bits. The few that differ only there are put right with the ties.
    """
    bits = (np.fmin(leading, np.inf, dtype=np.float64) + 0.0).view(np.int64)  # No NaN or -0.
    rising = bits ^ (bits >> 63 & np.iinfo(np.int64).max)
    low = (1 << len(leading).bit_length()) - 1
    keys = np.sort(rising & ~low | np.arange(len(leading)))
    order: Ints = keys & low
    if not tie_breakers:
        ordered = leading.take(order)
        if (ordered[1:] >= ordered[:-1]).all():
            return order
    starts = run_starts(keys - order)
    tied = ~(starts & np.append(starts[1:], True))
    among = order[tied]
    order[tied] = among[
        np.lexsort((among, *(key[among] for key in (*tie_breakers[::-1], leading))))
    ]
    return order


def distinct_values(values: Floats) -> tuple[Floats, Ints, Ints]:
    """As `np.unique` with `return_inverse` and `return_counts`, for values that are not NaN."""
    order = sort_order(values)
    ordered = values.take(order)
    starts = run_starts(ordered)
    index = np.empty(len(values), dtype=np.int64)
    index[order] = np.cumsum(starts) - 1
    return ordered[starts], index, np.bincount(index)


def shares_an_end(one: Ints, other: Ints) -> Bools:
    """Tell whether each pair has its first or its second number in common with another pair."""
    return np.asarray((np.bincount(one)[one] > 1) | (np.bincount(other)[other] > 1))
