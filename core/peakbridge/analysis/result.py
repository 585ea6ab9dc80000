"""What an analysis of a table gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats
from peakbridge.parameters import Parameters
from peakbridge.quality.metrics import row_median
from peakbridge.tables.features import Features
from peakbridge.tables.table import FeatureTable


@dataclass(frozen=True, eq=False)
class Analysis:
    """The outcome of one operation. The table that it read is unchanged."""

    params: Parameters
    """Effective: given again, they repeat the result."""
    results: pd.DataFrame
    """A line per feature, hit or edge. A feature goes by its `row`."""
    stats: dict[str, Any]
    warnings: list[str]
    table: FeatureTable | None = None
    """The new table, if the operation makes one. Features keep their `row`."""
    timings: dict[str, float] = field(default_factory=dict)


def feature_frame(features: Features, **columns: Any) -> pd.DataFrame:
    """What names each feature, followed by `columns`."""
    texts = {name: pd.array(getattr(features, name), dtype="str") for name in ("key", "id")}
    return pd.DataFrame(
        {"row": features.row, **texts, "mz": features.mz, "rt": features.rt, **columns}
    )


def median_figure(values: Floats) -> float | None:
    """The median of the finite values, in a form that JSON can hold."""
    finite = values[np.isfinite(values)]
    return float(row_median(finite)) if len(finite) else None


def some_names(names: list[str]) -> str:
    """A list short enough for a message."""
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
