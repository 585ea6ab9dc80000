"""The shape that every kind of evidence has, and the ways to learn a likelihood ratio."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from peakbridge.alignment.auto.pairs import weighted_quantiles
from peakbridge.arrays import Floats
from peakbridge.arrays.groups import bin_numbers, group_sums
from peakbridge.arrays.interpolation import through_few_points

_BIN_SHARES = np.array([0.005, 0.02, 0.06, 0.15, 0.3, 0.5, 0.75])
_PSEUDO_PAIRS = 20
"""Added to the histograms, since a few pairs prove little."""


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

    The ratio is that of two histograms, so a measure that tells nothing adds nothing.
    """

    values: Floats

    def fit(self, weights: Weights) -> Floats:
        log_ratio = np.zeros(len(self.values))
        unknown = np.isnan(self.values)
        known = np.flatnonzero(~unknown) if unknown.any() else slice(None)
        values, true, false = self.values[known], weights.true[known], weights.false[known]
        if true.sum() < 1:
            return log_ratio
        likely = np.flatnonzero(true > 0.01 * true.max())
        borders = np.unique(weighted_quantiles(values[likely], true[likely], _BIN_SHARES))
        bins = bin_numbers(borders, values)
        counts = np.array([group_sums(bins, each, len(borders) + 1) for each in (true, false)])
        used = counts.sum(axis=0) > 1e-9
        counts = counts[:, used]
        middles = group_sums(bins, (true + false) * values, len(used))[used] / counts.sum(axis=0)
        # Pseudo-counts that are alike for both classes pull the ratio to 1 where counts are low.
        pooled = (counts / (counts.sum(axis=1, keepdims=True) + 1)).sum(axis=0)
        counts += _PSEUDO_PAIRS * pooled / pooled.sum()
        shares = counts / counts.sum(axis=1, keepdims=True)
        rising = _isotonic(np.log(shares[0] / shares[1]), 1 / (1 / counts).sum(axis=0))
        log_ratio[known] = through_few_points(values, middles, rising)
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


def _isotonic(values: Floats, weights: Floats) -> Floats:
    """The nearest rising sequence, by the max-min formula; scipy's is slow to import."""
    totals, sums = np.cumsum(weights), np.cumsum(values * weights)
    is_stretch = np.tri(len(values), dtype=np.bool_).T
    # The mean from the row's entry up to the column's.
    spanned = np.where(is_stretch, totals - (totals - weights)[:, None], 1)
    means = (sums - (sums - values * weights)[:, None]) / spanned
    lowest_from = np.minimum.accumulate(means[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(lowest_from.max(axis=0, where=is_stretch, initial=-np.inf))
