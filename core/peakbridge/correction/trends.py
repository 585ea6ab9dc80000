"""How each feature's log abundance runs through one batch, going by its QC samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from peakbridge.arrays import Bools, Floats
from peakbridge.arrays.matrices import blocks, row_median
from peakbridge.correction.params import Method
from peakbridge.quality.regression.linear_models import FitMethod, fit_linear_models

FEWEST_FOR_LEVEL = 2
_FOLDS = 5
_FEWEST_NEIGHBOURS = 4
_CELLS_IN_CACHE = 100_000


@dataclass(frozen=True)
class Trend:
    """A way to follow the QCs. With too few values it is their median, with fewer still NaN."""

    kind: Method
    formula: str
    span: float

    def curved(self, logs: Floats, order: Floats | None) -> Bools:
        """The features that get a curve, not just a level."""
        fewest = (
            np.inf if order is None or self.kind == "median" else CURVES[self.kind].fewest_values
        )
        return np.asarray(np.isfinite(logs).sum(axis=1) >= fewest)

    def fitted(self, logs: Floats, order: Floats | None, at: Floats) -> Floats:
        """The trend of `logs` (features by QCs, injected in `order`) at other places."""
        trend = self._follow(logs, order, at, self.curved(logs, order))
        trend[np.isfinite(logs).sum(axis=1) < FEWEST_FOR_LEVEL] = np.nan
        return trend

    def cross_validated(self, logs: Floats, order: Floats | None) -> Floats:
        """The trend at each QC, from a fit that left it out, along with every fifth other QC."""
        curved = self.curved(logs, order)
        places = np.zeros(logs.shape[1]) if order is None else order
        trend = np.empty_like(logs)
        for fold in range(min(_FOLDS, logs.shape[1])):
            out = np.arange(logs.shape[1]) % _FOLDS == fold
            trend[:, out] = self._follow(logs[:, ~out], places[~out], places[out], curved)
        return trend

    def _follow(self, logs: Floats, order: Floats | None, at: Floats, curved: Bools) -> Floats:
        trend = np.repeat(row_median(logs)[:, None], len(at), axis=1)
        curved = curved & (np.isfinite(logs).sum(axis=1) >= 3)
        if order is not None and curved.any():
            fitted = CURVES[self.kind].fit(self, logs[curved], order, at)
            low, high = (f(logs[curved], axis=1, keepdims=True) for f in (np.nanmin, np.nanmax))
            # A bent curve can swing wildly in a gap between QCs.
            trend[curved] = fitted.clip(2 * low - high, 2 * high - low)
        return trend


def _linear_model(method: Trend, logs: Floats, order: Floats, at: Floats) -> Floats:
    """Before a feature's first QC value and after its last, the trend stays level."""
    fit: FitMethod = "robust" if method.kind == "robust" else "least_squares"
    models = fit_linear_models(
        method.formula, logs, {"order": order}, method=fit, min_values=3, quick=True
    )
    places = np.union1d(order, at)
    predicted = models.predict({"order": places})
    seen = np.where(np.isfinite(logs), order, np.nan)
    first, last = np.nanmin(seen, axis=1, keepdims=True), np.nanmax(seen, axis=1, keepdims=True)
    return np.take_along_axis(predicted, np.searchsorted(places, at.clip(first, last)), axis=1)


def _lowess(method: Trend, logs: Floats, order: Floats, at: Floats) -> Floats:
    """Straight lines join the fits at the QCs, and stay level beyond the outer ones."""
    trend, seen = np.empty((len(logs), len(at))), np.isfinite(logs)
    # Features with the same gaps stand together, to share the weights of their fits.
    by_gaps, counts = np.lexsort(seen.T), seen.sum(axis=1)
    passed = np.searchsorted(order, at, side="right")
    for count in np.unique(counts):
        alike = by_gaps[counts[by_gaps] == count]
        neighbours = min(count, max(int(method.span * count + 1e-10), _FEWEST_NEIGHBOURS))
        for lines in (alike[part] for part in blocks(len(alike), count**2, _CELLS_IN_CACHE)):
            own = seen[lines]
            places = np.broadcast_to(order, own.shape)[own].reshape(-1, count)
            is_new = np.append(True, (own[1:] != own[:-1]).any(axis=1))
            weights = _local_lines(places[is_new], neighbours)[is_new.cumsum() - 1]
            fits = (weights @ logs[lines][own].reshape(-1, count, 1))[..., 0]
            right = np.pad(own.cumsum(axis=1), [(0, 0), (1, 0)])[:, passed].clip(1, count - 1)
            x0, x1, y0, y1 = (
                np.take_along_axis(of, side, axis=1)
                for of in (places, fits)
                for side in (right - 1, right)
            )
            trend[lines] = y0 + (y1 - y0) * ((at - x0) / np.maximum(x1 - x0, 1e-9)).clip(0, 1)
    return trend


def _local_lines(places: Floats, neighbours: int) -> Floats:
    """For each line of ascending places, the matrix that takes values to their LOWESS fits."""
    first, last = (
        places[:, None, : places.shape[1] - neighbours + 1],
        places[:, None, neighbours - 1 :],
    )
    centres = places[:, :, None]
    radius = np.maximum(centres - first, last - centres).min(axis=2, keepdims=True)
    offsets = (places[:, None, :] - centres) / np.maximum(radius, 1e-9)
    weights = np.maximum(1 - np.abs(offsets * offsets * offsets), 0)
    weights *= weights * weights
    leverage = weights * offsets
    total, mean, square = (
        each.sum(axis=2, keepdims=True) for each in (weights, leverage, leverage * offsets)
    )
    square += 1e-14
    return np.asarray((weights * square - leverage * mean) / (total * square - mean * mean))


class Curve(NamedTuple):
    fit: Callable[[Trend, Floats, Floats, Floats], Floats]
    """Takes log abundances (features by QCs, NaN where missing), the QCs' injection order and the
    places that are wanted, and returns the trend (features by places)."""
    fewest_values: int
    """With fewer in a batch, a feature gets their median."""
    shape: Literal["line", "curve"]


CURVES = {
    "linear": Curve(_linear_model, 4, "line"),
    "robust": Curve(_linear_model, 4, "line"),
    "lowess": Curve(_lowess, 6, "curve"),
}
"""Every `method` that follows the drift within a batch, but for `auto` (adaptive.py)."""
