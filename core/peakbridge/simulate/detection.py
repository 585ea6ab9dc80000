"""Which ions a table holds: weak ones come and go, and some are that table's alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from peakbridge.arrays import Bools, Floats
from peakbridge.simulate.compounds import logistic

_STEEPNESS = 6
_RESOLUTION = 0.0025
"""Isomers closer than this share of the run give one peak."""


@dataclass(frozen=True)
class Detection:
    """Half of what two tables don't share is dropout, and the rest is their own compounds."""

    midpoint: float
    """The abundance quantile at which an ion is found half the time."""
    common_ions: int
    own_ions: int

    @classmethod
    def reaching(cls, features: int, overlap: float) -> Self:
        found_again = (1 + overlap) / 2
        midpoints = np.linspace(1.2, -3, 400)
        chances = _chance(np.linspace(0, 1, 200), midpoints[:, None])
        found = chances.mean(axis=1)
        repeats = (chances**2).mean(axis=1) / found
        drawn = features / np.interp(found_again, repeats, found)
        common = overlap / found_again
        midpoint = float(np.interp(found_again, repeats, midpoints))
        return cls(midpoint, round(drawn * common), round(drawn * (1 - common)))

    def found(self, rng: Generator, ions: pd.DataFrame) -> Bools:
        """Most ions share their compound's luck, so its weakest ions are the first to go."""
        count = len(ions)
        compound_luck = rng.random(count)[ions["compound"].to_numpy()]
        luck = np.where(rng.random(count) < 0.7, compound_luck, rng.random(count))
        quantile = np.asarray(ions["level"].rank(pct=True), dtype=np.float64)
        return luck < _chance(quantile, self.midpoint)


def resolved(ions: pd.DataFrame) -> pd.DataFrame:
    """Without the ions that hide under a higher peak of the same m/z."""
    mz, place, level = (ions[name].to_numpy() for name in ("mz", "place", "level"))
    order = np.lexsort((place, mz.round(5)))
    merged = (np.abs(np.diff(mz[order])) < 1e-5) & (np.diff(place[order]) < _RESOLUTION)
    first, second = order[:-1][merged], order[1:][merged]
    kept = np.ones(len(ions), dtype=bool)
    kept[np.where(level[first] < level[second], first, second)] = False
    return ions[kept]


def _chance(quantile: Floats, midpoint: float | Floats) -> Floats:
    return logistic(_STEEPNESS * (quantile - midpoint))
