"""Abundances that are not what they seem: logarithms, z-scores, constants and impossible numbers.

Correction and quality control take a value to be proportional to an amount. The option `scale`
undoes a logarithm. Centring cannot be undone, since each feature's level is lost with it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from peakbridge.arrays import Bools, Floats
from peakbridge.arrays.matrices import blocks, row_mean, row_median, row_variance
from peakbridge.errors import TableError
from peakbridge.records import Reason
from peakbridge.tables.options import Scale
from peakbridge.tables.summary import Sample
from peakbridge.tables.wording import listed

LARGEST_ABUNDANCE, _SMALLEST_ABUNDANCE = 1e20, 1e-30
"""Peak areas reach about 1e13, and amounts in mol go down to about 1e-18."""
_BASES = {"log2": 2.0, "log10": 10.0, "ln": np.e}
_LARGEST_LOGARITHM = 50
_FEWEST_FEATURES, _FEWEST_SAMPLES, _MOST_CELLS = 10, 3, 50_000


def undo_scale(matrix: Floats, scale: Scale | None) -> None:
    """Turn logarithms into abundances, in place.

    In a table without negative logarithms, a zero means that nothing was detected, and stays zero.
    """
    if scale not in _BASES or not matrix.size:
        return
    lowest, highest = np.fmin.reduce(matrix, axis=None), np.fmax.reduce(matrix, axis=None)
    if highest > np.log(LARGEST_ABUNDANCE) / np.log(_BASES[scale]):
        raise TableError(
            f"`scale` is {scale}, but the values reach {highest:.4g}, which is too high for such a "
            "logarithm. Choose a smaller base, or leave `scale` out.",
            code="wrong_scale",
        )
    np.power(_BASES[scale], matrix, out=matrix, where=(matrix != 0) | (lowest < 0))


def impossible_cells(values: Floats) -> Bools | None:
    """The cells whose magnitude no instrument gives, or None if there is no such cell."""

    def impossible(part: Floats) -> Bools:
        size = np.abs(part)
        return (size > LARGEST_ABUNDANCE) | ((size < _SMALLEST_ABUNDANCE) & (size > 0))

    parts = list(blocks(*values.shape))
    if not any(impossible(values[part]).any() for part in parts):
        return None
    return np.concatenate([impossible(values[part]) for part in parts])


def value_doubts(values: Floats, samples: Sequence[Sample], scale: Scale | None) -> list[Reason]:
    """All that is amiss with the abundances, which are features by samples."""
    doubts = list(scale_doubts(batch_scales(values, samples, scale)))
    if (cells := impossible_cells(values)) is not None:
        doubts.append(impossible_doubt(values, cells, samples))
    return doubts


def impossible_doubt(values: Floats, cells: Bools, samples: Sequence[Sample]) -> Reason:
    names = [samples[at].name for at in np.flatnonzero(cells.any(axis=0)).tolist()]
    return Reason(
        code="impossible_values",
        message=f"{cells.sum():,} value(s) have a magnitude that no instrument gives, such as "
        f"{values[cells][0]:.3g}, in {listed(names, 5)}. They stay as they are, and count as "
        "missing in every fit and figure. Check the export, and which columns are samples.",
    )


def batch_scales(values: Floats, samples: Sequence[Sample], scale: Scale | None) -> dict[str, str]:
    """What each batch's values look like: `linear`, `logged`, `centred` or `constant`.

    A `scale` that the user has stated is believed.
    """
    batches = np.array([sample.batch or "" for sample in samples], dtype=object)
    looks, step = {}, max(1, len(values) // max(200, _MOST_CELLS // max(1, len(samples))))
    for name in dict.fromkeys(batches):
        columns = np.flatnonzero(batches == name)
        look = _look_of(values[::step, columns])
        looks[name] = look if scale is None or look == "constant" else "linear"
    return looks


def scale_doubts(looks: dict[str, str]) -> Iterator[Reason]:
    """A reason for each kind of values in `batch_scales` that are no abundances."""

    def subject(look: str) -> str | None:
        names = [name for name, own in looks.items() if own == look]
        if len(names) == len(looks):
            return "The values" if names else None
        return f"The values of the batch(es) {listed(names, 5)}" if names else None

    if values := subject("logged"):
        yield Reason(
            code="logged_values",
            message=f"{values} look like logarithms. Read their table with `scale` set to log2, "
            "log10 or ln; or to linear, if they are abundances after all.",
        )
    if values := subject("centred"):
        yield Reason(
            code="centred_values",
            message=f"{values} lie around zero, like z-scores, and centring cannot be undone. "
            "Export the abundances as they were measured. If the values are logarithms of ratios "
            "or of concentrations, read their table with `scale` set to log2, log10 or ln.",
        )
    if values := subject("constant"):
        yield Reason(
            code="constant_values",
            message=f"{values} are the same in every sample, so they are no measurements. Check "
            "the export, and which columns are samples.",
        )


def _look_of(values: Floats) -> str:
    """Tell abundances from what was made of them, by the values alone.

    Abundances are positive and span orders of magnitude, and a feature's spread grows in
    proportion to its level. Logarithms are small, and they lie close together, or fall well below
    zero, or have a spread that does not grow with the level. Centred values lie around zero.
    """
    values = np.where((values != 0) & (np.abs(values) <= LARGEST_ABUNDANCE), values, np.nan)
    # A single negative number, such as -1, is a mark for a missing value.
    if len(np.unique(values[values < 0])) == 1:
        values[values < 0] = np.nan
    counts = np.isfinite(values).sum(axis=1)
    values, counts = values[counts > 0], counts[counts > 0]
    if len(values) < _FEWEST_FEATURES:
        return "linear"
    seen, repeated = values[np.isfinite(values)], values[counts >= _FEWEST_SAMPLES]
    level, spread = row_median(repeated), np.sqrt(row_variance(repeated))
    varies = spread > 1e-9 * np.abs(level)
    if len(repeated) >= _FEWEST_FEATURES:
        if varies.mean() < 0.05:
            return "constant"
        if np.mean(np.abs(row_mean(repeated)) < spread / 20) > 0.8:
            return "centred"
    typical, highest = np.quantile(np.abs(seen), [0.5, 0.999])
    # Subtracting a blank leaves negative values too, but they are small beside the others.
    negative = np.mean(seen < -typical / 10)
    if negative > 0.35 and (highest < _LARGEST_LOGARITHM or np.mean(level < 0) > 0.35):
        return "centred"
    if highest > min(_LARGEST_LOGARITHM, 20 * typical) or (seen == seen.round()).all():
        return "linear"
    is_narrow = typical > 2 and highest < 2.5 * typical
    is_signed = negative > 0.03 and highest < 10 * typical
    if is_narrow or is_signed or _spread_ignores_level(level[varies], spread[varies]):
        return "logged"
    return "linear"


def _spread_ignores_level(level: Floats, spread: Floats) -> bool:
    """Whether the slope of log spread on log level is clearly below 1/2. For abundances it is 1.

    Only levels above 1 count, as log(1 + x) is near x below that. Features that were scaled to one
    level, or to one spread, say nothing.
    """
    x, y = np.log(level[level > 1]), np.log(spread[level > 1])
    if len(x) < 2 * _FEWEST_FEATURES or x.std() < 0.2 or y.std() < 0.1:
        return False
    (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
    return bool(slope + 2 * np.sqrt(covariance[0, 0]) < 0.5)
