"""A dilution series of the pool, and how well each feature follows it."""

import re
from collections import Counter

import numpy as np

from peakbridge.arrays import Bools, Floats
from peakbridge.arrays.matrices import detected, log_abundances, row_mean, row_median, standardized
from peakbridge.tables.summary import Sample

FEWEST_STEPS = 3
_HEADER = re.compile(r"\W*(?:qc.?)?dilution.?(?:factor|percent|series|level)?\W*", re.IGNORECASE)
_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?|\.\d{1,20})"
_AMOUNT = re.compile(rf"{_NUMBER} ?(?:%|x|-?fold|(?:[:/]|in) ?{_NUMBER})?", re.IGNORECASE)


def stated_dilution(sample: Sample) -> str:
    return next((text for name, text in sample.attributes.items() if _HEADER.fullmatch(name)), "")


def dilutions_of(samples: list[Sample]) -> Floats:
    """The number in each sample's `dilution`: 50 for `50%`, 0.25 for `1:4`. NaN without one."""
    return np.array([_amount(stated_dilution(sample)) for sample in samples])


def in_series(dilutions: Floats, is_qc: Bools) -> Bools:
    """The QCs that are not of the usual strength. If most state none, those that state one."""
    stated = is_qc & np.isfinite(dilutions)
    counts = Counter(dilutions[stated].tolist())
    if counts.keys() in ({1}, {100}, set()):
        return np.zeros_like(is_qc)
    usual = max(counts, key=lambda amount: (counts[amount], amount == 100, amount == 1, amount))
    if counts[usual] <= (is_qc & ~stated).sum():
        return stated
    return np.asarray(stated & (dilutions != usual))


def linearity(values: Floats, dilutions: Floats, series: Bools, is_qc: Bools) -> Floats:
    """Pearson's r of abundance and concentration; NaN if a feature shows at under three steps.

    The other QCs add one point, their median, if they state their dilution too.
    """
    series, undiluted = series & np.isfinite(dilutions), is_qc & np.isfinite(dilutions)
    points, amounts = detected(values[:, series]), dilutions[series]
    if undiluted.any():
        points = np.column_stack([points, row_median(detected(values[:, undiluted]))])
        amounts = np.append(amounts, np.median(dilutions[undiluted]))
    steps = sum(np.isfinite(points[:, amounts == step]).any(axis=1) for step in np.unique(amounts))
    if not np.any(steps >= FEWEST_STEPS):
        return np.full(len(values), np.nan)
    # Sheets give a concentration (50 for half) or a factor (2 for half). The signal tells which.
    signal = standardized(log_abundances(points)).mean(axis=0)
    if amounts.min() > 0 and signal @ (np.log(amounts) - np.log(amounts).mean()) < 0:
        amounts = 1 / amounts
    x, y = standardized(np.where(np.isfinite(points), amounts, np.nan)), standardized(points)
    r = row_mean(x * y) / np.maximum(row_mean(x * x), 1e-12)
    return np.where(steps >= FEWEST_STEPS, r.clip(-1, 1), np.nan)


def _amount(text: str) -> float:
    if (found := _AMOUNT.fullmatch(text)) is None:
        return np.nan
    part, whole = (float((number or "1").replace(",", ".")) for number in found.groups())
    return part / whole if whole else np.nan
