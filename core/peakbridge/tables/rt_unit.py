"""Minutes or seconds."""

from collections.abc import Sequence

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.spellings import unit_in_name
from peakbridge.tables.options import RtUnit
from peakbridge.tables.table import FeatureTable

_SUSPICIOUS_RATIO = 20
_LIKELY_SECONDS_ABOVE = 100
_LONGEST_RUN_MINUTES = 240
_SHORTEST_RUN_SECONDS = 60


def find_rt_unit(
    rt: Floats, layout: Layout, column: str, option: RtUnit | None
) -> tuple[RtUnit, str | None]:
    """The unit, from the option, the header, the format or else the values; and any warning.

    Implausible values overrule a format's convention, but not a unit that was stated.
    """
    end = _end_of_run(rt)
    span = f"RTs run from {rt.min():.4g} to {rt.max():.4g}"
    in_header = unit_in_name(column)
    unit = option or in_header or layout.format.rt_unit
    if unit is None:
        unit = "seconds" if end > _LIKELY_SECONDS_ABOVE else "minutes"
        return unit, (
            f"The file does not state its RT unit. {span}, so {unit} is a guess; "
            "set `rt_unit` to be sure."
        )
    if end <= _LONGEST_RUN_MINUTES if unit == "minutes" else end >= _SHORTEST_RUN_SECONDS:
        return unit, None
    other: RtUnit = "seconds" if unit == "minutes" else "minutes"
    if option or (in_header and not layout.rt_unit_is_doubtful):
        return unit, (
            f"{span} and were read as {unit}, as stated, which is implausible. "
            f"If they are {other}, set `rt_unit`."
        )
    return other, (
        f"{span}, which is implausible in this format's usual {unit}, so they were read as "
        f"{other}. Set `rt_unit` to be sure."
    )


def rt_scale_warning(tables: Sequence[FeatureTable]) -> str | None:
    """A warning when one run seems about sixty times as long as another."""
    ends = [_end_of_run(table.features.rt) for table in tables]
    short, long = int(np.argmin(ends)), int(np.argmax(ends))
    if ends[long] <= _SUSPICIOUS_RATIO * ends[short]:
        return None
    return (
        f"Retention times reach {ends[long]:.4g} minutes in {tables[long].name!r} but "
        f"{ends[short]:.4g} in {tables[short].name!r}, as if seconds had been taken for minutes "
        "or the reverse. Check each table's `rt_unit`."
    )


def _end_of_run(rt: Floats) -> float:
    """Nearly the last RT, so that a stray value decides nothing."""
    return float(np.quantile(rt, 0.99, method="nearest"))
