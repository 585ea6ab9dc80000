"""The shape that every kind of evidence has, and the ways to learn a likelihood ratio."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import isotonic_regression

from peakbridge.alignment.auto.pairs import weighted_quantiles
from peakbridge.arrays import Floats

_BIN_SHARES = np.array([0.005, 0.02, 0.06, 0.15, 0.3, 0.5, 0.75])
"""The bins end at these quantiles of the true pairs, and are fine where the ratio falls fast."""
_LEAST_LIKELY = 0.01
_PSEUDO_PAIRS = 20
"""So many pairs are added to the histograms, since a few pairs prove little."""


@dataclass(frozen=True, eq=False)
class Weights:
    """How far each pair counts as a true pair, and as a false one."""

    true: Floats
    false: Floats


class Evidence(Protocol):
    def fit(self, weights: Weights) -> Floats:
        """Learn from the pairs, and return each one's log likelihood ratio of true to false."""


@dataclass(frozen=True, eq=False)
class Similarity:
    """Evidence from any measure that is higher in true pairs, and NaN where it is unknown.

    The ratio is that of the true and the false pairs' histograms, made to rise by isotonic
    regression and interpolated between the bins. A measure that tells nothing adds nothing.
    """

    values: Floats

    def fit(self, weights: Weights) -> Floats:
        log_ratio = np.zeros(len(self.values))
        unknown = np.isnan(self.values)
        known = np.flatnonzero(~unknown) if unknown.any() else slice(None)
        values, true, false = self.values[known], weights.true[known], weights.false[known]
        if true.sum() < 1:
            return log_ratio
        likely = np.flatnonzero(true > _LEAST_LIKELY * true.max())
        borders = np.unique(weighted_quantiles(values[likely], true[likely], _BIN_SHARES))
        bins = np.searchsorted(borders, values)
        counts = np.array([np.bincount(bins, each, len(borders) + 1) for each in (true, false)])
        used = counts.sum(axis=0) > 1e-9
        counts = counts[:, used]
        middles = np.bincount(bins, (true + false) * values, len(used))[used] / counts.sum(axis=0)
        # Pseudo-counts that are alike for both classes pull the ratio to 1 where counts are low.
        pooled = (counts / (counts.sum(axis=1, keepdims=True) + 1)).sum(axis=0)
        counts += _PSEUDO_PAIRS * pooled / pooled.sum()
        shares = counts / counts.sum(axis=1, keepdims=True)
        precision = 1 / (1 / counts).sum(axis=0)
        rising = isotonic_regression(np.log(shares[0] / shares[1]), weights=precision).x
        log_ratio[known] = np.interp(values, middles, rising)
        return log_ratio


def mixture_shares(
    densities: Floats, weight: Floats, shares: Floats, rounds: int, first_count: float = 0.5
) -> Floats:
    """Improve the `shares` of a mixture's components, which are the rows of `densities`.

    Each has a pseudo-count of a half, and the first of `first_count`.
    """
    pseudo_counts = np.array([first_count] + [0.5] * (len(shares) - 1))
    for _ in range(rounds):
        counts = shares * (densities @ (weight / (shares @ densities))) + pseudo_counts
        shares = counts / counts.sum()
    return shares
