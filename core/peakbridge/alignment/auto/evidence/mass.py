"""The evidence of m/z. A false pair is an isomer, which agrees as well, or a chance neighbour.

With `t` the density of the mass error and `u` the uniform one over the window, the likelihood ratio
is `(0.997 t + 0.003 u) / (b t + (1 - b) u)`. The share `b` of isomers is learned.
"""

import numpy as np

from peakbridge.alignment.auto.difference import Difference
from peakbridge.alignment.auto.evidence.base import Weights, mixture_shares
from peakbridge.alignment.auto.pairs import Pairs, Sides
from peakbridge.arrays import Bools, Floats

_KNOTS = ({"mz": 20, "along": 20, "level": 8}, {"mz": 12, "level": 8, "along": 12, "support": 5})
_TAIL = 2.0
"""Degrees of freedom of Student's t. Stray partners look like false pairs, so a free fit would make
the tails too light."""
_LEAST_SCALE_PPM = 0.05
"""No instrument repeats a mass better than this."""
_NEAR_PPM, _NEAR_SCALES = 10, 10
"""The t density holds 99% of the partners within so many scales."""
_STRAY_SHARE = 0.003
"""So many partners lie anywhere in the window, as saturated peaks and their neighbours do."""


def mass_difference(pairs: Pairs, weight: Floats | None) -> Difference:
    """Y's m/z over X's, in ppm."""
    floor = _floor(pairs.sides, pairs.covariates["mz"])
    return Difference.flat(pairs.ppm, weight, pairs, _KNOTS, floor, _TAIL)


def mass_error_at(difference: Difference, sides: Sides, mz: Floats) -> tuple[Floats, Floats]:
    """The shift and the scale, in ppm, at a typical RT and abundance."""
    scale = np.maximum(difference.scale_at({"mz": mz}), _floor(sides, mz))
    return difference.centre({"mz": mz}), scale


def near_in_mass(difference: Difference) -> Bools:
    """Tell which pairs are near enough to be more than a stray or a chance neighbour."""
    return np.abs(difference.residual) < np.maximum(_NEAR_PPM, _NEAR_SCALES * difference.scale)


def _floor(sides: Sides, mz: Floats) -> Floats:
    return np.maximum(_LEAST_SCALE_PPM, 1e6 * (sides.mz_step / 2) / mz)


class MassEvidence:
    ratio: Floats
    """Each pair's likelihood ratio of true to false."""
    isomer_share: Floats
    """This is the chance that each pair, if it is false, is one of isomers."""

    def __init__(self, difference: Difference, reach_ppm: Floats) -> None:
        self.difference = difference
        self._by_chance = 0.5 / reach_ppm
        self._shares = np.array([0.5, 0.5])

    def fit(self, weights: Weights) -> Floats:
        self.difference.step(weights.true)
        components = np.array([self.difference.density(), self._by_chance])
        self._shares = mixture_shares(components, weights.false, self._shares, 3)
        if_true = np.array([1 - _STRAY_SHARE, _STRAY_SHARE]) @ components
        self.ratio = if_true / (self._shares @ components)
        self.isomer_share = self._shares[0] * components[0] / (self._shares @ components)
        return np.asarray(np.log(self.ratio))
