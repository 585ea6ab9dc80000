"""How each feature's log abundance runs through one batch, going by its QC samples."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from peakbridge.arrays import Bools, Floats
from peakbridge.quality.linear_models import FitMethod, fit_linear_models, rows_alike
from peakbridge.quality.metrics import row_median

TrendKind = Literal["median", "linear", "robust", "lowess"]

FEWEST_FOR_LEVEL = 2
FEWEST_FOR_CURVE: dict[TrendKind, int] = {"linear": 4, "robust": 4, "lowess": 6}
_FOLDS = 5
_FEWEST_NEIGHBOURS = 4


@dataclass(frozen=True)
class Trend:
    """A way to follow the QCs. With too few values it is their median, with fewer still NaN."""

    kind: TrendKind
    formula: str
    span: float

    def curved(self, logs: Floats, order: Floats | None) -> Bools:
        """The features that get a curve, not just a level."""
        fewest = np.inf if order is None else FEWEST_FOR_CURVE.get(self.kind, np.inf)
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
            follow = self._lowess if self.kind == "lowess" else self._model
            low, high = (f(logs[curved], axis=1, keepdims=True) for f in (np.nanmin, np.nanmax))
            # A bent curve can swing wildly in a gap between QCs.
            trend[curved] = follow(logs[curved], order, at).clip(2 * low - high, 2 * high - low)
        return trend

    def _model(self, logs: Floats, order: Floats, at: Floats) -> Floats:
        """Before a feature's first QC value and after its last, the trend stays level."""
        method: FitMethod = "robust" if self.kind == "robust" else "least_squares"
        models = fit_linear_models(
            self.formula, logs, {"order": order}, method=method, min_values=3
        )
        places = np.union1d(order, at)
        predicted = models.predict({"order": places})
        seen = np.where(np.isfinite(logs), order, np.nan)
        first, last = np.nanmin(seen, axis=1, keepdims=True), np.nanmax(seen, axis=1, keepdims=True)
        return np.take_along_axis(predicted, np.searchsorted(places, at.clip(first, last)), axis=1)

    def _lowess(self, logs: Floats, order: Floats, at: Floats) -> Floats:
        """LOWESS is linear in the values, so features with the same gaps share one matrix."""
        trend = np.empty((len(logs), len(at)))
        for alike in rows_alike(np.isfinite(logs)):
            seen = np.isfinite(logs[alike[0]])
            values, places = logs[np.ix_(alike, seen)], order[seen]
            if len(alike) > len(places):
                trend[alike] = values @ self._smooth(np.eye(len(places)), places, at)
            else:
                trend[alike] = self._smooth(values, places, at)
        return trend

    def _smooth(self, lines: Floats, places: Floats, at: Floats) -> Floats:
        from statsmodels.nonparametric.smoothers_lowess import lowess

        share = min(1.0, max(self.span, _FEWEST_NEIGHBOURS / len(places)))
        options = {"frac": share, "it": 0, "is_sorted": True, "missing": "none"}
        curves = (lowess(line, places, return_sorted=False, **options) for line in lines)
        return np.array([np.interp(at, places, curve) for curve in curves])
