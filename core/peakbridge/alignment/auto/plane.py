"""The coordinates of a pair, chosen so that swapping the tables only changes signs.

Both runs are scaled to about 0..1. A pair then lies `along` the diagonal of the two, and
`across` it. The RT curve is `across` as a function of `along`, which stays tame even where one
gradient is much steeper than the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from peakbridge.alignment.auto.side import Side
from peakbridge.alignment.auto.smoothers import Binned
from peakbridge.arrays import Floats, Ints
from peakbridge.runs import expand_ranges

_PAIRS_PER_BLOCK = 1_000_000


@dataclass(frozen=True)
class RunScale:
    """Maps the part of a run that both tables cover to 0..1."""

    start: float
    span: float

    @classmethod
    def covering(cls, rt: Floats, weights: Floats) -> Self:
        start, end = (weighted_quantile(rt, weights, share) for share in (0.02, 0.98))
        return cls(start, max(end - start, 1e-6))

    def scaled(self, minutes: Floats) -> Floats:
        return (minutes - self.start) / self.span

    def minutes(self, scaled: Floats) -> Floats:
        return self.start + self.span * scaled


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of features, by their index in each side."""

    ix: Ints
    iy: Ints
    across: Floats
    ppm: Floats
    gap: Floats
    """Y's abundance level less X's."""
    covariates: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.ix)

    @cached_property
    def binned(self) -> dict[str, Binned]:
        return {name: Binned.of(values) for name, values in self.covariates.items()}


@dataclass(frozen=True, eq=False)
class Plane:
    """Two sides and the scales of their runs."""

    x: Side
    y: Side
    scale_x: RunScale
    scale_y: RunScale

    @classmethod
    def around(cls, x: Side, y: Side, ix: Ints, iy: Ints, weights: Floats) -> Self:
        """Scaled to where these likely matches lie."""
        return cls(x, y, RunScale.covering(x.rt[ix], weights), RunScale.covering(y.rt[iy], weights))

    @cached_property
    def u(self) -> Floats:
        return self.scale_x.scaled(self.x.rt)

    @cached_property
    def v(self) -> Floats:
        return self.scale_y.scaled(self.y.rt)

    @property
    def mz_step(self) -> float:
        return max(self.x.mz_step, self.y.mz_step)

    @property
    def rt_step(self) -> float:
        return max(self.x.rt_step / self.scale_x.span, self.y.rt_step / self.scale_y.span)

    def pairs(self, ix: Ints, iy: Ints) -> Pairs:
        x, y = self.x, self.y
        covariates = {
            "along": (self.u[ix] + self.v[iy]) / 2,
            "mz": np.sqrt(x.mz[ix] * y.mz[iy]),
            "level": (x.level[ix] + y.level[iy]) / 2,
            "namesakes": np.log(x.namesakes[ix] * y.namesakes[iy]) / 2,
            "crowding": (self._crowding[0][ix] + self._crowding[1][iy]) / 2,
        }
        if y.support is not None:
            covariates["support"] = y.support[iy]
        across, gap = self.v[iy] - self.u[ix], y.level[iy] - x.level[ix]
        return Pairs(ix, iy, across, ppm_between(x.mz[ix], y.mz[iy]), gap, covariates)

    @cached_property
    def _crowding(self) -> tuple[Floats, Floats]:
        return self.x.crowding(self.x.rt), self.y.crowding(self.y.rt)


def ppm_between(mz_x: Floats, mz_y: Floats) -> Floats:
    return np.asarray(1e6 * (np.log(mz_y) - np.log(mz_x)))


def mz_ranges(side: Side, centre: Floats, reach_ppm: Floats) -> tuple[Ints, Ints]:
    """For each m/z in `centre`: the first of the side's features within reach, and how many."""
    factor = np.exp(reach_ppm * 1e-6)
    first = np.searchsorted(side.mz, centre / factor)
    return first, np.searchsorted(side.mz, centre * factor, side="right") - first


def expand_in_blocks(first: Ints, count: Ints) -> Iterator[tuple[Ints, Ints]]:
    """`expand_ranges` within bounded memory."""
    block = np.cumsum(count) // _PAIRS_PER_BLOCK
    for number in np.unique(block):
        yield expand_ranges(first, count * (block == number))


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(reached[:-1], share * reached[-1])]])
