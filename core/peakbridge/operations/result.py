"""What an analysis of a table gives."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from peakbridge.alignment.results.verdict import Reason, Verdict
from peakbridge.arrays import Floats
from peakbridge.arrays.matrices import row_median
from peakbridge.display import Displayed
from peakbridge.parameters import Parameters
from peakbridge.records import Record
from peakbridge.tables.features import Features
from peakbridge.tables.table import FeatureTable


class AnalysisQuality(Record):
    """How far a correction or a quality check can be trusted. The figures are in `stats`."""

    verdict: Verdict
    reasons: list[Reason]

    @classmethod
    def of(cls, doubts: list[Reason], failures: list[Reason]) -> Self:
        verdict: Verdict = "failed" if failures else "doubtful" if doubts else "good"
        return cls(verdict=verdict, reasons=failures + doubts)


PerSample = list[float | None]


class Components(Record):
    """The samples on the first two principal components; none for one that was left out."""

    first: PerSample
    second: PerSample
    explained: tuple[float, float]


class ExampleFit(Record):
    """One feature along the run."""

    label: str
    row: int
    measured: PerSample
    """After any normalisation."""
    trend: PerSample
    corrected: PerSample


class Diagnostics(Record):
    """What the report of a correction draws, so that it needs neither table."""

    total_signal: tuple[PerSample, PerSample]
    """Before and after."""
    components: tuple[Components, Components] | None
    fits: list[ExampleFit]


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Displayed):
    """The outcome of one operation. The table that it read is unchanged."""

    params: Parameters
    """The parameters, with the defaults filled in."""
    results: pd.DataFrame
    """A line per feature, hit or edge. A feature goes by its `row`, which in a merged table is its
    `feature_id`."""
    stats: dict[str, Any]
    """Counts and figures over all features."""
    warnings: list[str]
    """What you should know, although it does not lower the verdict."""
    table: FeatureTable | None = None
    """The new table, if the operation makes one. Features keep their `row`."""
    timings: dict[str, float] = field(default_factory=dict)
    quality: AnalysisQuality | None = None
    """The verdict of a correction or a quality check."""
    samples: pd.DataFrame | None = None
    """Of those two: a line per sample, with its role, its flags and the sheet's columns."""
    diagnostics: Diagnostics | None = None
    imputed: pd.DataFrame | None = None
    """With `impute`: true for each cell of `table.abundances` that was not measured."""

    def _facts(self) -> dict[str, Any]:
        verdict = {"verdict": self.quality.verdict} if self.quality else {}
        operation = getattr(self.params, "operation", None)
        return {"operation": operation, **verdict, "results": len(self.results)}

    def _remarks(self) -> list[str]:
        reasons = self.quality.reasons if self.quality else []
        return list(dict.fromkeys([*(reason.message for reason in reasons), *self.warnings]))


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


def some_names(names: list[str], most: int = 5) -> str:
    """A list short enough for a message."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
