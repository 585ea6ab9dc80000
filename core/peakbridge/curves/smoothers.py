"""Curves of several sizes through one set of points, under changing weights."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from peakbridge.arrays import Bools, Floats
from peakbridge.curves.basis import SplineBasis
from peakbridge.curves.design import Design, Penalty
from peakbridge.curves.estimate import Estimate
from peakbridge.curves.gaussian import Criterion, fit_gaussian
from peakbridge.curves.loess import Loess, fit_loess
from peakbridge.curves.pygam_spline import fit_p_spline
from peakbridge.curves.scaled_t import fit_scaled_t
from peakbridge.curves.spline import Spline


class Smoother(Protocol):
    """Fits the same points again and again, to find outliers and to choose a size."""

    def fitted(self, weights: Floats) -> Floats:
        """Sizes by points: the values of a fit of each size."""

    def held_out(self, weights: Floats, folds: Bools) -> Floats:
        """Folds by sizes by points: the same, without the points that a fold's mask marks.

        Only the values at the marked points are promised.
        """

    def curve(self, weights: Floats, size_index: int) -> Spline | Loess:
        """The fit of one size."""


@dataclass(frozen=True)
class SplineForm:
    """Everything about a spline but its size. Scaled-t errors are always smoothed by REML."""

    degree: int = 3
    penalty: Penalty = "derivative"
    penalty_order: int = 2
    errors: Literal["t", "normal"] = "t"
    criterion: Criterion = "REML"


class SplineSmoother:
    """A `Smoother` whose fits share their bases; folds start from the fit to all points."""

    def __init__(self, x: Floats, y: Floats, sizes: list[int], form: SplineForm) -> None:
        bases = [SplineBasis.covering(x, size, form.degree) for size in sizes]
        self._design = Design(x, bases, form.penalty, form.penalty_order)
        self._form = form
        self._level, self._spread = float(y.mean()), float(y.std()) or 1.0
        self._y = (y - self._level) / self._spread
        self._latest: tuple[Floats, Estimate] | None = None

    def fitted(self, weights: Floats) -> Floats:
        values: Floats = self._values(self._estimate(weights))[0]
        return values

    def held_out(self, weights: Floats, folds: Bools) -> Floats:
        return self._values(self._fit(weights * ~folds, self._estimate(weights)))

    def curve(self, weights: Floats, size_index: int) -> Spline:
        estimate, basis, at = self._estimate(weights), self._design.bases[size_index], size_index
        coefficients = estimate.coefficients[0, at, : basis.size] * self._spread + self._level
        return Spline.on(
            basis,
            coefficients,
            effective_df=estimate.effective_df[0, at],
            scale=estimate.scale[0, at] * self._spread,
            t_df=None if estimate.t_df is None else estimate.t_df[0, at],
        )

    def _estimate(self, weights: Floats) -> Estimate:
        if self._latest is None or not np.array_equal(self._latest[0], weights):
            self._latest = weights.copy(), self._fit(weights[None], None)
        return self._latest[1]

    def _fit(self, weightings: Floats, start: Estimate | None) -> Estimate:
        design, form = self._design, self._form
        weights = np.repeat(weightings[:, None], len(design.bases), axis=1)
        relative = weights / weights[weights > 0].mean()
        if form.errors == "normal":
            return fit_gaussian(design, self._y, relative, form.criterion)
        start = start or fit_gaussian(design, self._y, relative, "REML")
        return fit_scaled_t(design, self._y, weights, start)

    def _values(self, estimate: Estimate) -> Floats:
        return self._design.predict(estimate.coefficients) * self._spread + self._level


class PygamSmoother(SplineSmoother):
    """For Gaussian P-splines smoothed by GCV. The many trial fits stay batched."""

    def __init__(self, x: Floats, y: Floats, sizes: list[int], form: SplineForm) -> None:
        super().__init__(x, y, sizes, form)
        self._points = x, y

    def curve(self, weights: Floats, size_index: int) -> Spline:
        basis = self._design.bases[size_index]
        return fit_p_spline(*self._points, weights, basis, self._form.penalty_order)


@dataclass(frozen=True, eq=False)
class LoessSmoother:
    """A `Smoother` whose sizes are spans."""

    x: Floats
    y: Floats
    spans: list[float]
    iterations: int

    def fitted(self, weights: Floats) -> Floats:
        return np.array([self.curve(weights, at)(self.x) for at in range(len(self.spans))])

    def held_out(self, weights: Floats, folds: Bools) -> Floats:
        values = np.full((len(folds), len(self.spans), len(self.x)), np.nan)
        for fold, left_out in enumerate(folds):
            kept = (weights > 0) & ~left_out
            for at, span in enumerate(self.spans):
                curve = fit_loess(self.x[kept], self.y[kept], weights[kept], span, self.iterations)
                values[fold, at, left_out] = curve(self.x[left_out])
        return values

    def curve(self, weights: Floats, size_index: int) -> Loess:
        return fit_loess(self.x, self.y, weights, self.spans[size_index], self.iterations)
