"""From the odds of single pairs to probabilities under the rule of one partner at most."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import place_in_run

_LARGEST_BLOCK = 6
_LINK_STRENGTHS = (1e-4, 1e-3, 1e-2, 0.05, 0.2, 0.5, 2)
_BLOCKS_AT_ONCE = 2_000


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
        return np.bincount(feature, claims, count).take(feature) - claims + 1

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
    outer_x = 1 + np.bincount(pairs.ix, claims.on_x * ~inside, len(sides.x))[pairs.ix]
    outer_y = 1 + np.bincount(pairs.iy, claims.on_y * ~inside, len(sides.y))[pairs.iy]
    inner_odds = odds / (outer_x * outer_y)
    height, width = _block_shapes(block_x, block_y)
    size = np.where(np.minimum(height, width) > 1, np.maximum(height, width), 0)
    row, column = _places(block_x, size), _places(block_y, size)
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
            probability[chosen] = block_marginals(blocks)[cell]
    return probability


def block_marginals(odds: Floats) -> Floats:
    """Return the match probabilities for odds[row, column, block].

    A matching weighs the product of its odds. The forward-backward sums run row by row, over the
    sets of columns that are taken so far.
    """
    sets, column = np.arange(1 << len(odds)), np.arange(len(odds))[:, None]
    toggled, taken = sets ^ 1 << column, (sets >> column & 1).astype(np.float64)
    before = [np.zeros((len(sets), odds.shape[2]))]
    before[0][0] = 1
    for row in odds:
        before.append(before[-1] + np.einsum("csb,cs,cb->sb", before[-1][toggled], taken, row))
    marginals, after = np.empty_like(odds), np.ones_like(before[0])
    for number in reversed(range(len(odds))):
        through = after[toggled] * (1 - taken)[..., None]
        marginals[number] = np.einsum("csb,sb->cb", through, before[number]) * odds[number]
        after = after + np.einsum("csb,cb->sb", through, odds[number])
    return np.asarray(marginals / before[-1].sum(axis=0))


def clusters(ix: Ints, iy: Ints, count_x: int, count_y: int) -> tuple[Ints, Ints]:
    """A number for each feature of X and of Y, shared by those that the pairs connect."""
    count = count_x + count_y
    edges = coo_array((np.ones(len(ix)), (ix, iy + count_x)), shape=(count, count))
    labels = connected_components(edges, directed=False)[1].astype(np.int64)
    return labels[:count_x], labels[count_x:]


def highest_per_feature(feature: Ints, values: Floats) -> Floats:
    """For each pair, the highest value among the pairs of its feature."""
    highest = np.zeros(feature.max(initial=0) + 1)
    np.maximum.at(highest, feature, values)
    return highest[feature]


def greedy_pairs(ix: Ints, iy: Ints, probability: Floats) -> Bools:
    """Choose one-to-one pairs among those with a probability above 0, the likeliest first."""
    rank = np.empty(len(ix))
    rank[np.argsort(probability, kind="stable")] = np.arange(1, len(ix) + 1)
    chosen, free = np.zeros(len(ix), dtype=np.bool_), probability > 0
    while free.any():
        best_x, best_y = (highest_per_feature(each, rank * free) for each in (ix, iy))
        chosen |= free & (rank == best_x) & (rank == best_y)
        free &= (np.bincount(ix, chosen)[ix] == 0) & (np.bincount(iy, chosen)[iy] == 0)
    return chosen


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


def _places(block: Ints, size: Ints) -> Ints:
    """Number the features within each block from 0, where the block has a `size`."""
    contested = np.flatnonzero(size[block])
    order = contested[np.argsort(block[contested], kind="stable")]
    places = np.zeros(len(block), dtype=np.int64)
    places[order] = place_in_run(block[order])
    return places


def pooled_among_twins(pairs: Pairs, probability: Floats) -> Floats:
    """Hand the probability of the pairs between two peaks to their likeliest one-to-one pairs.

    The likeliest takes from the others until it reaches 1 less what its two rows have with other
    peaks; then the next one does. The sum of the probabilities stays the same.
    """
    twins, group = pairs.of_twins
    own = probability[twins]

    def outside(feature: Ints) -> Floats:
        within = pd.factorize(feature[twins] << 32 | group)[0]
        total = np.bincount(feature, probability)[feature[twins]]
        return np.asarray(total - np.bincount(within, own)[within])

    if not len(twins):
        return probability
    leads = greedy_pairs(pairs.ix[twins], pairs.iy[twins], own)
    room = leads * np.maximum(1 - own - np.maximum(outside(pairs.ix), outside(pairs.iy)), 0)
    spare = np.bincount(group, own * ~leads)
    order = np.argsort(-own, kind="stable")
    before = pd.Series(room[order], order).groupby(group[order]).cumsum().sort_index() - room
    gain = np.clip(spare[group] - before.to_numpy(), 0, room)
    handed = np.bincount(group, gain) / np.maximum(spare, 1e-300)
    pooled = probability.copy()
    pooled[twins] = np.where(leads, own + gain, own * np.maximum(1 - handed[group], 0))
    return pooled
