"""The evidence of RT.

A true pair lies on an RT curve, or has moved off it on its own, or lies anywhere. A false pair lies
anywhere, or near a curve, as isomers do. With `r` the distance from a curve and `s` its scale:

    true:   a0 anywhere + sum over curves of a [(1 - m) t(r / s) + m Laplace(r / 0.04)]
    false:  b0 anywhere + sum over curves and k in (3, 10, 30) of b Laplace(r / (k s))

The shares `a` and `b` are learned, so where the elution orders disagree, RT says nothing. The
share `m` of movers follows the count of isomers.
"""

from collections.abc import Callable

import numpy as np

from peakbridge.alignment.auto.evidence.base import Weights, mixture_shares
from peakbridge.alignment.auto.rt_curve import RtCurve
from peakbridge.arrays import Floats

_ISOMER_SPREADS = np.array([[3.0], [10.0], [30.0]])
"""The false pairs near a curve are a mixture of Laplace shapes, so many RT scales wide."""
_WIDEST_SPREAD, _DENSITY_BANDWIDTH = 0.15, 0.02
"""As shares of the run. The bandwidth is narrow enough to resolve the void volume."""
_MOVER_SPREAD, _MOVER_SCALES = 0.04, 5
"""Between real batches, compounds move on their own by about this share of the run. Where that is
under so many RT scales, the tails of the curve hold them already, and their share fades."""
_FEWEST_MOVERS, _FIRST_MOVERS, _MOST_MOVERS = 0.005, 0.05, 0.15
"""These are shares of the true pairs. Real batches showed up to a tenth."""
_FIRST_CURVE_SHARE, _SECOND_CURVE_SHARE = 0.9, 0.3
"""Each curve starts with this share of the true pairs."""
_DENSITY_FLOOR = 0.05
"""Every stretch of a run gets this share of the mean density, so that no RT seems impossible."""
_NEGLIGIBLE_TAIL_WIDTHS = 40
"""Beyond so many widths, what is left of a Laplace density is lost in rounding."""
_TRUE_ANYWHERE, _FALSE_ANYWHERE = 0.1, 4.0
"""Pseudo-counts of pairs that lie anywhere. Without them, in a sparse table, a pair far from a
sharp curve would show by itself that true pairs stray and false ones do not."""


class RtEvidence:
    density: Floats
    """This is the density of each pair's RTs, if it is true."""

    def __init__(self, curve: RtCurve, band: float) -> None:
        self.curves, self._band = [curve], band
        self._movers = _FIRST_MOVERS
        self._anywhere = _independent_density(curve, band)
        self._true_shares = np.array([1 - _FIRST_CURVE_SHARE, _FIRST_CURVE_SHARE])
        self._false_shares = np.full(1 + len(_ISOMER_SPREADS), 1 / (1 + len(_ISOMER_SPREADS)))
        self._on_curves = self._true_shares[1] * curve.difference.density()[None]
        self.density = self._true_shares[0] * self._anywhere + self._on_curves[0]

    def add_curve(self, curve: RtCurve) -> None:
        self.curves.append(curve)
        first, second = 1 - _SECOND_CURVE_SHARE, _SECOND_CURVE_SHARE
        self._true_shares = np.r_[first * self._true_shares, second]
        self._on_curves = np.vstack([first * self._on_curves, second * curve.density])
        self.density = first * self.density + self._on_curves[-1]
        shares = np.r_[self._false_shares, self._false_shares[1:]]
        self._false_shares = shares / shares.sum()

    def scale_movers(self, factor: float) -> None:
        """Change the share of true pairs that move on their own.

        A mover without a rival looks like an isomer, so the fit itself would find none. The share
        grows as long as the model doubts more lone pairs than the count of isomers does.
        """
        self._movers = float(np.clip(factor * self._movers, _FEWEST_MOVERS, _MOST_MOVERS))

    def fit(self, weights: Weights) -> Floats:
        for curve, on_curve in zip(self.curves, self._on_curves, strict=True):
            curve.step(weights.true * on_curve / self.density)
        sharpness = np.array([_MOVER_SPREAD / curve.scale for curve in self.curves])
        movers = self._movers / (1 + (_MOVER_SCALES / sharpness) ** 2)
        staying = (1 - movers) * np.array([curve.density for curve in self.curves])
        distance = np.abs([curve.residual for curve in self.curves]) / _MOVER_SPREAD
        moved = movers * np.exp(-distance) / (2 * _MOVER_SPREAD)
        if_true = np.vstack([self._anywhere, staying + moved])
        self._true_shares = mixture_shares(
            if_true, weights.true, self._true_shares, 2, _TRUE_ANYWHERE
        )
        self._on_curves = self._true_shares[1:, None] * staying
        if_false = np.vstack([self._anywhere, *map(self._isomer_densities, self.curves)])
        self._false_shares = mixture_shares(
            if_false, weights.false, self._false_shares, 4, _FALSE_ANYWHERE
        )
        self.density = self._true_shares @ if_true
        return np.asarray(np.log(self.density / (self._false_shares @ if_false)))

    def information(self, probability: Floats) -> float:
        """The mean log of how many times a feature's RT narrows down where its partner elutes."""
        gain = np.log(self.density / self._anywhere) + max(np.log(0.5 / self._band), 0)
        return float(probability @ gain / (probability.sum() + 1e-9))

    def _isomer_densities(self, curve: RtCurve) -> Floats:
        widest = np.maximum(_WIDEST_SPREAD, 1.5 * curve.scale)
        width = np.minimum(_ISOMER_SPREADS * curve.scale, widest)
        within_band = 2 * width
        if self._band < _NEGLIGIBLE_TAIL_WIDTHS * width.max():
            within_band *= -np.expm1(-self._band / width)
        return np.asarray(np.exp(-np.abs(curve.residual) / width) / within_band)


def _independent_density(curve: RtCurve, band: float) -> Floats:
    """The density of `across` within the band, if the two RTs had nothing to do with each other."""
    pairs = curve.pairs
    u, v, along = pairs.sides.u[pairs.ix], pairs.sides.v[pairs.iy], pairs.covariates["along"]
    of_u, of_v = _kernel_density(u), _kernel_density(v)
    grid = np.linspace(along.min(), along.max(), 64)[:, None]
    reach = min(band, float(np.ptp(u) + np.ptp(v)) / 2 + _DENSITY_BANDWIDTH)
    across = curve.line(grid) + np.linspace(-reach, reach, 64)
    total = 2 * reach * (of_u(grid - across / 2) * of_v(grid + across / 2)).mean(axis=1)
    return np.asarray(of_u(u) * of_v(v) / np.interp(along, grid[:, 0], total))


def _kernel_density(values: Floats) -> Callable[[Floats], Floats]:
    """Return a Gaussian kernel density, up to a factor. It is never quite 0."""
    margin = 5 * _DENSITY_BANDWIDTH
    counts, edges = np.histogram(values, 256, (values.min() - margin, values.max() + margin))
    distance = np.arange(-127, 128) * (edges[1] - edges[0]) / _DENSITY_BANDWIDTH
    smooth = np.convolve(counts, np.exp(-0.5 * distance**2), "same")
    smooth += _DENSITY_FLOOR * smooth.mean()
    middles, outside = (edges[1:] + edges[:-1]) / 2, 1e-3 * smooth.min()
    return lambda at: np.where(
        (at < middles[0]) | (at > middles[-1]), outside, np.interp(at, middles, smooth)
    )
