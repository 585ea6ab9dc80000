"""Whether the classes follow the batches or the order of the run."""

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.correction.design import Design

_CHANCE = 0.01
_LEAST_SHARE = 0.15
"""Of the variation, below which a link does no harm however certain it is."""


def confounded_with(design: Design) -> list[str]:
    """`the batches`, `the injection order`, both or neither."""
    members = [(batch, design.classes[batch.having(design.study)]) for batch in design.batches]
    classes = np.concatenate([own for _, own in members])
    if len(np.unique(classes)) < 2:
        return []
    batches = np.repeat(np.arange(len(members)), [len(own) for _, own in members])
    found = ["the batches"] if _follow_batches(classes, batches) else []
    ordered = [own for batch, own in members if batch.order is not None and len(set(own)) > 1]
    if ordered and (_come_early_or_late(ordered) or _come_in_blocks(ordered)):
        found.append("the injection order")
    return found


def _follow_batches(classes: Ints, batches: Ints) -> bool:
    """The chi-squared test, and the square of Cramér's V."""
    from scipy.special import chdtrc

    seen = pd.crosstab(classes, batches).to_numpy()
    if min(seen.shape) < 2:
        return False
    expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
    statistic = ((seen - expected) ** 2 / expected).sum()
    chance = chdtrc((len(seen) - 1) * (seen.shape[1] - 1), statistic)
    return bool(chance < _CHANCE and statistic / seen.sum() / (min(seen.shape) - 1) > _LEAST_SHARE)


def _come_early_or_late(batches: list[Ints]) -> bool:
    """The analysis of variance of a sample's place in its batch, by class."""
    from scipy.special import fdtrc

    places: Floats = np.concatenate([np.linspace(-1, 1, len(own)) for own in batches])
    classes = np.concatenate(batches)
    means = pd.Series(places).groupby(classes).transform("mean").to_numpy()
    share, count = (means @ means) / (places @ places), len(np.unique(classes))
    between, within = count - 1, len(classes) - count
    ratio = share / between / max(1 - share, 1e-12) * within
    return bool(share > _LEAST_SHARE and fdtrc(between, within, ratio) < _CHANCE)


def _come_in_blocks(batches: list[Ints]) -> bool:
    """Whether neighbours are of one class far more often than shuffling would have it."""
    steps = sum(len(own) - 1 for own in batches)
    alike = sum((own[1:] == own[:-1]).sum() for own in batches) / steps
    by_chance = sum((np.bincount(own) ** 2).sum() / len(own) - 1 for own in batches) / steps
    error = np.sqrt(by_chance * (1 - by_chance) / steps)
    return bool(alike - by_chance > max(3 * error, (1 - by_chance) / 2))
