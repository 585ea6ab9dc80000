"""The unit of a file's retention times.

The unit is taken from the first of these that tells:

1. The option `rt_unit`.
2. The header, as in `RT [min]`, `rt_s`, `RT (h)` or `RT (ms)`.
3. The convention of the file's format.
4. The values, which are seconds if they run past 100 or start after 30. This guess gets a warning
   if both units would give a plausible run, or neither would.

A run of over 240 minutes or under 60 seconds is implausible. It gets a warning and overrules a
convention, even mzTab-M's, since one release of MS-DIAL writes minutes there. An alignment warns
when one run is over 20 times as long as another.
"""

from collections.abc import Sequence

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.spellings import unit_in_name
from peakbridge.tables.options import RtUnit
from peakbridge.tables.table import FeatureTable

PER_MINUTE = {"minutes": 1, "seconds": 60, "hours": 1 / 60, "milliseconds": 60_000}
_SUSPICIOUS_RATIO = 20
_LIKELY_SECONDS_ABOVE = 100
_LATEST_FIRST_MINUTE = 30
_LONGEST_RUN_MINUTES = 240
_SHORTEST_RUN_MINUTES = 1


def find_rt_unit(
    rt: Floats, layout: Layout, column: str, option: RtUnit | None
) -> tuple[RtUnit, str | None]:
    """The unit, from the option, the header, the format or else the values; and any warning.

    Implausible values overrule a format's convention, but not a unit that was stated.
    """
    end = _end_of_run(rt)
    span = f"RTs run from {rt.min():.4g} to {rt.max():.4g}"
    likely: RtUnit = "seconds" if end > _LIKELY_SECONDS_ABOVE else "minutes"
    stated = option or (None if layout.format.fixed_header else unit_in_name(column))
    unit = stated or layout.format.rt_unit
    if unit is None:
        if rt.min() > _LATEST_FIRST_MINUTE and _is_possible(end, "seconds"):
            likely = "seconds"
        readings = [each for each in ("minutes", "seconds") if _is_possible(end, each)]
        if readings == [likely]:
            return likely, None
        return likely, (
            f"The file does not state its RT unit. {span}, so {likely} is a guess. {_cure(likely)}"
        )
    if unit == likely:
        return unit, None
    is_possible = _is_possible(end, unit)
    if stated:
        doubt = f"{span} and were read as {unit}, as stated, which is implausible. {_cure(unit)}"
        return unit, None if is_possible else doubt
    if is_possible:
        return unit, f"{span}, an unusual run in this format's {unit}. {_cure(unit)}"
    return likely, (
        f"{span}, which is implausible in this format's usual {unit}, so they were read as "
        f"{likely}. {_cure(likely)}"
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


def _is_possible(end: float, unit: str) -> bool:
    return _SHORTEST_RUN_MINUTES <= end / PER_MINUTE[unit] <= _LONGEST_RUN_MINUTES


def _cure(taken: RtUnit) -> str:
    other = "seconds" if taken == "minutes" else "minutes"
    return f'If they are {other}, set `rt_unit` to "{other}".'


def _end_of_run(rt: Floats) -> float:
    """Nearly the last RT, so that a stray value decides nothing."""
    return float(np.quantile(rt, 0.99, method="nearest"))
