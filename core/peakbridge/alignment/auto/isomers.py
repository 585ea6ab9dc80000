"""What the counts of isomers in the two tables say of how many pairs are false.

A lone pair is one feature in each table, with no other of that m/z in either. It is one compound,
or two isomers of which each table has one. Where RT cannot tell these apart, counting can.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from peakbridge.alignment.auto.candidates import Candidates
from peakbridge.alignment.auto.evidence.mass import mass_error_at
from peakbridge.alignment.auto.mass_search import ARBITRARY_SHIFT
from peakbridge.arrays import Bools, Floats, Ints

_WORTH_OF_COUNTING = 500
"""With this, counting and RT weigh alike for 100 lone pairs at an RT information of 1.2."""
_MOST_FALSE_SHARE = 0.9
_ISOMER_SCALES = 3
"""So many scales of the mass error hold most true differences."""
_USUAL_SHARE_OF_BOUND, _WEIGHT_OF_USUAL = 0.2, 10
_PSEUDO_FALSE_PAIRS = 4
"""This and the two above were chosen on real lists of standards. They fade in large tables."""


@dataclass(frozen=True, eq=False)
class Isomers:
    in_x: tuple[Ints, Ints]
    in_y: tuple[Ints, Ints]
    """For each feature: the first of its own table with its m/z, and how many there are."""
    is_lone: Bools
    """For each pair."""
    lone_pairs: int
    """Among the features that are being matched, with the pairs outside the window."""
    false_share: float
    """The expected share of lone pairs that are false."""
    highest_false_share: float
    """That share if both tables were drawn at random from one stock of compounds."""

    @classmethod
    def among(cls, candidates: Candidates, chosen: Bools | None) -> Self:
        """Count the masses `N(a,b)` that have `a` features in X and `b` in Y.

        Of the `n = N(1,1)` lone pairs, at most `B = 2 sqrt(N(2,0) N(0,2))` are false. Capture and
        recapture gives `C = N(2,1) N(1,2) / (2 (N(2,2) + 10))`, and the estimate is
        `min(B, C / (1 - 2C/n) + 0.2 B * 10 / (N(2,2) + 10)) + 4`.
        """
        pairs = candidates.pairs
        x, y = pairs.sides.x, pairs.sides.y
        shift_x, scale_x = mass_error_at(candidates.mass, pairs.sides, x.mz)
        shift_y, scale_y = mass_error_at(candidates.mass, pairs.sides, y.mz)
        reach_x, reach_y = _ISOMER_SCALES * scale_x, _ISOMER_SCALES * scale_y
        in_x, in_y = x.within(x.mz, reach_x), y.within(y.mz, reach_y)
        partner, x_in_y = y.within(x.mz * np.exp(1e-6 * shift_x), reach_x)
        y_in_x = x.within(y.mz * np.exp(-1e-6 * shift_y), reach_y)[1]

        def masses(times_in_x: int, times_in_y: int) -> float:
            features = np.count_nonzero((in_x[1] == times_in_x) & (x_in_y == times_in_y))
            features += np.count_nonzero((y_in_x == times_in_x) & (in_y[1] == times_in_y))
            return float(features / (times_in_x + times_in_y))

        # Two isomers fall one into each table 2 sqrt(ab) times for a in X alone and b in Y alone.
        bound = 2 * np.sqrt((masses(2, 0) + 0.5) * (masses(0, 2) + 0.5))
        lone = (in_x[1] == 1) & (x_in_y == 1)
        count = np.count_nonzero(lone) + _PSEUDO_FALSE_PAIRS
        # Capture and recapture among the masses that both tables have. It is divided by 1 - 2r
        # because a share r of those masses hold false pairs themselves.
        recaptured = masses(2, 2) + _WEIGHT_OF_USUAL
        false = masses(2, 1) * masses(1, 2) / (2 * recaptured)
        false /= max(1 - 2 * false / count, 1e-3)
        # In small tables, the share of the bound that is usual between laboratories counts more.
        false = min(false + _USUAL_SHARE_OF_BOUND * bound * _WEIGHT_OF_USUAL / recaptured, bound)
        # In dense tables most false pairs are no isomers but chance, which a shift shows.
        only_x, only_y = (in_x[1] == 1) & (x_in_y == 0), (in_y[1] == 1) & (y_in_x == 0)
        shifted = x.mz[only_x] + ARBITRARY_SHIFT * np.array([[1], [-1]])
        by_chance = y.take(np.flatnonzero(only_y)).within(shifted, reach_x[only_x])[1].sum() / 2
        false = max(false, by_chance) + _PSEUDO_FALSE_PAIRS
        return cls(
            in_x,
            in_y,
            lone[pairs.ix] & (pairs.iy == partner[pairs.ix]),
            int(np.count_nonzero(lone if chosen is None else lone & chosen)),
            float(min(false / count, _MOST_FALSE_SHARE)),
            float(max(bound, by_chance) / count),
        )

    def undercount(self, probability: Floats) -> float:
        """Return the odds against a lone pair by counting, over those by the model."""
        counted = self.false_share * self.lone_pairs
        modelled = self.lone_pairs - float(probability @ self.is_lone)
        odds = [(false + 1) / (self.lone_pairs - false + 1) for false in (counted, modelled)]
        return odds[0] / odds[1]

    def reliance(self, rt_information: float) -> float:
        """Return how far the prior follows the count, from 0 to 1.

        For `n` lone pairs and the RT information `G`, this is `500 / (500 + n (e^G - 1)^2)`, so
        counting fades where RT can tell isomers from partners. It also fades as its bound goes
        from `n` to `2n` false lone pairs. That many cannot exist, so the tables are not like draws
        from one stock, as a library and a run are not.
        """
        gain = np.expm1(max(rt_information, 0))
        reliance = _WORTH_OF_COUNTING / (_WORTH_OF_COUNTING + self.lone_pairs * gain**2)
        return float(reliance * np.clip(2 - self.highest_false_share, 0, 1))
