"""The odds that a pair is true, before its evidence is seen."""

import numpy as np

from peakbridge.alignment.auto.candidates import Candidates
from peakbridge.alignment.auto.isomers import Isomers
from peakbridge.alignment.auto.smoothers import Additive, Binned, Smoother
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.sorting import expand_ranges

_KNOTS = {
    **{"along": 30, "level": 8, "mz": 8, "support": 8},
    **{"isomer_count": 8, "coelution": 6, "shoulder": 6},
}
_SUPPORT_SLOPE = 1.5
"""The log odds start higher by this much for each log of the datasets that hold a line."""
_LEVEL_SLOPE, _LEVEL_SLOPE_AGAINST_LIST = 0.25, 1.0
"""They start higher by this much for each standard deviation of a feature's log abundance. Weak
features are more often noise, and a listed compound tends to be the strong peak at its mass."""
_MOST_ADDUCTS = 50
_PSEUDO_PAIRS = 1
"""One false pair is added, so that a few pairs without rivals cannot become certain."""
_LEAST_CURVATURE = 0.02
"""It damps the step where the odds are extreme."""
_SHOULDER_SLOPE = 2
"""A neighbour counts `e^2` times as much for each standard deviation by which it is stronger."""
_SHOULDER_SCALES, _LEAST_SHOULDER, _MOST_NEIGHBOURS = 5, 0.01, 50
"""The parts of a split peak lie within so many RT scales, or this share of the run."""
_LONGEST_STEP = 1.0
"""Newton's method overshoots wildly on a logistic model whose odds are far off."""


class Prior:
    """A logistic regression of the true pairs against the false ones that no rival has settled.

    The log odds are `slope * level - log(isomers)`, plus a penalised curve over each covariate.
    """

    def __init__(self, candidates: Candidates, isomers: Isomers) -> None:
        pairs = candidates.pairs
        sides, ix, iy = pairs.sides, pairs.ix, pairs.iy
        width = max(_SHOULDER_SCALES * candidates.rt_scale, _LEAST_SHOULDER)
        covariates = {
            "isomer_count": np.log(isomers.in_x[1][ix] + isomers.in_y[1][iy] - 1.0),
            "coelution": sides.x.coelution[ix] + sides.y.coelution[iy],
            "shoulder": _shoulder(sides.x, sides.u / width, isomers.in_x)[ix]
            + _shoulder(sides.y, sides.v / width, isomers.in_y)[iy],
        }
        binned = pairs.binned | {name: Binned.of(values) for name, values in covariates.items()}
        self._model = Additive.over(0.0, binned, _KNOTS)
        for name, side, feature in (("adduct_x", sides.x, ix), ("adduct_y", sides.y, iy)):
            # A list may give each compound as several ions, of which some are seldom seen.
            if side.is_list and side.adduct is not None:
                labels, label = np.unique(side.adduct[feature], return_inverse=True)
                if 1 < len(labels) <= _MOST_ADDUCTS:
                    knots = np.arange(len(labels), dtype=np.float64)
                    self._model.terms[name] = Smoother(knots[label], knots, order=0)
        both_ranked = sides.x.has_levels and sides.y.has_levels
        slope = _LEVEL_SLOPE if both_ranked else _LEVEL_SLOPE_AGAINST_LIST
        self._start = slope * (sides.x.level[ix] + sides.y.level[iy]) - covariates["isomer_count"]
        if (support := pairs.covariates.get("support")) is not None:
            self._start += _SUPPORT_SLOPE * (support - support.max())

    @property
    def log_odds(self) -> Floats:
        return np.asarray(self._model.value + self._start)

    def fit_constant(self, true: Floats, false: Floats) -> None:
        expected = (true + false) @ self._share()
        odds = (true.sum() + 1) / (false.sum() + 1)
        expected_odds = (expected + 1) / (true.sum() + false.sum() - expected + 1)
        self._model.level_at(self._model.constant + float(np.log(odds / expected_odds)))

    def fit(self, true: Floats, false: Floats) -> None:
        total, share = true + false + _PSEUDO_PAIRS / len(true), self._share()
        self._model.step(
            true - total * share, total * (share * (1 - share) + _LEAST_CURVATURE), _LONGEST_STEP
        )

    def _share(self) -> Floats:
        return np.asarray(1 / (1 + np.exp(-self.log_odds)))


def _shoulder(side: Side, time: Floats, isomers: tuple[Ints, Ints]) -> Floats:
    """Return how far stronger neighbours of its m/z dwarf each feature, as in a split peak."""
    own, other = expand_ranges(isomers[0], np.minimum(isomers[1], _MOST_NEIGHBOURS))
    lead = (
        _SHOULDER_SLOPE * (side.level[other] - side.level[own])
        - 0.5 * (time[own] - time[other]) ** 2
    )
    return np.asarray(np.log1p(np.bincount(own, (own != other) * np.exp(lead), len(side))))
