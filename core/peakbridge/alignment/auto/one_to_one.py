"""From the odds of single pairs to probabilities under the rule of one partner at most."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.groups import connected_labels, group_sums
from peakbridge.arrays.sorting import place_in_run

_LARGEST_BLOCK = 6
_LINK_STRENGTHS = (1e-4, 1e-3, 1e-2, 0.05, 0.2, 0.5, 2)
_BLOCKS_AT_ONCE = 2_000
_ORDER_REVERSAL = 0.4
"""The odds on two isomers having swapped places, beyond what their RT errors say."""


@dataclass(frozen=True, eq=False)
class Claims:
    """The messages of belief propagation: each pair's claim on its X and its Y feature."""

    on_x: Floats
    on_y: Floats
    unclaimed: Floats
    """The probability that no other pair takes either feature."""

    def probability(self, odds: Floats) -> Floats:
        return odds * self.unclaimed / (1 + odds * self.unclaimed)


def propagate(pairs: Pairs, odds: Floats, rounds: int, start: Claims | None = None) -> Claims:
    """Belief propagation over matchings (Williams and Lau, IEEE Trans. Aerosp. 2014)."""
    count, contested = max(len(pairs.sides.x), len(pairs.sides.y)), pairs.contested
    ix, iy, own = pairs.ix.take(contested), pairs.iy.take(contested), odds.take(contested)

    def others(feature: Ints, claims: Floats) -> Floats:
        return group_sums(feature, claims, count).take(feature) - claims + 1

    on_x = own / others(iy, own) if start is None else start.on_x.take(contested)
    for _ in range(rounds):
        at_x = others(ix, on_x)
        on_y = own / at_x
        at_y = others(iy, on_y)
        on_x = own / at_y
    claims = Claims(odds.copy(), odds.copy(), np.ones(len(odds)))
    claims.on_x[contested], claims.on_y[contested] = on_x, on_y
    claims.unclaimed[contested] = 1 / (at_x * at_y)
    return claims


def exact_probability(pairs: Pairs, odds: Floats, claims: Claims) -> Floats:
    """Probabilities, summed over all matchings within each small block of isomers.

    Belief propagation is sure of itself where two features compete for the same two partners,
    which is just where doubt is due. Here it only speaks for the pairs between blocks.
    """
    sides = pairs.sides
    block_x, block_y = _blocks(pairs, odds)
    block = block_x[pairs.ix]
    inside = block == block_y[pairs.iy]
    outer_x = 1 + group_sums(pairs.ix, claims.on_x * ~inside, len(sides.x))[pairs.ix]
    outer_y = 1 + group_sums(pairs.iy, claims.on_y * ~inside, len(sides.y))[pairs.iy]
    inner_odds = odds / (outer_x * outer_y)
    height, width = _block_shapes(block_x, block_y)
    size = np.where(np.minimum(height, width) > 1, np.maximum(height, width), 0)
    row, column = _places(block_x, size, sides.x), _places(block_y, size, sides.y)
    probability, pair_size = claims.probability(odds), size[block] * inside
    for side in range(2, _LARGEST_BLOCK + 1):
        of_this_size = np.flatnonzero(pair_size == side)
        numbers = np.searchsorted(np.flatnonzero(size == side), block[of_this_size])
        for batch in range(numbers.max(initial=-1) // _BLOCKS_AT_ONCE + 1):
            in_batch = numbers // _BLOCKS_AT_ONCE == batch
            chosen, number = of_this_size[in_batch], numbers[in_batch] % _BLOCKS_AT_ONCE
            cell = (row[pairs.ix[chosen]], column[pairs.iy[chosen]], number)
            blocks = np.zeros((side, side, number.max() + 1))
            blocks[cell] = inner_odds[chosen]
            probability[chosen] = block_marginals(blocks, _ORDER_REVERSAL)[cell]
    return probability


def block_marginals(odds: Floats, reversal: float) -> Floats:
    """Match probabilities for odds[row, column, block], rows and columns in elution order.

    A matching weighs the product of its odds, times `reversal` for each two pairs that cross.
    The sum runs row by row, over the sets of columns that are taken so far.
    """
    toggled, on_taking, on_leaving = _moves(len(odds), reversal)
    before = [np.zeros((toggled.shape[1], odds.shape[2]))]
    before[0][0] = 1
    for row in odds:
        arriving = before[-1].take(toggled, axis=0)
        before.append(before[-1] + np.einsum("csb,cs,cb->sb", arriving, on_taking, row))
    marginals, after = np.empty_like(odds), np.ones_like(before[0])
    for number in reversed(range(len(odds))):
        through = after.take(toggled, axis=0) * on_leaving[..., None]
        marginals[number] = np.einsum("csb,sb->cb", through, before[number]) * odds[number]
        after = after + np.einsum("csb,cb->sb", through, odds[number])
    return np.asarray(marginals / before[-1].sum(axis=0))


@cache
def _moves(size: int, reversal: float) -> tuple[Ints, Floats, Floats]:
    """By column and set: the set with that column toggled, and the weight of the crossings that
    taking the column adds, for a move that ends in the set and for one that starts from it."""
    sets, column = np.arange(1 << size), np.arange(size)[:, None]
    weight = reversal ** np.bitwise_count(sets >> column + 1).astype(np.float64)
    taken = sets >> column & 1
    return sets ^ 1 << column, weight * taken, weight * (1 - taken)


def clusters(ix: Ints, iy: Ints, count_x: int, count_y: int) -> tuple[Ints, Ints]:
    """A number for each feature of X and of Y, shared by those that the pairs connect."""
    labels = connected_labels(ix, iy + count_x, count_x + count_y)
    return labels[:count_x], labels[count_x:]


def highest_per_feature(feature: Ints, values: Floats) -> Floats:
    """For each pair, the highest value among the pairs of its feature."""
    highest = np.zeros(feature.max(initial=0) + 1)
    np.maximum.at(highest, feature, values)
    return highest[feature]


def _blocks(pairs: Pairs, odds: Floats) -> tuple[Ints, Ints]:
    """Clusters of rivals; one that is too large loses its weakest links until it falls apart."""
    sides = pairs.sides
    best_x, best_y = (highest_per_feature(feature, odds) for feature in (pairs.ix, pairs.iy))
    strength = odds / np.sqrt((1 + best_x) * (1 + best_y))
    linked = np.ones(len(pairs), dtype=np.bool_)
    too_large: Bools = linked
    for least in _LINK_STRENGTHS:
        linked = linked & ~(too_large & (strength < least))
        block_x, block_y = clusters(pairs.ix[linked], pairs.iy[linked], len(sides.x), len(sides.y))
        too_large = np.maximum(*_block_shapes(block_x, block_y))[block_x[pairs.ix]] > _LARGEST_BLOCK
        if not too_large.any():
            break
    return block_x, block_y


def _block_shapes(block_x: Ints, block_y: Ints) -> tuple[Ints, Ints]:
    count = max(block_x.max(), block_y.max()) + 1
    return np.bincount(block_x, minlength=count), np.bincount(block_y, minlength=count)


def _places(block: Ints, size: Ints, side: Side) -> Ints:
    """Each feature's place in its block, by elution; 0 in a block that has no `size`."""
    contested = np.flatnonzero(size[block])
    order = contested[np.lexsort((side.rt[contested], block[contested]))]
    places = np.zeros(len(block), dtype=np.int64)
    places[order] = place_in_run(block[order])
    return places
