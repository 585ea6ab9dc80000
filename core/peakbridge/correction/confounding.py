"""Whether the classes follow the batches or the order of the run."""

import numpy as np

from peakbridge.arrays import Ints
from peakbridge.correction.design import Design
from peakbridge.quality.samples.associations import association, explained_share

_LEAST_SHARE = 0.15
"""The share of the variation below which a link does no harm, however certain it is."""


def confounded_with(design: Design) -> list[str]:
    """`the batches`, `the injection order`, both or neither."""
    found = ["the batches"] if batch_confounding(design) > _LEAST_SHARE else []
    classes = (design.classes[batch.having(design.study)] for batch in design.batches)
    ordered = [
        own
        for batch, own in zip(design.batches, classes, strict=True)
        if batch.order is not None and len(set(own)) > 1
    ]
    if ordered and (_come_early_or_late(ordered) or _come_in_blocks(ordered)):
        found.append("the injection order")
    return found


def batch_confounding(design: Design) -> float:
    """How closely the classes follow the batches, from 0 to 1."""
    return association(design.classes[design.study], design.batch_numbers[design.study])


def _come_early_or_late(batches: list[Ints]) -> bool:
    """Whether the class explains a sample's place in its batch."""
    places = np.concatenate([np.linspace(-1, 1, len(own)) for own in batches])
    return explained_share(places, np.concatenate(batches)) > _LEAST_SHARE


def _come_in_blocks(batches: list[Ints]) -> bool:
    """Whether neighbours are of one class far more often than shuffling would have it."""
    steps = sum(len(own) - 1 for own in batches)
    alike = sum((own[1:] == own[:-1]).sum() for own in batches) / steps
    by_chance = sum((np.bincount(own) ** 2).sum() / len(own) - 1 for own in batches) / steps
    error = np.sqrt(by_chance * (1 - by_chance) / steps)
    return bool(alike - by_chance > max(3 * error, (1 - by_chance) / 2))
