"""The shape that every kind of evidence has, and the ways to learn a likelihood ratio."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from peakbridge.alignment.auto.pairs import weighted_quantiles
from peakbridge.arrays import Floats

_BIN_SHARES = np.array([0.005, 0.02, 0.06, 0.15, 0.3, 0.5, 0.75])
_PSEUDO_PAIRS = 20


@dataclass(frozen=True, eq=False)
class Weights:
    """How far each pair counts as a true pair, and as a false one."""

    true: Floats
    false: Floats
    """Less for a pair that the earlier kinds of evidence already rule out, so that each kind is
    credited only with what it adds."""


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
        known = np.flatnonzero(~np.isnan(self.values))
        values, true, false = self.values[known], weights.true[known], weights.false[known]
        if true.sum() < 1:
            return log_ratio
        likely = true > 0.01 * true.max()
        borders = np.unique(weighted_quantiles(values[likely], true[likely], _BIN_SHARES))
        bins = np.searchsorted(borders, values)
        counts = np.array([np.bincount(bins, each) for each in (true, false)])
        used = counts.sum(axis=0) > 1e-9
        counts = counts[:, used]
        middles = np.bincount(bins, (true + false) * values)[used] / counts.sum(axis=0)
        # Pseudo-counts that are alike for both classes pull the ratio to 1 where counts are low.
        pooled = (counts / (counts.sum(axis=1, keepdims=True) + 1)).sum(axis=0)
        counts += _PSEUDO_PAIRS * pooled / pooled.sum()
        shares = counts / counts.sum(axis=1, keepdims=True)
        rising = _isotonic(np.log(shares[0] / shares[1]), 1 / (1 / counts).sum(axis=0))
        log_ratio[known] = np.interp(values, middles, rising)
        return log_ratio


def mixture_shares(
    densities: Floats, weight: Floats, shares: Floats, rounds: int, first_count: float = 0.5
) -> Floats:
    """Improve the `shares` of a mixture's components, which are the rows of `densities`.

    Each has a pseudo-count of a half, and the first of `first_count`.
    """
    pseudo_counts = np.r_[first_count, np.full(len(shares) - 1, 0.5)]
    for _ in range(rounds):
        counts = shares * (densities @ (weight / (shares @ densities))) + pseudo_counts
        shares = counts / counts.sum()
    return shares


def _isotonic(values: Floats, weights: Floats) -> Floats:
    """The nearest rising sequence, by the max-min formula; scipy's is slow to import."""
    sums, totals = (np.r_[0, np.cumsum(each)] for each in (values * weights, weights))
    with np.errstate(invalid="ignore"):
        means = (sums[1:] - sums[:-1, None]) / (totals[1:] - totals[:-1, None])
    return np.array([means[: at + 1, at:].min(axis=1).max() for at in range(len(values))])
