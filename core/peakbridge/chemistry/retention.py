"""Times on scales that carry over between runs: retention index and electrophoretic mobility."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats
from peakbridge.arrays.inputs import as_numbers, as_vector
from peakbridge.errors import ParameterError


def retention_index(
    rt: ArrayLike,
    standard_rt: ArrayLike,
    standard_index: ArrayLike,
    *,
    before: float = math.nan,
    after: float = math.nan,
) -> Floats:
    """Interpolate linearly between standards. Times outside them get `before` or `after`.

    In R: `indexRtime`.

    >>> retention_index([1.5, 9.0], standard_rt=[1, 2], standard_index=[100, 200])
    array([150.,  nan])
    """
    times, indices = _paired(standard_rt=standard_rt, standard_index=standard_index)
    ladder = pd.Series(indices).groupby(times).mean().dropna()
    if len(ladder) < 2:
        raise ParameterError("Give at least two standards with different retention times.")
    return np.interp(as_numbers(rt, "rt"), ladder.index, ladder, left=before, right=after)


def correct_retention_index(index: ArrayLike, measured: ArrayLike, reference: ArrayLike) -> Floats:
    """Rescale indices along the line that takes two secondary standards to their reference.

    In R: `correctRindex`.
    """
    found, wanted = map(np.sort, _paired(measured=measured, reference=reference))
    if len(found) != 2:
        raise ParameterError("Give exactly two `measured` and two `reference` indices.")
    with np.errstate(all="ignore"):
        rise = (as_numbers(index, "index") - found[0]) * (wanted[1] - wanted[0])
        return np.asarray(wanted[0] + rise / (found[1] - found[0]))


def effective_mobility(
    time: ArrayLike,
    marker_time: ArrayLike,
    marker_mobility: ArrayLike,
    *,
    ramp_time: float = 0.0,
    voltage: float | None = None,
    length: float | None = None,
) -> Floats:
    """Migration times (min) as effective mobilities (mm² / kV / min).

    Give two markers, one of them neutral (mobility 0), or one marker with the `voltage` (kV,
    negative for reversed polarity) and the capillary's `length` (mm).

    In R: `convertMtime`.
    """
    elapsed = as_numbers(time, "time") - ramp_time / 2
    if elapsed.size == 0:
        return elapsed
    times, mobilities = _paired(marker_time=marker_time, marker_mobility=marker_mobility)
    times = times - ramp_time / 2
    with np.errstate(all="ignore"):
        if len(times) == 1:
            if not voltage or length is None:
                raise ParameterError("With one marker, give `length` and a `voltage` other than 0.")
            return np.asarray(mobilities[0] + length**2 / voltage * (1 / elapsed - 1 / times[0]))
        if len(times) != 2 or np.count_nonzero(mobilities) != 1:
            raise ParameterError("Give one marker, or two of which exactly one has mobility 0.")
        neutral, charged = times[np.argsort(mobilities != 0)]
        share = (elapsed - neutral) * charged / ((charged - neutral) * elapsed)
        return np.asarray(mobilities.sum() * share)


def _paired(**lists: ArrayLike) -> tuple[Floats, Floats]:
    first, second = (as_vector(values, name) for name, values in lists.items())
    if len(first) != len(second):
        raise ParameterError("`{}` and `{}` must have the same length.".format(*lists))
    return first, second
