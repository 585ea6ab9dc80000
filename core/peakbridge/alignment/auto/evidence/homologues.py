"""The evidence of homologues: the members of a series leave the RT curve together."""

import numpy as np

from peakbridge.alignment.auto.difference import t_density
from peakbridge.alignment.auto.evidence.base import Weights, mixture_shares
from peakbridge.alignment.auto.evidence.retention import RtEvidence
from peakbridge.arrays import Floats
from peakbridge.arrays.sorting import expand_ranges

_CARBONS_AND_HYDROGENS = np.array(
    [(0, 2), (0, 4), (1, 0), (1, 2), (2, 0), (2, 2), (2, 4), (2, 6), (4, 6), (4, 8)]
)
_STEPS = _CARBONS_AND_HYDROGENS @ np.array([12, 1.00782503])
_NEARBY = 0.08
"""As a share of the run. Neighbours in a series elute about this far apart."""
_KERNEL_SCALES, _KERNEL_TAIL = (0.25, 0.7), 3
"""Homologues agree in their residuals to these shares of the RT scale."""
_MOST_PER_STEP = 10
_LEAST_ASKED, _LEAST_LIKELY = 1e-4, 0.1
"""A pair is weighed from the first probability on, and speaks for others from the second."""
_MASS_SCALES, _MOST_APART, _PSEUDO_HOMOLOGUES = 2.5, 3, 0.5


class HomologueEvidence:
    """How much likelier a pair's RT is, given the residuals of the likely matches in its series.

    The density is a mixture of the RT density and of t kernels at those residuals, with learned
    shares. Those matches are weighed once, without this evidence, or two pairs would vouch for
    each other.
    """

    def __init__(self, rt: RtEvidence, mass_scale_ppm: Floats, probability: Floats) -> None:
        self._rt = rt
        curve = rt.curves[0]
        mz, along = curve.pairs.covariates["mz"], curve.pairs.covariates["along"]
        asked, likely = (
            np.flatnonzero(probability > _LEAST_ASKED),
            np.flatnonzero(probability > _LEAST_LIKELY),
        )
        likely = likely[np.argsort(mz[likely], kind="stable")]
        reach = 1e-6 * _MASS_SCALES * mass_scale_ppm * mz
        asked = asked[np.argsort((mz - reach)[asked])]  # Sorted values are found faster.
        lowest, highest = (mz - reach)[asked], (mz + reach)[asked]
        likely_mz = np.append(mz[likely], np.inf)
        total, densities = np.zeros(len(mz)), np.zeros((len(_KERNEL_SCALES), len(mz)))
        for step in np.r_[_STEPS, -_STEPS]:
            first = np.searchsorted(likely_mz, lowest + step)
            found = np.flatnonzero(likely_mz[first] < highest + step)
            count = np.searchsorted(likely_mz, highest[found] + step) - first[found]
            # Where so many fit one step, the table is too dense, or too blurred, to tell a series.
            own, other = expand_ranges(first[found], count * (count <= _MOST_PER_STEP))
            own, other = asked[found][own], likely[other]
            apart = (along[own] - along[other]) / _NEARBY
            near = np.flatnonzero(np.abs(apart) < _MOST_APART)
            own, other = own[near], other[near]
            weight = probability[other] * np.exp(-0.5 * apart[near] ** 2)
            gap, scale = curve.residual[own] - curve.residual[other], curve.scale[own]
            np.add.at(total, own, weight)
            for row, share in zip(densities, _KERNEL_SCALES, strict=True):
                np.add.at(row, own, weight * t_density(gap, share * scale, _KERNEL_TAIL))
        self._in_series, self._densities = (
            total / (total + _PSEUDO_HOMOLOGUES),
            densities / (total + _PSEUDO_HOMOLOGUES),
        )
        self._shares = np.full(1 + len(_KERNEL_SCALES), 1 / (1 + len(_KERNEL_SCALES)))

    def fit(self, weights: Weights) -> Floats:
        gains = 1 - self._in_series + self._densities / self._rt.density
        components = np.vstack([np.ones(gains.shape[1]), gains])
        self._shares = mixture_shares(components, weights.true * self._in_series, self._shares, 8)
        return np.asarray(np.log(self._shares @ components))
