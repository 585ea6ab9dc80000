"""What the classic method learns from two tables, as plain JSON."""

from typing import Literal

import pandas as pd
from pydantic import Field

from peakbridge.alignment.results.frames import PROJECTION_COLUMNS
from peakbridge.arrays import Floats
from peakbridge.curves.band import ErrorBand
from peakbridge.curves.loess import Loess
from peakbridge.curves.spline import Spline
from peakbridge.records import Record


class SizeTrial(Record):
    """How well one size of curve predicts anchors that it was not fitted to."""

    size: int | float
    """The number of basis functions, or the span."""
    mean_squared_error: float


class ScoreWeights(Record):
    """The terms of the score, as they were used."""

    mz_weight: float
    rt_weight: float
    q_weight: float
    use_ppm: bool
    rt_range: float
    """The minutes that an RT error is divided by."""


class ClassicModel(Record):
    """The RT curve and, once pairs are scored, the m/z shift and the weights."""

    method: Literal["classic"] = "classic"
    curve: Spline | Loess = Field(discriminator="kind")
    """Y's RT as a function of X's, in minutes."""
    size: int | float
    """The chosen number of basis functions, or span."""
    cross_validation: list[SizeTrial]
    band: ErrorBand
    mz_shift: Spline | None = None
    """Y's m/z less X's, as a function of X's."""
    weights: ScoreWeights | None = None

    def project(self, rt: Floats) -> pd.DataFrame:
        """Map X's RTs onto Y's run, with a 95% prediction interval.

        An RT before the first anchor in use, or after the last, is `extrapolated`.
        """
        projected, half_width = self.curve(rt), self.band(rt)
        interval = (projected - half_width, projected + half_width)
        values = (rt, projected, *interval, self.band.beyond(rt) > 0)
        return pd.DataFrame(dict(zip(PROJECTION_COLUMNS, values, strict=True)))

    def projected(self, rt: Floats) -> Floats:
        """`project` without the interval."""
        return self.curve(rt)
