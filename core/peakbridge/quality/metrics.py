"""Quality metrics of one feature's values, or of each row of a features-by-samples matrix.

A result is NaN where it is undefined. With `skip_missing=False`, one missing value makes it so.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats
from peakbridge.arrays.inputs import as_numbers
from peakbridge.arrays.matrices import MAD_TO_SD, row_mean, row_median
from peakbridge.errors import ParameterError


def rsd(values: ArrayLike, *, robust: bool = False, skip_missing: bool = True) -> Floats:
    """sd / |mean|, or MAD / |median| if `robust`: a fraction, not a percentage.

    In R: `rsd` and `rowRsd`.

    >>> rsd([[9, 10, 11], [5, 5, None]])
    array([0.1, 0. ])
    """
    numbers = as_numbers(values, "values")
    with _quiet():
        centre, spread = _centre_and_spread(numbers, robust, skip_missing)
        return spread / np.abs(centre)


def d_ratio(
    study: ArrayLike, qc: ArrayLike, *, robust: bool = False, skip_missing: bool = True
) -> Floats:
    """The spread (sd or MAD) among QC samples over that among study samples.

    In R: `rowDratio`.
    """
    biological, technical = _same_features(study, qc, "qc")
    with _quiet():
        spread = _centre_and_spread(technical, robust, skip_missing)[1]
        return spread / _centre_and_spread(biological, robust, skip_missing)[1]


def percent_missing(values: ArrayLike) -> Floats:
    """The share of missing values, from 0 to 100.

    In R: `percentMissing`.
    """
    with _quiet():
        return 100 * _mean(np.isnan(as_numbers(values, "values")).astype(np.float64), False)


def blank_flags(
    study: ArrayLike, blanks: ArrayLike, *, threshold: float = 2.0, skip_missing: bool = True
) -> pd.arrays.BooleanArray:
    """Whether the study samples' mean is below `threshold` times the blanks'; NA if undefined.

    In R: `rowBlank`.
    """
    with _quiet():
        signal, background = (
            np.atleast_1d(_mean(numbers, skip_missing))
            for numbers in _same_features(study, blanks, "blanks")
        )
        undefined = np.isnan(signal) | np.isnan(background)
        return pd.arrays.BooleanArray(signal < threshold * background, undefined)


def _mean(values: Floats, skip_missing: bool) -> Floats:
    return row_mean(values) if skip_missing else np.asarray(values.sum(axis=-1) / values.shape[-1])


def _centre_and_spread(values: Floats, robust: bool, skip_missing: bool) -> tuple[Floats, Floats]:
    if robust:
        centre = row_median(values)
        spread = MAD_TO_SD * row_median(np.abs(values - centre[..., None]))
    else:
        centre = _mean(values, True)
        count = np.count_nonzero(~np.isnan(values), axis=-1)
        spread = np.sqrt(_mean((values - centre[..., None]) ** 2, True) * count / (count - 1))
    if not skip_missing:
        spread = np.where(np.isnan(values).any(axis=-1), np.nan, spread)
    return centre, spread


def _same_features(study: ArrayLike, other: ArrayLike, name: str) -> tuple[Floats, Floats]:
    first, second = as_numbers(study, "study"), as_numbers(other, name)
    if first.shape[:-1] != second.shape[:-1]:
        raise ParameterError(f"`study` and `{name}` must have a row for each of the same features.")
    return first, second


def _quiet() -> np.errstate:
    return np.errstate(divide="ignore", invalid="ignore", over="ignore")
