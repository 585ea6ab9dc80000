"""A table with retention indices or mobilities in place of its times, ready to be aligned."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from peakbridge.arrays import Floats
from peakbridge.chemistry.retention import effective_mobility, retention_index
from peakbridge.errors import ParameterError
from peakbridge.operations.derived_tables import derive_table
from peakbridge.operations.result import Analysis, feature_frame
from peakbridge.parameters import Parameters
from peakbridge.progress import Stages
from peakbridge.tables.table import FeatureTable

_Minutes = Annotated[float, Field(ge=0, le=1e6)]
_Figure = Annotated[float, Field(ge=-1e6, le=1e6)]


class IndexStandard(Parameters):
    """A compound whose retention index is known."""

    rt: _Minutes
    """Where it elutes in this run, in minutes."""
    index: _Figure
    """Its retention index."""


class IndexLadder(Parameters):
    standards: list[IndexStandard] = Field(min_length=2, max_length=1000)
    """The compounds between which indices are interpolated."""

    def convert(self, rt: Floats) -> Floats:
        times, indices = np.array([(one.rt, one.index) for one in self.standards]).T
        return retention_index(rt, times, indices)

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if (np.diff(self.convert(np.unique([one.rt for one in self.standards]))) <= 0).any():
            raise ValueError("a later standard must have a higher index; check the pairs")
        return self


class RetentionIndexParams(IndexLadder):
    """Retention indices, interpolated between standards. Features outside them are left out.

    The new table's `rt` holds the index. Align it only with tables on the same scale, and with the
    `auto` method, which assumes no unit.
    """

    operation: Literal["retention_index"] = "retention_index"
    """The kind of analysis."""


class MobilityMarker(Parameters):
    """A compound whose effective mobility is known."""

    time: _Minutes
    """Its migration time, in minutes."""
    mobility: _Figure
    """Its effective mobility, in mm² / kV / min."""


class MobilityScale(Parameters):
    markers: list[MobilityMarker] = Field(min_length=1, max_length=2)
    """Two markers, one of them of mobility 0; or one, with `voltage` and `length`."""
    ramp_time: _Minutes = 0
    """Minutes that the field takes to rise."""
    voltage: _Figure | None = None
    """The voltage in kV, which is negative for reversed polarity."""
    length: float | None = Field(None, gt=0, le=1e6)
    """The length of the capillary, in mm."""

    def convert(self, rt: Floats) -> Floats:
        times, mobilities = np.array([(one.time, one.mobility) for one in self.markers]).T
        field = {"voltage": self.voltage, "length": self.length}
        converted = effective_mobility(rt, times, mobilities, ramp_time=self.ramp_time, **field)
        return np.where((rt > self.ramp_time / 2) & np.isfinite(converted), converted, np.nan)

    @model_validator(mode="after")
    def _fixes_a_scale(self) -> Self:
        if np.isnan(self.convert(np.array([one.time for one in self.markers]))).any():
            raise ValueError("markers need different times, later than half the ramp time")
        return self


class MobilityParams(MobilityScale):
    """Migration times of capillary electrophoresis as effective mobilities.

    The new table's `rt` holds the mobility. Align it only with tables on the same scale, and with
    the `auto` method, which assumes no unit.
    """

    operation: Literal["mobility"] = "mobility"
    """The kind of analysis."""


def convert_times(
    table: FeatureTable, params: RetentionIndexParams | MobilityParams, stages: Stages
) -> Analysis:
    scale = params.operation.replace("_", " ")
    with stages.stage("conversion", 0.2):
        converted = params.convert(table.features.rt)
        keep = np.isfinite(converted)
        if not keep.any():
            raise ParameterError(
                f"No feature gets a {scale}: they elute from {table.features.rt.min():.4g} to "
                f"{table.features.rt.max():.4g} minutes. Give the standards' times in minutes too.",
                code="no_features",
            )
        note = f"`rt` holds the {scale}, not minutes. Align it only with tables on that scale."
        new_table = derive_table(table, f"by {scale}", keep=keep, rt=converted, note=note)
    stats = {"features": len(keep), "converted": int(keep.sum()), "left_out": int((~keep).sum())}
    warnings = [f"{stats['left_out']:,} features have no {scale} at their time and are left out."]
    results = feature_frame(table.features, converted=converted)
    return Analysis(params, results, stats, warnings if stats["left_out"] else [], new_table)
