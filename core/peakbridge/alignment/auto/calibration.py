"""Holding the model's probabilities to the decoys."""

from dataclasses import dataclass

import numpy as np

from peakbridge.alignment.auto.decoys import Decoys
from peakbridge.alignment.auto.plane import Pairs, Plane, weighted_quantile
from peakbridge.arrays import Bools, Floats, Ints

_CAUTIONS = np.geomspace(0.5, 10, 17)
_LEVELS, _STRETCHES = 3, 6
_IMAGINED_DECOYS = 1


@dataclass(frozen=True, eq=False)
class WeighedPairs:
    pairs: Pairs
    odds: Floats
    unclaimed: Floats
    probability: Floats


def caution_from_decoys(
    plane: Plane, weighed: WeighedPairs, decoys: Decoys, decoy_odds: Floats
) -> Floats:
    """The least divisor of the odds at which the model expects as many false matches as decoys
    would give it. Weak and strong features go wrong in different ways, so each has its own.
    """
    pairs, probability = weighed.pairs, weighed.probability
    taken_x = np.bincount(pairs.ix, probability, len(plane.x))
    taken_y = np.bincount(pairs.iy, probability, len(plane.y))
    unmatched = np.clip(1 - np.r_[taken_x, taken_y], 0, 1)
    decoy_weight = unmatched[decoys.first] * unmatched[decoys.second] * decoys.stands_for

    def marks(covariate: str, shares: Floats) -> list[float]:
        return [weighted_quantile(pairs.covariates[covariate], probability, at) for at in shares]

    stretch_borders = marks("along", np.arange(1, _STRETCHES) / _STRETCHES)
    stretch = np.searchsorted(stretch_borders, decoys.covariates["along"])
    level_borders = marks("level", np.arange(1, _LEVELS) / _LEVELS)
    pair_class = np.searchsorted(level_borders, pairs.covariates["level"])
    decoy_class = np.searchsorted(level_borders, decoys.covariates["level"])
    cautions = []
    for number in range(_LEVELS):
        real, decoy = pair_class == number, decoy_class == number
        odds, free = weighed.odds[real], weighed.unclaimed[real]
        for caution in _CAUTIONS:
            expected = free * caution / (caution + odds * free) @ (odds / (caution + odds))
            accepted = decoy_weight[decoy] * decoy_odds[decoy] / (caution + decoy_odds[decoy])
            if expected >= _between_tables(accepted, decoys.in_x[decoy], stretch[decoy]):
                break
        cautions.append(np.log(caution))
    centres = marks("level", (np.arange(_LEVELS) + 0.5) / _LEVELS)
    return np.asarray(np.exp(np.interp(pairs.covariates["level"], centres, cautions)))


def _between_tables(counts: Floats, in_x: Bools, stretch: Ints) -> float:
    """If a stretch has a pairs within X and b within Y, it has 2 sqrt(ab) between the two."""
    within_x, within_y = (np.bincount(stretch, counts * own, _STRETCHES) for own in (in_x, ~in_x))
    return 2 * float(np.sqrt(within_x * within_y).sum()) + _IMAGINED_DECOYS
