"""Putting entries into numbered groups, and summing within them."""

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints


def group_sums(group: Ints, values: Floats, count: int) -> Floats:
    """As `np.bincount` with weights, which takes twice as long since it first checks the range."""
    sums = np.zeros(count)
    np.add.at(sums, group, values)
    return sums


def shares_an_end(one: Ints, other: Ints) -> Bools:
    """Whether each pair has its first or its second number in common with another pair."""
    return np.asarray((np.bincount(one)[one] > 1) | (np.bincount(other)[other] > 1))


def bin_numbers(borders: Floats, values: Floats) -> Ints:
    """How many borders lie below each value. For a few borders this beats a binary search."""
    return np.asarray((borders[:, None] < values).sum(axis=0, dtype=np.uint8), dtype=np.int64)


def connected_labels(one: Ints, other: Ints, count: int) -> Ints:
    """For each of `count` nodes, the lowest node that the edges connect it with.

    scipy's `connected_components` takes longer to import than two tables take to align.
    """
    label = np.arange(count)
    while len(one):
        np.minimum.at(label, np.maximum(one, other), np.minimum(one, other))
        while ((above := label.take(label)) != label).any():
            label = above
        one, other = label.take(one), label.take(other)
        apart = np.flatnonzero(one != other)
        one, other = one.take(apart), other.take(apart)
    return label
