"""What the `auto` method learns from two tables, as plain JSON."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from peakbridge.alignment.results.frames import PROJECTION_COLUMNS
from peakbridge.arrays import Floats
from peakbridge.records import Record

_DOUBT_PER_MINUTE_BEYOND = 0.5

Relation = Literal["rising", "falling", "none"]


class RtMap(Record):
    """A line through points, in minutes, with the band that holds 95% of the partners."""

    rt_x: list[float]
    rt_y: list[float]
    lower: list[float]
    upper: list[float]
    relation: Relation = "rising"
    """How Y's RT follows X's. With `none`, the line is level at the partners' median RT."""


class MassJump(Record):
    """A stretch of one table's run, in minutes, in which its m/z is too high by `ppm`."""

    table: Literal["x", "y"]
    start: float
    end: float
    ppm: float

    def undone(self, mz: Floats, rt: Floats) -> Floats:
        return np.where((rt >= self.start) & (rt <= self.end), mz * np.exp(-1e-6 * self.ppm), mz)


class MassMap(Record):
    """Y's m/z over X's along X's m/z, and the scale of the error around that, in ppm."""

    mz: list[float]
    shift_ppm: list[float]
    scale_ppm: list[float]
    jumps: list[MassJump] = Field([])
    """These are taken out first."""

    def without_jumps(self, table: str, mz: Floats, rt: Floats) -> Floats:
        for jump in self.jumps:
            mz = jump.undone(mz, rt) if jump.table == table else mz
        return mz


class Tails(Record):
    """The degrees of freedom of each error's t distribution; fewer is heavier."""

    rt: float
    mass: float
    abundance: float


class AutoModel(Record):
    """The RT map, the mass calibration, and how far abundance agrees."""

    method: Literal["auto"] = "auto"
    rt: RtMap
    mass: MassMap
    abundance_scale: float
    """The error between partners' log abundances, over the spread within a table; 0 if a
    table has none that differ."""
    tails: Tails

    def project(self, rt: Floats) -> pd.DataFrame:
        """Map X's RTs onto Y's run, with a 95% prediction interval.

        Before the first match and after the last, the map is `extrapolated` at its mean slope,
        though never below 0.
        """
        slope, beyond = self._extrapolation(rt)
        doubt = _DOUBT_PER_MINUTE_BEYOND * np.abs(slope * beyond)
        lower, upper = (self._along(line, rt) for line in (self.rt.lower, self.rt.upper))
        values = (rt, self.projected(rt), np.maximum(lower - doubt, 0), upper + doubt, beyond != 0)
        return pd.DataFrame(dict(zip(PROJECTION_COLUMNS, values, strict=True)))

    def projected(self, rt: Floats) -> Floats:
        """`project` without the interval."""
        return self._along(self.rt.rt_y, rt)

    def _along(self, line: list[float], rt: Floats) -> Floats:
        slope, beyond = self._extrapolation(rt)
        return np.asarray(np.maximum(np.interp(rt, self.rt.rt_x, line) + slope * beyond, 0))

    def _extrapolation(self, rt: Floats) -> tuple[float, Floats]:
        points = self.rt
        slope = (points.rt_y[-1] - points.rt_y[0]) / max(points.rt_x[-1] - points.rt_x[0], 1e-9)
        return slope, rt - np.clip(rt, points.rt_x[0], points.rt_x[-1])

    def calibrated(self, mz: Floats, rt: Floats | None = None) -> Floats:
        """X's m/z values as Y would measure them. With their RTs, X's jumps are undone too."""
        mz = mz if rt is None else self.mass.without_jumps("x", mz, rt)
        return mz * np.exp(1e-6 * np.interp(mz, self.mass.mz, self.mass.shift_ppm))
