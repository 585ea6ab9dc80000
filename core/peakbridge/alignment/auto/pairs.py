"""Pairs of features, in coordinates that favour neither table.

Both runs are mapped onto one scale from about 0 to 1. A pair then lies `along` the diagonal of
the two runs, and `across` it. The RT curve is `across` as a function of `along`, which stays tame
even where one gradient is much steeper than the other.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.smoothers import Binned
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import shares_an_end

_MOST_SCALE_KNOTS, _PAIRS_PER_KNOT = 10, 8
"""A library of a few dozen matches still gets a scale that follows a bent gradient."""
_END_SHARE = 0.02
"""The scales end at this quantile, so that one stray pair does not set them."""


@dataclass(frozen=True, eq=False)
class LikelyPairs:
    """Pairs that are mostly right, by their index in each side, with weights of up to 1."""

    ix: Ints
    iy: Ints
    weight: Floats

    @classmethod
    def shared_among_rivals(cls, ix: Ints, iy: Ints, weight: Floats) -> Self:
        """With the weights lowered where a feature's pairs weigh more than 1 together."""
        on_x, on_y = (np.maximum(np.bincount(at, weight), 1)[at] for at in (ix, iy))
        return cls(ix, iy, weight / np.sqrt(on_x * on_y))

    def take(self, chosen: Bools) -> Self:
        return type(self)(self.ix[chosen], self.iy[chosen], self.weight[chosen])


@dataclass(frozen=True, eq=False)
class RunScale:
    """A rising line through points, from a run's minutes to the common scale."""

    minutes: Floats
    scaled: Floats

    def to_scaled(self, minutes: Floats) -> Floats:
        return _through(minutes, self.minutes, self.scaled)

    def to_minutes(self, scaled: Floats) -> Floats:
        return _through(scaled, self.scaled, self.minutes)


@dataclass(frozen=True, eq=False)
class Sides:
    """Two sides and the scales of their runs."""

    x: Side
    y: Side
    scale_x: RunScale
    scale_y: RunScale

    @classmethod
    def scaled_to(cls, x: Side, y: Side, guess: LikelyPairs) -> Self:
        """Equal quantiles of the likely matches get one value in both runs.

        That value is half rank and half time, so that a crowded stretch is spread out.
        """
        count = int(np.clip(guess.weight.sum() / _PAIRS_PER_KNOT, 2, _MOST_SCALE_KNOTS))
        shares = np.linspace(_END_SHARE, 1 - _END_SHARE, count)
        # The small ramp keeps the knots apart where many RTs are equal.
        knots = [
            weighted_quantiles(rt, guess.weight, shares) + 1e-3 * shares
            for rt in (x.rt[guess.ix], y.rt[guess.iy])
        ]
        time_x, time_y = ((each - each[0]) / np.ptp(each) for each in knots)
        common = shares / 2 + (time_x + time_y) / 4
        return cls(x, y, RunScale(knots[0], common), RunScale(knots[1], common))

    @cached_property
    def u(self) -> Floats:
        return self.scale_x.to_scaled(self.x.rt)

    @cached_property
    def v(self) -> Floats:
        return self.scale_y.to_scaled(self.y.rt)

    @cached_property
    def rt_steps(self) -> tuple[Floats, Floats]:
        """What each feature's RT was rounded to, on the common scale."""
        return (
            self.scale_x.to_scaled(self.x.rt + self.x.rt_step) - self.u,
            self.scale_y.to_scaled(self.y.rt + self.y.rt_step) - self.v,
        )

    @property
    def mz_step(self) -> float:
        return max(self.x.mz_step, self.y.mz_step)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of features, by their index in each side."""

    sides: Sides
    ix: Ints
    iy: Ints

    def __len__(self) -> int:
        return len(self.ix)

    @property
    def positions(self) -> tuple[Ints, Ints]:
        """These are the features' positions in the sides' sources."""
        return self.sides.x.position[self.ix], self.sides.y.position[self.iy]

    @cached_property
    def contested(self) -> Ints:
        """The pairs that share a feature with another."""
        return np.flatnonzero(shares_an_end(self.ix, self.iy))

    @cached_property
    def of_twins(self) -> tuple[Ints, Ints]:
        """The pairs that join the same two peaks as another does, and a number for those peaks."""
        x, y = self.sides.x, self.sides.y
        if x.twin_peak is None and y.twin_peak is None:
            return self.ix[:0], self.ix[:0]
        group = pd.factorize(x.peak[self.ix] << 32 | y.peak[self.iy])[0]
        twins = np.flatnonzero(np.bincount(group)[group] > 1)
        return twins, pd.factorize(group[twins])[0]

    @cached_property
    def across(self) -> Floats:
        return self.sides.v[self.iy] - self.sides.u[self.ix]

    @cached_property
    def ppm(self) -> Floats:
        return ppm_between(self.sides.x.mz[self.ix], self.sides.y.mz[self.iy])

    @cached_property
    def covariates(self) -> dict[str, Floats]:
        """What the errors and the prior may depend on."""
        x, y, ix, iy = self.sides.x, self.sides.y, self.ix, self.iy
        covariates = {
            "along": (self.sides.u[ix] + self.sides.v[iy]) / 2,
            "mz": np.sqrt(x.mz[ix] * y.mz[iy]),
            "level": (x.level[ix] + y.level[iy]) / 2,
        }
        if y.support is not None:
            covariates["support"] = y.support[iy]
        return covariates

    @cached_property
    def binned(self) -> dict[str, Binned]:
        return {name: Binned.of(values) for name, values in self.covariates.items()}

    def weights_from(self, guess: LikelyPairs) -> Floats:
        """The guess's weight for each of these pairs, which must be sorted; 0 where it has none."""
        own, asked = self.ix << 32 | self.iy, guess.ix << 32 | guess.iy
        place = np.minimum(np.searchsorted(own, asked), len(own) - 1)
        return np.asarray(np.bincount(place, guess.weight * (own[place] == asked), len(own)))


def ppm_between(mz_x: Floats, mz_y: Floats) -> Floats:
    return np.asarray(1e6 * (np.log(mz_y) - np.log(mz_x)))


def weighted_quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    return np.asarray(values[order[np.searchsorted(reached[:-1], shares * reached[-1])]])


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    return float(weighted_quantiles(values, weights, np.array([share]))[0])


def _through(at: Floats, known: Floats, values: Floats) -> Floats:
    """Interpolation that goes on at the mean slope beyond the points."""
    beyond = at - np.clip(at, known[0], known[-1])
    return np.interp(at, known, values) + beyond * (np.ptp(values) / np.ptp(known))
