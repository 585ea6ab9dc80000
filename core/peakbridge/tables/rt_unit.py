"""Minutes or seconds."""

from collections.abc import Sequence

import numpy as np

from peakbridge.tables.table import FeatureTable

_SUSPICIOUS_RATIO = 20


def rt_scale_warning(tables: Sequence[FeatureTable]) -> str | None:
    """A warning when one run seems about sixty times as long as another."""
    ends = [float(np.quantile(table.features.rt, 0.99)) for table in tables]
    short, long = int(np.argmin(ends)), int(np.argmax(ends))
    if ends[long] <= _SUSPICIOUS_RATIO * ends[short]:
        return None
    return (
        f"Retention times reach {ends[long]:.4g} minutes in {tables[long].name!r} but "
        f"{ends[short]:.4g} in {tables[short].name!r}, as if seconds had been taken for minutes "
        "or the reverse. Check each table's `rt_unit`."
    )
