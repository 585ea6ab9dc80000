"""The plots of a correction. They show no text of the user's: batches go by their numbers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.correction.metrics import WORSE_BY
from peakbridge.operations.result import Components, ExampleFit, PerSample
from peakbridge.report.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    SKY,
    VERMILION,
    colour_key,
    crosses,
    legend,
    panels,
    points,
    whole_numbers,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
        """The number of each sample's batch, from 1, as in `stats.batches`."""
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


def total_signal(figure: Figure, run: Run, totals: tuple[PerSample, PerSample]) -> None:
    both = _along_run(figure, run, "Total signal", height=340)
    for axes, signal in zip(both, map(_positive, totals), strict=True):
        # Blanks are a hundred times fainter, and would flatten the rest.
        _by_role(axes, run, run.position, signal, ("study", "held_out", "dilution", "qc"))
        if run.failed.any():
            height = np.fmax(signal, np.fmin.reduce(signal))[run.failed]
            crosses(axes, run.position[run.failed], height, "failed", size=9)
    legend(both[0])


def example_fit(figure: Figure, run: Run, fit: ExampleFit) -> None:
    before, after = _along_run(figure, run, "Abundance", height=260)
    for axes, values in (before, fit.measured), (after, fit.corrected):
        _by_role(axes, run, run.position, _positive(values), ("study", "held_out", "qc"))
    # At a QC the trend left that QC out and lies off the curve, so only study samples trace it.
    trend = np.where(run.sound("study"), _positive(fit.trend), np.nan)
    for batch in np.unique(run.batch):
        own = np.flatnonzero((run.batch == batch) & np.isfinite(trend))
        own = own[np.argsort(run.position[own])]
        before.plot(run.position[own], trend[own], VERMILION, label="trend")
    legend(before)


def components(figure: Figure, run: Run, both: tuple[Components, Components], by: str) -> None:
    """Show the first two principal components, coloured `by` the samples' `batch` or `type`."""
    labels = (
        (f"PC1 {when} ({one.explained[0]:.0%})", f"PC2 ({one.explained[1]:.0%})")
        for when, one in zip(_WHEN, both, strict=True)
    )
    before, after = panels(figure, *labels, height=340)
    for axes, one in zip((before, after), both, strict=True):
        x, y = _numbers(one.first), _numbers(one.second)
        if by == "batch":
            _by_batch(axes, run, x, y)
        else:
            _by_role(axes, run, x, y, ("study", "held_out", "qc"))
    if by == "batch" and run.batch.max() > len(_BATCH_COLOURS):
        colour_key(before, "batch 1", "viridis", f"batch {run.batch.max()}")
    else:
        legend(before)


def before_and_after(
    figure: Figure, results: pd.DataFrame, metric: str, label: str, limit: float
) -> None:
    """Show the share of features at or under each value of the metric."""
    [axes] = panels(figure, (label, "Features at or below (%)"))
    both = [results[f"{metric}_{when}"].dropna().to_numpy() for when in _WHEN]
    reach = max(1.2 * limit, *(np.quantile(values, 0.9) for values in both if len(values)))
    grid = np.linspace(0, min(reach, 5 * limit), 200)
    for values, when, colour in zip(both, _WHEN, (GREY, BLUE), strict=True):
        share = 100 * np.searchsorted(np.sort(values), grid, side="right") / max(len(values), 1)
        axes.plot(grid, share, colour, linewidth=2.7, label=when)
    axes.axvline(limit, color=INK, linewidth=1.1, linestyle="dashed", label="default limit")
    axes.set(xlim=(0, grid[-1]), ylim=(0, 101))
    legend(axes)


def change_by_feature(figure: Figure, results: pd.DataFrame) -> None:
    [axes] = panels(figure, ("RSD before", "RSD after"))
    judged = results.dropna(subset="rsd_change")
    before, after = (judged[f"rsd_{when}"].clip(lower=1e-3) for when in _WHEN)
    worse = judged["rsd_change"] > WORSE_BY
    points(axes, before[~worse], after[~worse], BLUE, "better or alike", among=len(judged))
    points(axes, before[worse], after[worse], VERMILION, "worse", among=len(judged))
    ends = min(before.min(), after.min()) / 1.2, max(before.max(), after.max()) * 1.2
    axes.plot(ends, ends, INK, linewidth=1.1)
    axes.set(xscale="log", yscale="log", xmargin=0, ymargin=0)
    legend(axes)


def _along_run(figure: Figure, run: Run, quantity: str, height: float) -> list[Axes]:
    """Make the panels for before and after, on one log scale, with the batches set apart."""
    labels = ("Injection, before", quantity), ("Injection, after", "")
    both = panels(figure, *labels, height=height, shared_y=True)
    spans = pd.Series(run.position).groupby(run.batch).agg(["min", "max"])
    for axes in both:
        axes.set(xlim=(0, len(run.samples) + 1), yscale="log", ymargin=0.1)
        whole_numbers(axes.xaxis)
        from_bottom = axes.get_xaxis_transform()
        starts = np.sort(spans["min"])[1:] - 0.5
        axes.vlines(starts, 0, 1, GREY, linewidth=0.7, transform=from_bottom)
        if 1 < len(spans) <= _MOST_NUMBERED_BATCHES:
            for batch, middle in spans.mean(axis=1).items():
                axes.text(middle, 0.02, str(batch), ha="center", transform=from_bottom)
    return both


def _by_role(axes: Axes, run: Run, x: Floats | Ints, y: Floats, roles: tuple[str, ...]) -> None:
    for role in roles:
        if (own := run.sound(role) & np.isfinite(y)).any():
            label, colour = _ROLES[role]
            points(axes, x[own], y[own], colour, label, among=len(x))


def _by_batch(axes: Axes, run: Run, x: Floats, y: Floats) -> None:
    """A few batches each have a colour of their own, and more take theirs from a gradient."""
    from matplotlib import colormaps

    last = run.batch.max()
    gradient = colormaps["viridis"](np.linspace(0, 1, last))
    for batch in range(1, last + 1):
        colour = _BATCH_COLOURS[batch - 1] if last <= len(_BATCH_COLOURS) else gradient[batch - 1]
        own = run.batch == batch
        points(axes, x[own], y[own], colour, f"batch {batch}", among=len(x))


def _positive(figures: PerSample) -> Floats:
    """The figures that have a place on a log scale, with NaN for the others."""
    numbers = _numbers(figures)
    return np.where(numbers > 0, numbers, np.nan)


def _numbers(figures: PerSample) -> Floats:
    return np.array(figures, dtype=np.float64)
