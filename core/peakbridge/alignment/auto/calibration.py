"""Holding the model's probabilities to the decoys."""

from dataclasses import dataclass

import numpy as np

from peakbridge.alignment.auto.decoys import Decoys
from peakbridge.alignment.auto.plane import Pairs, Plane, weighted_quantile
from peakbridge.arrays import Bools, Floats, Ints

_CAUTIONS = np.geomspace(0.7, 10, 16)
_LEVELS, _STRETCHES = 3, 6
_CLEARLY_FALSE = 0.1
_IMAGINED_FAR = 20
_MOST_IMAGINED_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class WeighedPairs:
    pairs: Pairs
    odds: Floats
    unclaimed: Floats
    probability: Floats


@dataclass(frozen=True, eq=False)
class _Sample:
    """The real pairs and the decoys of one class of abundance."""

    matches: float
    odds: Floats
    unclaimed: Floats
    unmatched: Floats
    """The probability that both of a pair's features have no partner."""
    decoy_odds: Floats
    decoy_unmatched: Floats
    decoy_in_x: Bools
    decoy_stretch: Ints

    def caution(self) -> float:
        # Each table has noise of its own, which pairs within it but not with the other table.
        # Far from the curve, where no pair is true, the two rates can be compared.
        far_pairs = self.unmatched @ (self.odds < _CLEARLY_FALSE)
        far_decoys = self._between_tables(self.decoy_odds < _CLEARLY_FALSE)
        rate = (far_pairs + _IMAGINED_FAR) / (far_decoys + _IMAGINED_FAR)
        odds, free = self.odds, self.unclaimed
        # The "+1" of target-decoy estimates, since to see no decoy among few pairs proves little.
        # A whole one would outweigh the evidence of a short list.
        imagined = min(1.0, _MOST_IMAGINED_SHARE * self.matches)
        for caution in _CAUTIONS:
            expected = free * caution / (caution + odds * free) @ (odds / (caution + odds))
            seen = self._between_tables(self.decoy_odds / (caution + self.decoy_odds))
            if expected >= rate * seen + imagined:
                break
        return float(caution)

    def _between_tables(self, counted: Floats | Bools) -> float:
        """If a stretch has a pairs within X and b within Y, it has 2 sqrt(ab) between the two."""
        within_x, within_y = (
            np.bincount(self.decoy_stretch, counted * self.decoy_unmatched * own, _STRETCHES)
            for own in (self.decoy_in_x, ~self.decoy_in_x)
        )
        return 2 * float(np.sqrt(within_x * within_y).sum())


def caution_from_decoys(
    plane: Plane, weighed: WeighedPairs, decoys: Decoys, decoy_odds: Floats
) -> Floats:
    """The least divisor of the odds at which the model expects as many false matches as decoys
    would give it. Weak and strong features go wrong in different ways, so each has its own.
    """
    pairs, probability = weighed.pairs, weighed.probability
    taken_x = np.bincount(pairs.ix, probability, len(plane.x))
    taken_y = np.bincount(pairs.iy, probability, len(plane.y))
    alone = np.clip(1.0 - np.r_[taken_x, taken_y], 0, 1)
    unmatched = alone[pairs.ix] * alone[len(plane.x) + pairs.iy]
    decoy_unmatched = alone[decoys.first] * alone[decoys.second] * decoys.stands_for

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
        sample = _Sample(
            float(probability[real].sum()),
            *(weighed.odds[real], weighed.unclaimed[real], unmatched[real]),
            *(decoy_odds[decoy], decoy_unmatched[decoy], decoys.in_x[decoy], stretch[decoy]),
        )
        cautions.append(np.log(sample.caution()))
    centres = marks("level", (np.arange(_LEVELS) + 0.5) / _LEVELS)
    return np.asarray(np.exp(np.interp(pairs.covariates["level"], centres, cautions)))
