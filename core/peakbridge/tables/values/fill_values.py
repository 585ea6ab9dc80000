"""Numbers that a program wrote where it had measured nothing.

Such a fill value is read as missing, with a warning. It is a number other than zero that lies
below nearly all others, and stands in five features or more. It must be ten times as frequent as
any other, or under a tenth of the next one. A table may also fill each feature with a half, a fifth
or a tenth of its lowest value, which shows in the repeats. The option `fill_value` names the
number, or keeps all values.
"""

from typing import Literal

import numpy as np

from peakbridge.arrays import Bools, Floats
from peakbridge.arrays.matrices import blocks

_MOST_JUDGED_CELLS = 200_000
_FEWEST_CELLS, _FEWEST_FEATURES = 20, 5
_STANDS_OUT_BY = 10
_MOST_SHARE_BELOW = 0.05
_FRACTIONS = {"a half": 1 / 2, "a fifth": 1 / 5, "a tenth": 1 / 10}
_ROUNDING = 0.002
_KEEP = 'If they were measured, set `fill_value` to "none".'


def remove_fill_values(matrix: Floats, given: float | Literal["none"] | None) -> str | None:
    """Make the fill values NaN, in place, and return the warning that says so."""
    if given == "none" or not matrix.size:
        return None
    judged = matrix[:: max(1, len(matrix) // max(500, _MOST_JUDGED_CELLS // matrix.shape[1]))]
    value = _constant_fill(judged) if given is None else given
    fraction = _fraction_of_lowest(judged) if value is None else None
    count = 0
    for lines in blocks(*matrix.shape) if value is not None or fraction else ():
        part = matrix[lines]
        filled = _filled_at(part, _FRACTIONS[fraction]) if fraction else part == value
        part[filled] = np.nan
        count += int(filled.sum())
    if given is not None:
        return None if count else f"No abundance is {given:g}, which `fill_value` names."
    what = f"{fraction} of their feature's lowest value" if fraction else f"{value or 0:g}"
    warning = (
        f"{count:,} abundances ({count / matrix.size:.0%}) are {what}, which was taken for a fill "
        f"value and read as missing. {_KEEP}"
    )
    return warning if count else None


def _constant_fill(values: Floats) -> float | None:
    """Samples of one value throughout say nothing, as they may be a reference or a bad export."""
    values = values[:, np.fmin.reduce(values, axis=0) < np.fmax.reduce(values, axis=0)]
    distinct, counts = np.unique(values[np.isfinite(values) & (values != 0)], return_counts=True)
    if len(distinct) < _FEWEST_CELLS:
        return None
    at = int(counts.argmax())
    others = np.delete(counts, at)
    is_frequent = counts[at] >= max(_FEWEST_CELLS, _STANDS_OUT_BY * others.max())
    is_low = counts[:at].sum() <= _MOST_SHARE_BELOW * others.sum()
    found = [distinct[at]] if is_frequent and is_low else []
    found += [distinct[0]] if _STANDS_OUT_BY * distinct[0] < distinct[1] > 0 else []
    spread = (one for one in found if (values == one).any(axis=1).sum() >= _FEWEST_FEATURES)
    return next(map(float, spread), None)


def _fraction_of_lowest(values: Floats) -> str | None:
    """The fraction that most of the features whose lowest value recurs have, if there is one."""
    lowest = np.fmin.reduce(values, axis=1, keepdims=True)
    repeats = values[((values == lowest).sum(axis=1) > 1) & (lowest[:, 0] > 0)]
    # Small counts repeat by chance, and 1 is half of 2.
    repeats = repeats[~np.isin(np.fmin.reduce(repeats, axis=1), (1, 2, 3))]
    for name, fraction in _FRACTIONS.items():
        fitting = _filled_at(repeats, fraction).any(axis=1).sum()
        if fitting >= max(2 * _FEWEST_FEATURES, len(repeats) / 2):
            return name
    return None


def _filled_at(values: Floats, fraction: float) -> Bools:
    """The cells that are their line's lowest, and this fraction of the next lowest."""
    lowest = np.fmin.reduce(values, axis=1, keepdims=True)
    following = np.where(values > lowest, values, np.inf).min(axis=1, keepdims=True)
    fits = (lowest > 0) & np.isclose(lowest / fraction, following, rtol=_ROUNDING, atol=0)
    return np.asarray((values == lowest) & fits)
