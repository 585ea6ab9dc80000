"""The order in which a study treats its datasets, and the choice of its RT reference."""

import hashlib
from collections.abc import Mapping

import numpy as np

from peakbridge.alignment.auto.mass_search import find_mass_agreement
from peakbridge.alignment.auto.seed import find_seed
from peakbridge.alignment.auto.side import Side

_PROBES = 5


def content_order(sides: Mapping[int, Side]) -> list[int]:
    """Dataset numbers, largest first, in an order that only their features decide."""

    def key(number: int) -> tuple[int, bytes]:
        side = sides[number]
        return -len(side), hashlib.sha256(np.r_[side.mz, side.rt, side.level].tobytes()).digest()

    return sorted(sides, key=key)


def seed_strength(x: Side, y: Side) -> float:
    return find_seed(x, y, find_mass_agreement(x, y)).strength


def best_reference(sides: Mapping[int, Side]) -> int:
    """The dataset with the clearest RT paths to a few others, which stand for the study."""
    order = content_order(sides)
    if len(order) == 1:
        return order[0]
    places = np.unique(((np.arange(_PROBES) + 0.5) / _PROBES * len(order)).astype(np.int64))
    probes = [order[place] for place in places]

    def clarity(number: int) -> float:
        others = [probe for probe in probes if probe != number]
        return float(np.mean([seed_strength(sides[number], sides[at]) for at in others]))

    return max(order, key=clarity)
