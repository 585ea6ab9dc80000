"""How far true partners differ in RT, m/z and abundance, and how that varies over a table."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from peakbridge.alignment.auto.plane import Pairs, Plane, weighted_quantile
from peakbridge.alignment.auto.smoothers import Additive, Binned, Covariates, Smoother
from peakbridge.arrays import Floats, Ints

_TAILS = (1.0, 1.3, 1.7, 2.2, 3.0, 4.0)
# The lightest tails allowed. Stray partners look like false pairs, so a free fit would take
# the tails for lighter than they are, and then lose yet more of them.
_RT_TAIL, _MASS_TAIL, _ABUNDANCE_TAIL = 2.2, 2.2, 4.0
_ABUNDANCE_FLOOR = 0.01
_MOST_CURVE_KNOTS = 70
_PEAK_WIDTH = 0.002
"""A chromatographic peak, as a share of the run."""


def t_density(residual: Floats, scale: Floats | float, tail: float) -> Floats:
    """Student's t with `tail` degrees of freedom."""
    height = math.exp(math.lgamma((tail + 1) / 2) - math.lgamma(tail / 2))
    kernel = np.exp(-(tail + 1) / 2 * np.log1p((residual / scale) ** 2 / tail))
    return np.asarray(height / math.sqrt(tail * math.pi) * kernel / scale)


class Difference:
    """A t-distributed difference whose centre and log scale are additive in the covariates."""

    residual: Floats
    scale: Floats

    def __init__(
        self, values: Floats, centre: Additive, log_scale: Additive, floor: Floats, tail: float
    ) -> None:
        self.centre, self.log_scale, self.tail = centre, log_scale, tail
        self._values, self._floor, self._lightest_tail = values, floor, tail
        self._refresh()

    def continue_from(self, earlier: Self) -> None:
        self.centre.continue_from(earlier.centre)
        self.log_scale.continue_from(earlier.log_scale)
        self.tail = earlier.tail
        self._refresh()

    def density(self) -> Floats:
        return t_density(self.residual, self.scale, self.tail)

    def step(self, weight: Floats) -> None:
        """One step of Fisher scoring, with each pair counted by its weight."""
        tail = self.tail
        precision = weight * (tail + 1) / (tail * self.scale**2 + self.residual**2)
        self.centre.step(precision * self.residual, precision)
        self.residual = self._values - self.centre.value
        # Rounded values can agree exactly; without the floor their scale would fall for ever.
        squares = (self.residual**2 + 0.5 * self._floor**2) / self.scale**2
        gradient = weight * ((tail + 1) * squares / (tail + squares) - 1)
        self.log_scale.step(gradient, weight * (2 * tail / (tail + 3)))
        self._refresh()

    def choose_tail(self, weight: Floats) -> None:
        sample = np.flatnonzero(weight > 0.05)
        sample = sample[:: max(1, len(sample) // 3000)]
        standard = self.residual[sample] / self.scale[sample]
        self.tail = max(
            (tail for tail in _TAILS if tail <= self._lightest_tail),
            key=lambda tail: weight[sample] @ np.log(t_density(standard, 1.0, tail)),
        )

    def _refresh(self) -> None:
        self.residual = self._values - self.centre.value
        self.scale = np.maximum(np.exp(self.log_scale.value), self._floor)


@dataclass(frozen=True, eq=False)
class Scatter:
    """The three differences, over one set of pairs."""

    plane: Plane
    pairs: Pairs
    rt: Difference
    mass: Difference
    abundance: Difference
    peaks: Ints
    """Pairs that elute together in both runs have one number."""

    @classmethod
    def from_matches(cls, plane: Plane, pairs: Pairs, weight: Floats) -> Self:
        """A first fit to pairs that are mostly right."""
        scatter = cls._flat(plane, pairs, weight)
        for _ in range(2):
            scatter.rt.step(weight)
        for _ in range(2):
            scatter.step(weight)
        return scatter

    def over(self, pairs: Pairs) -> Self:
        """This fit, ready to go on with other pairs."""
        near_curve = np.abs(pairs.across - self.curve(pairs.covariates["along"])) < 2 * (
            self.rt_scale(pairs.covariates)
        )
        moved = self._flat(self.plane, pairs, np.where(near_curve, 1.0, 1e-9))
        for later, earlier in zip(moved.differences, self.differences, strict=True):
            later.continue_from(earlier)
        moved.curve.variances = np.interp(moved.curve.knots, self.curve.knots, self.curve.variances)
        return moved

    @property
    def differences(self) -> tuple[Difference, Difference, Difference]:
        return self.rt, self.mass, self.abundance

    @property
    def curve(self) -> Smoother:
        """`across` as a function of `along`."""
        return self.rt.centre.terms["along"]

    @cached_property
    def by_elution(self) -> tuple[Ints, Ints]:
        """The order of the pairs in X's run, and in Y's."""
        rank_x, rank_y = self.plane.x.elution_rank, self.plane.y.elution_rank
        own = np.arange(len(self.pairs))
        return np.argsort(rank_x[self.pairs.ix] << 32 | own), np.argsort(
            rank_y[self.pairs.iy] << 32 | own
        )

    def rt_map(self, offset: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The curve, moved across by `offset`, as rising points in the two scaled runs."""
        along, across = self.curve.knots, self.curve.heights + offset
        return _rising(along - across / 2), _rising(along + across / 2)

    def rt_scale(self, covariates: Covariates) -> Floats:
        return np.maximum(np.exp(self.rt.log_scale(covariates)), _rt_floor(self.plane))

    def mass_scale(self, covariates: Covariates) -> Floats:
        floor = _mass_floor(self.plane, covariates["mz"])
        return np.maximum(np.exp(self.mass.log_scale(covariates)), floor)

    def abundance_scale(self, covariates: Covariates) -> Floats:
        return np.maximum(np.exp(self.abundance.log_scale(covariates)), _ABUNDANCE_FLOOR)

    def predictive_rt_scale(self) -> Floats:
        """The RT scale of each pair, with the doubt about the curve itself."""
        return np.asarray(np.sqrt(self.rt.scale**2 + self.curve.at_points(self.curve.variances)))

    def step(self, probability: Floats) -> None:
        # A compound's ions share one RT error: however many they are, they are one observation.
        others = np.maximum(np.bincount(self.peaks, probability) - 1, 0)[self.peaks]
        self.rt.step(probability / (1 + self._kinship(probability) * others))
        self.mass.step(probability)
        self.abundance.step(probability)

    def _kinship(self, probability: Floats) -> float:
        """How far matches that elute side by side share their RT error, from 0 to 1."""
        is_match = probability > 0.5 * probability.max()
        if np.count_nonzero(is_match) < 10:
            return 0.0
        agreement = 0.0
        for order in self.by_elution:
            sign = np.sign(self.rt.residual[order[is_match[order]]])
            agreement += float(np.mean(sign[1:] * sign[:-1])) / 2
        return max(math.sin(math.pi / 2 * agreement), 0.0)

    @classmethod
    def _flat(cls, plane: Plane, pairs: Pairs, weight: Floats) -> Self:
        def additive(constant: float, **knots: int) -> Additive:
            return Additive.over(constant, pairs.binned, knots)

        along = pairs.covariates["along"]
        likely = np.r_[along.min(), along.max(), along[weight > 0.2 * weight.max()]]
        knots = Binned.of(likely).knots(
            int(np.clip(2 * np.sqrt(weight.sum()), 6, _MOST_CURVE_KNOTS))
        )
        rt = Difference(
            pairs.across,
            Additive(0.0, {"along": Smoother(along, knots, order=2)}),
            additive(math.log(0.02), along=30, level=8, mz=10, support=5),
            np.full(len(pairs), _rt_floor(plane)),
            _RT_TAIL,
        )
        offset = weighted_quantile(pairs.ppm, weight, 0.5)
        spread = max(1.5 * weighted_quantile(np.abs(pairs.ppm - offset), weight, 0.5), 0.1)
        mass = Difference(
            pairs.ppm,
            additive(offset, mz=20, along=20, level=8),
            additive(math.log(spread), mz=12, level=8, along=12, support=5),
            _mass_floor(plane, pairs.covariates["mz"]),
            _MASS_TAIL,
        )
        abundance = Difference(
            pairs.gap,
            additive(0.0, level=10, along=20, mz=10),
            additive(math.log(0.5), level=10, along=12, support=5),
            np.full(len(pairs), _ABUNDANCE_FLOOR),
            _ABUNDANCE_TAIL,
        )
        peak = plane.u[pairs.ix] // _PEAK_WIDTH * 1e6 + plane.v[pairs.iy] // _PEAK_WIDTH
        return cls(plane, pairs, rt, mass, abundance, np.unique(peak, return_inverse=True)[1])


def _rt_floor(plane: Plane) -> float:
    return max(2e-5, 0.6 * plane.rt_step)


def _mass_floor(plane: Plane, mz: Floats) -> Floats:
    return np.maximum(0.05, 0.5e6 * plane.mz_step / mz)


def _rising(values: Floats) -> Floats:
    from_below, from_above = np.maximum.accumulate(values), np.minimum.accumulate(values[::-1])
    return np.asarray((from_below + from_above[::-1]) / 2)
