"""Which dataset each one is linked to: the reference, or another that it shares far more with.

The reference is the dataset with the clearest RT paths to five others. A dataset that shares under
a fifth of its features with it is tried against the rest, and linked to one with which it shares
twice as much. `aligned_to` in the link's stats then names that dataset.
"""

import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from peakbridge.alignment.auto.first_guess import find_seed
from peakbridge.alignment.auto.mass_search import find_mass_agreement
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.alignment.linking import LinkTask
from peakbridge.alignment.results.link import Link
from peakbridge.arrays.cores import in_parallel

_PROBES, _MOST_TRIED, _AMPLE_PAIRS = 5, 20, 20_000
_AMPLE_SHARE, _CLEAR_GAIN, _SLIGHT_GAIN = 0.2, 2, 1.3


def content_order(sides: Mapping[int, Side]) -> list[int]:
    """Dataset numbers, largest first, in an order that only their features decide."""

    def key(number: int) -> tuple[int, bytes]:
        side = sides[number]
        return -len(side), hashlib.sha256(np.r_[side.mz, side.rt, side.level].tobytes()).digest()

    return sorted(sides, key=key)


def best_reference(sides: Mapping[int, Side]) -> int:
    """The dataset with the clearest RT paths to a few others, which stand for the study."""
    order = content_order(sides)
    if len(order) == 1:
        return order[0]
    probes = _spread_over(order, _PROBES)

    def clarity(number: int) -> float:
        others = [probe for probe in probes if probe != number]
        return float(np.mean([_seed_strength(sides[number], sides[at]) for at in others]))

    return order[int(np.argmax(in_parallel(clarity, order)))]


def with_better_partners(
    links: Sequence[Link],
    sides: Mapping[int, Side],
    joined: Collection[int],
    unfit: Collection[int],
    compute: Callable[[LinkTask], Link],
) -> list[Link]:
    """The links to the reference, with the weak ones replaced where another partner is far better.

    The partners are the datasets that have `joined`, and then each as it joins, unless `unfit`.
    """
    best = {link.dataset: link for link in links}
    order = content_order(sides)
    weak = [n for n in order if n in best and _shared(best[n]) < _AMPLE_SHARE * len(sides[n])]
    placed = {*joined, *best} - set(weak)
    tried = {(number, best[number].pairing.stats["aligned_to"]) for number in weak}
    to_beat = {x: _seed_strength(sides[x], sides[y]) * (_shared(best[x]) > 0) for x, y in tried}
    while weak:
        partners = _spread_over([n for n in order if n in placed and n not in unfit], _MOST_TRIED)
        for number in weak:
            untried = [(number, each) for each in partners if (number, each) not in tried]
            tried.update(untried)
            strengths = {pair: _seed_strength(*map(sides.__getitem__, pair)) for pair in untried}
            # Only a clearly stronger seed is worth a whole alignment.
            if strengths and max(strengths.values()) > _SLIGHT_GAIN * to_beat[number]:
                pair = max(strengths, key=strengths.__getitem__)
                to_beat[number], other = strengths[pair], compute(LinkTask(*pair))
                if _shared(other) > _CLEAR_GAIN * _shared(best[number]):
                    best[number] = other
        # The best linked joins first, and may then be a partner for the rest.
        first = max(weak, key=lambda number: _shared(best[number]))
        if not _shared(best[first]):
            break
        weak.remove(first)
        placed.add(first)
    return [best[link.dataset] for link in links]


def _shared(link: Link) -> float:
    return float(link.pairing.stats["expected_matches"])


def _seed_strength(x: Side, y: Side) -> float:
    return find_seed(x, y, find_mass_agreement(x, y, _AMPLE_PAIRS)).strength


def _spread_over(numbers: Sequence[int], count: int) -> list[int]:
    places = np.unique(((np.arange(count) + 0.5) / count * len(numbers)).astype(np.int64))
    return [numbers[place] for place in places] if numbers else []
