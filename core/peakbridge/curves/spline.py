"""A fitted spline."""

from typing import Literal, Self

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.curves.basis import SplineBasis
from peakbridge.records import Record


class Spline(Record):
    """B-splines on evenly spaced knots from `lower` to `upper`; a straight line beyond them."""

    kind: Literal["spline"] = "spline"
    lower: float
    upper: float
    degree: int
    coefficients: list[float]
    effective_df: float
    """How many parameters the penalised curve is worth."""
    scale: float
    """Of the errors: the normal distribution's standard deviation, or the t's scale."""
    t_df: float | None = None
    """The t distribution's degrees of freedom; none for normal errors."""

    @classmethod
    def on(cls, basis: SplineBasis, coefficients: Floats, **figures: float | None) -> Self:
        layout = {"lower": basis.lower, "upper": basis.upper, "degree": basis.degree}
        return cls.model_validate({**layout, "coefficients": coefficients.tolist(), **figures})

    def __call__(self, x: Floats) -> Floats:
        basis = SplineBasis(self.lower, self.upper, len(self.coefficients), self.degree)
        return basis.curve(np.asarray(self.coefficients), x)
