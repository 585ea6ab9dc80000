"""Tests of whether one fact about the samples follows another, and how closely."""

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints

_CHANCE = 0.01


def association(first: Ints | Bools, second: Ints) -> float:
    """The square of Cramér's V between two groupings, from 0 to 1.

    It is 0 unless Pearson's chi-squared test rules out chance at the 1% level.
    """
    seen = pd.crosstab(first, second).to_numpy()
    if min(seen.shape) < 2:
        return 0.0
    from statsmodels.stats.contingency_tables import Table

    test = Table(seen, shift_zeros=False).test_nominal_association()
    return float(test.statistic / seen.sum() / (min(seen.shape) - 1) * (test.pvalue < _CHANCE))


def explained_share(values: Floats, groups: Ints) -> float:
    """The share of the values' variance that lies between the groups (R squared).

    It is 0 unless the F test of a one-way analysis of variance rules out chance at the 1% level.
    """
    from statsmodels.regression.linear_model import OLS

    names, codes = np.unique(groups, return_inverse=True)
    if not 1 < len(names) < len(values):
        return 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = OLS(values, np.eye(len(names))[codes], hasconst=True).fit()
        return float(fit.rsquared) if fit.f_pvalue < _CHANCE else 0.0
