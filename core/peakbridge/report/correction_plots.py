"""The plots of a correction. They show no text of the user's: batches go by their numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.correction.metrics import WORSE_BY
from peakbridge.operations.result import Components, ExampleFit, PerSample
from peakbridge.report.charts.chart import Chart, ColourKey, Panel
from peakbridge.report.charts.colours import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    SKY,
    VERMILION,
    VIRIDIS,
)
from peakbridge.report.charts.marks import DASHED, Crosses, Labels, Line, Mark, Points, Rules
from peakbridge.report.charts.scales import Axis

_ROLES = {
    "study": ("study", GREY),
    "held_out": ("held out", GREEN),
    "dilution": ("dilution series", ORANGE),
    "qc": ("QC", BLUE),
}
_BATCH_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY, PINK)
_MOST_NUMBERED_BATCHES = 20
_WHEN = ("before", "after")


@dataclass(frozen=True, eq=False)
class Run:
    """The samples of an analysis, batch after batch in the order of injection."""

    samples: pd.DataFrame

    @cached_property
    def batch(self) -> Ints:
        """Each sample's, from 1, as in `stats.batches`."""
        return pd.factorize(self.samples["batch"], use_na_sentinel=False)[0] + 1

    @cached_property
    def position(self) -> Ints:
        order = self.samples["injection_order"].astype(float)
        order = order.fillna(order.groupby(self.batch).transform("median")).fillna(0)
        start = order.groupby(self.batch).transform("min")
        # Numbers that start anew in each batch say nothing of the batches' own order.
        start *= not order.duplicated().mean() > 0.25
        return np.argsort(np.lexsort(np.array([order, self.batch, start]))) + 1

    @cached_property
    def failed(self) -> Bools:
        return self.samples["flags"].str.contains("failed").to_numpy(dtype=bool)

    def sound(self, role: str) -> Bools:
        return (self.samples["role"] == role).to_numpy(dtype=bool) & ~self.failed


def total_signal(run: Run, totals: tuple[PerSample, PerSample]) -> Chart:
    both = []
    for signal in map(_numbers, totals):
        # Blanks are a hundred times fainter, and would flatten the rest.
        marks = _by_role(run, run.position, signal, ("study", "held_out", "dilution", "qc"))
        if run.failed.any():
            lowest = signal[signal > 0].min(initial=np.inf)
            height = np.fmax(signal, lowest)[run.failed]
            marks.append(Crosses(run.position[run.failed], height, VERMILION, "failed", size=9))
        both.append(marks)
    return _along_run(run, "Total signal", both, height=340)


def example_fit(run: Run, fit: ExampleFit) -> Chart:
    before, after = (
        _by_role(run, run.position, _numbers(values), ("study", "held_out", "qc"))
        for values in (fit.measured, fit.corrected)
    )
    # At a QC the trend left that QC out and lies off the curve, so only study samples trace it.
    trend = np.where(run.sound("study"), _numbers(fit.trend), np.nan)
    for batch in np.unique(run.batch):
        own = np.flatnonzero((run.batch == batch) & np.isfinite(trend))
        own = own[np.argsort(run.position[own])]
        before.append(Line(run.position[own], trend[own], VERMILION, "trend"))
    return _along_run(run, "Abundance", [before, after], height=260)


def components(run: Run, both: tuple[Components, Components], by: str) -> Chart:
    """`by` is `batch` or `type`."""
    panels = []
    for when, one in zip(_WHEN, both, strict=True):
        x, y = _numbers(one.first), _numbers(one.second)
        marks, key = (
            _by_batch(run, x, y)
            if by == "batch"
            else (_by_role(run, x, y, ("study", "held_out", "qc")), None)
        )
        first, second = (f"({share:.0%})" for share in one.explained[:2])
        panels.append(Panel(Axis(f"PC1 {when} {first}"), Axis(f"PC2 {second}"), marks, key))
    return Chart(panels, height=340, shared_legend=True)


def before_and_after(results: pd.DataFrame, metric: str, label: str, limit: float) -> Chart:
    """The share of features at or under each value of the metric."""
    both = [results[f"{metric}_{when}"].dropna().to_numpy() for when in _WHEN]
    reach = max(1.2 * limit, *(np.quantile(values, 0.9) for values in both if len(values)))
    grid = np.linspace(0, min(reach, 5 * limit), 200)
    marks = []
    for values, when, colour in zip(both, _WHEN, (GREY, BLUE), strict=True):
        share = 100 * np.searchsorted(np.sort(values), grid, side="right") / max(len(values), 1)
        marks.append(Line(grid, share, colour, when, width=2.7))
    marks.append(Rules([limit], [], INK, "default limit", width=1.1, dashes=DASHED))
    y = Axis("Features at or below (%)", (0, 101))
    return Chart([Panel(Axis(label, (0, grid[-1])), y, marks)])


def change_by_feature(results: pd.DataFrame) -> Chart:
    judged = results.dropna(subset="rsd_change")
    before, after = (judged[f"rsd_{when}"].clip(lower=1e-3) for when in _WHEN)
    worse = judged["rsd_change"] > WORSE_BY
    ends = min(before.min(), after.min()) / 1.2, max(before.max(), after.max()) * 1.2
    marks = [
        Points(before[~worse], after[~worse], BLUE, "better or alike", among=len(judged)),
        Points(before[worse], after[worse], VERMILION, "worse", among=len(judged)),
        Line(ends, ends, width=1.1),
    ]
    x, y = (Axis(f"RSD {when}", ends, "log") for when in _WHEN)
    return Chart([Panel(x, y, marks)])


def _along_run(run: Run, quantity: str, both: Sequence[list[Mark]], height: float) -> Chart:
    """The marks before and after on one log scale, with the batches set apart."""
    spans = pd.Series(run.position).groupby(run.batch).agg(["min", "max"])
    batches: list[Mark] = [Rules(np.sort(spans["min"])[1:] - 0.5, [], GREY, width=0.7)]
    if 1 < len(spans) <= _MOST_NUMBERED_BATCHES:
        batches.append(Labels(spans.mean(axis=1), [], texts=list(map(str, spans.index))))
    panels = [
        Panel(
            Axis(f"Injection, {when}", (0, len(run.samples) + 1), "whole", grid=False),
            Axis(label, kind="log"),
            [*marks, *batches],
        )
        for when, label, marks in zip(_WHEN, (quantity, ""), both, strict=True)
    ]
    return Chart(panels, height, shared_y=True, shared_legend=True)


def _by_role(run: Run, x: Floats | Ints, y: Floats, roles: tuple[str, ...]) -> list[Mark]:
    marks: list[Mark] = []
    for role in roles:
        if (own := run.sound(role) & np.isfinite(y)).any():
            label, colour = _ROLES[role]
            marks.append(Points(x[own], y[own], colour, label, among=len(x)))
    return marks


def _by_batch(run: Run, x: Floats, y: Floats) -> tuple[list[Mark], ColourKey | None]:
    """A few batches are each in the legend, and more take their colours from a gradient."""
    last = run.batch.max()
    are_few = last <= len(_BATCH_COLOURS)
    marks: list[Mark] = []
    for batch in range(1, last + 1):
        colour = _BATCH_COLOURS[batch - 1] if are_few else VIRIDIS.at((batch - 1) / (last - 1))
        own, label = run.batch == batch, f"batch {batch}" if are_few else ""
        marks.append(Points(x[own], y[own], colour, label, among=len(x)))
    return marks, None if are_few else ColourKey("batch 1", VIRIDIS, f"batch {last}")


def _numbers(figures: PerSample) -> Floats:
    return np.array(figures, dtype=np.float64)
