"""The negative log density of the scaled t distribution, and its derivatives.

The parameters are the mean, the log of the scale and the tail, 1 / degrees of freedom, in which
the loss stays well behaved all the way to the normal distribution.
"""

import numpy as np
import scipy  # It loads `special` on first use; that is slow, and `auto` does without.

from peakbridge.arrays import Floats


class TLoss:
    """At the given residuals, whose last axis runs over the points.

    Derivatives in the mean are multiplied by the squared scale, as in least squares.
    """

    def __init__(self, residuals: Floats, log_scale: Floats, tail: Floats) -> None:
        self._residuals = residuals
        self._log_scale = log_scale[..., None]
        self._tail = tail[..., None]
        self._precision = np.exp(-2 * self._log_scale)
        self._squares = residuals * residuals * self._precision
        self._shrink = 1 / (1 + self._tail * self._squares)
        self._log_shrink: Floats = np.log(self._shrink)
        self._trust: Floats = (1 + self._tail) * self._shrink

    def misfit(self) -> Floats:
        """The part of the loss that depends on the mean."""
        return -(1 + self._tail) / (2 * self._tail) * self._log_shrink

    def normaliser(self) -> Floats:
        """The rest of the loss, which is the same at every point."""
        df = 1 / self._tail
        constant = scipy.special.betaln(df / 2, 0.5) + np.log(df) / 2
        normaliser: Floats = constant + self._log_scale
        return normaliser

    def pull(self) -> Floats:
        """Minus the first derivative in the mean."""
        return self._trust * self._residuals

    def curvature(self) -> Floats:
        """The second derivative in the mean; negative far from the curve."""
        return self._trust * (2 * self._shrink - 1)

    def pull_slopes(self) -> tuple[Floats, Floats]:
        """How `pull` changes with the log scale and with the tail."""
        by_tail = self._residuals * (1 - self._squares) * self._shrink**2
        return 2 * self.pull() * (1 - self._shrink), by_tail

    def curvature_slopes(self) -> tuple[Floats, Floats, Floats]:
        """How `curvature` changes with the mean, the log scale and the tail."""
        common = self._trust * self._shrink * (4 * self._shrink - 1)
        by_mean = 2 * self._tail * self._precision * self._residuals * common
        by_tail = self.curvature() / (1 + self._tail) - self._squares * common
        return by_mean, by_mean * self._residuals, by_tail

    def shape_derivatives(self, weights: Floats) -> tuple[Floats, Floats]:
        """The gradient and Hessian of the weighted total, in the log scale and the tail."""
        tail, count = self._tail[..., 0], weights.sum(axis=-1)
        df = 1 / tail
        ratio = self._squares * self._shrink
        logs = -np.vecdot(weights, self._log_shrink)
        ratios, squared = np.vecdot(weights, ratio), np.vecdot(weights, ratio * ratio)
        damped = np.vecdot(weights, ratio * self._shrink)
        digamma, zeta = scipy.special.digamma, scipy.special.zeta
        first = (digamma(df / 2) - digamma((df + 1) / 2) + tail) / 2
        second = (zeta(2, df / 2) - zeta(2, (df + 1) / 2)) / 4 - tail**2 / 2
        by_scale = count - (1 + tail) * ratios
        by_tail = ((df + 1) * ratios - df**2 * logs) / 2 - count * df**2 * first
        mixed = squared - damped
        tail_twice = (
            df**3 * logs
            - df**2 * ratios
            - (df + 1) / 2 * squared
            + count * df**3 * (2 * first + df * second)
        )
        hessian = np.stack([2 * (1 + tail) * damped, mixed, mixed, tail_twice], axis=-1)
        return np.stack([by_scale, by_tail], axis=-1), hessian.reshape(*tail.shape, 2, 2)
