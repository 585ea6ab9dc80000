"""The plots of a correction. They show no text of the user's: batches go by their numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.correction.metrics import WORSE_BY
from peakbridge.operations.result import Components, ExampleFit, PerSample
from peakbridge.report.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    VERMILION,
    WIDTH,
    cloud,
    legend,
    new_axes,
    new_figure,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROLES = {
    "study": ("study", GREY),
    "held_out": ("held out", GREEN),
    "dilution": ("dilution series", ORANGE),
    "qc": ("QC", BLUE),
}
_BATCH_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY, "#CC79A7")
_MOST_NUMBERED_BATCHES = 20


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


def total_signal(run: Run, totals: tuple[PerSample, PerSample]) -> "Axes":
    panels = _two_panels(["Injection, before", "Injection, after"], ["Total signal", ""])
    for axes, signal in zip(panels, map(_numbers, totals), strict=True):
        # Blanks are a hundred times fainter, and would flatten the rest.
        _along_run(axes, run, signal, ("study", "held_out", "dilution", "qc"))
        if run.failed.any():
            lowest = signal[signal > 0].min(initial=np.inf)
            height = np.fmax(signal, lowest)[run.failed]
            style: dict[str, Any] = {"color": VERMILION, "markersize": 7, "markeredgewidth": 1.8}
            axes.plot(run.position[run.failed], height, "x", label="failed", **style)
    return _on_one_log_scale(panels)


def example_fit(run: Run, fit: ExampleFit) -> "Axes":
    panels = _two_panels(["Injection, before", "Injection, after"], ["Abundance", ""], 2.6)
    for axes, values in zip(panels, (fit.measured, fit.corrected), strict=True):
        _along_run(axes, run, _numbers(values), ("study", "held_out", "qc"))
    # At a QC the trend left that QC out and lies off the curve, so only study samples trace it.
    trend = np.where(run.sound("study"), _numbers(fit.trend), np.nan)
    for batch in np.unique(run.batch):
        own = np.flatnonzero((run.batch == batch) & np.isfinite(trend))
        own = own[np.argsort(run.position[own])]
        label = "trend" if batch == 1 else None
        panels[0].plot(run.position[own], trend[own], color=VERMILION, linewidth=1.4, label=label)
    return _on_one_log_scale(panels)


def components(run: Run, both: tuple[Components, Components], by: str) -> "Axes":
    """`by` is `batch` or `type`."""
    panels = _two_panels(
        [
            f"PC1 {when} ({one.explained[0]:.0%})"
            for when, one in zip(("before", "after"), both, strict=True)
        ],
        [f"PC2 ({one.explained[1]:.0%})" for one in both],
    )
    for axes, one in zip(panels, both, strict=True):
        x, y = _numbers(one.first), _numbers(one.second)
        if by == "type":
            _by_role(axes, run, x, y, ("study", "held_out", "qc"))
        elif run.batch.max() <= len(_BATCH_COLOURS):
            for batch, colour in enumerate(_BATCH_COLOURS[: run.batch.max()], 1):
                own = run.batch == batch
                cloud(axes, x[own], y[own], colour, f"batch {batch}", len(x))
        else:
            points = axes.scatter(
                x, y, 14, run.batch, cmap="viridis", linewidths=0, rasterized=True
            )
    if by == "type" or run.batch.max() <= len(_BATCH_COLOURS):
        legend(panels[0])
    else:
        ends = [1, int(run.batch.max())]
        place = panels[0].inset_axes((0.12, 1.04, 0.3, 0.035))
        bar = panels[0].figure.colorbar(points, place, orientation="horizontal", ticks=[])
        for x_at, end, side in zip((-0.04, 1.04), ends, ("right", "left"), strict=True):
            where: dict[str, Any] = {"transform": bar.ax.transAxes, "ha": side, "va": "center"}
            bar.ax.text(x_at, 0.4, f"batch {end}", fontsize=8.5, color=INK, **where)
    return panels[0]


def before_and_after(results: pd.DataFrame, metric: str, label: str, limit: float) -> "Axes":
    """The share of features at or under each value of the metric."""
    axes = new_axes(label, "Features at or below (%)")
    both = [results[f"{metric}_{when}"].dropna().to_numpy() for when in ("before", "after")]
    reach = max(1.2 * limit, *(np.quantile(values, 0.9) for values in both if len(values)))
    grid = np.linspace(0, min(reach, 5 * limit), 200)
    for values, when, colour in zip(both, ("before", "after"), (GREY, BLUE), strict=True):
        share = 100 * np.searchsorted(np.sort(values), grid, side="right") / max(len(values), 1)
        axes.plot(grid, share, color=colour, linewidth=2, label=when)
    axes.axvline(limit, color=INK, linewidth=0.8, linestyle="--", label="default limit")
    axes.set(xlim=(0, grid[-1]), ylim=(0, 101))
    legend(axes)
    return axes


def change_by_feature(results: pd.DataFrame) -> "Axes":
    axes = new_axes("RSD before", "RSD after")
    judged = results.dropna(subset="rsd_change")
    before, after = (judged[f"rsd_{when}"].clip(lower=1e-3) for when in ("before", "after"))
    worse = judged["rsd_change"] > WORSE_BY
    cloud(axes, before[~worse], after[~worse], BLUE, "better or alike", len(judged))
    cloud(axes, before[worse], after[worse], VERMILION, "worse", len(judged))
    ends = min(before.min(), after.min()) / 1.2, max(before.max(), after.max()) * 1.2
    axes.plot(ends, ends, color=INK, linewidth=0.8)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    for axis in (axes.xaxis, axes.yaxis):
        _plain_log_ticks(axis, *ends)
    legend(axes)
    return axes


def _two_panels(x_labels: list[str], y_labels: list[str], height: float = 3.4) -> list["Axes"]:
    figure = new_figure(2 * WIDTH, height)
    return [
        new_axes(x_labels[0], y_labels[0], figure, right=WIDTH + 0.15),
        new_axes(x_labels[1], y_labels[1], figure, left=WIDTH + 0.78),
    ]


def _along_run(axes: "Axes", run: Run, values: Floats, roles: tuple[str, ...]) -> None:
    _by_role(axes, run, run.position, np.where(values > 0, values, np.nan), roles)
    spans = pd.Series(run.position).groupby(run.batch).agg(["min", "max"])
    axes.set_xlim(0, len(values) + 1)
    axes.grid(visible=False, axis="x")
    if len(spans) > 1:
        frame = axes.get_xaxis_transform()
        axes.vlines(np.sort(spans["min"])[1:] - 0.5, 0, 1, GREY, linewidth=0.5, transform=frame)
        for batch, middle in (
            spans.mean(axis=1).items() if len(spans) <= _MOST_NUMBERED_BATCHES else ()
        ):
            axes.text(
                middle,
                0.01,
                str(batch),
                transform=frame,
                ha="center",
                va="bottom",
                fontsize=8,
                color=INK,
            )


def _by_role(axes: "Axes", run: Run, x: Floats | Ints, y: Floats, roles: tuple[str, ...]) -> None:
    for role in roles:
        if (own := run.sound(role) & np.isfinite(y)).any():
            label, colour = _ROLES[role]
            cloud(axes, x[own], y[own], colour, label, len(x))


def _on_one_log_scale(panels: list["Axes"]) -> "Axes":
    heights = np.concatenate(
        [[], *(np.ravel(line.get_ydata()) for axes in panels for line in axes.lines)]
    )
    heights = heights[(heights > 0) & np.isfinite(heights)]
    low, high = (heights.min(), heights.max()) if len(heights) else (1, 1)
    margin = max(high / low, 1.5) ** 0.1
    for axes in panels:
        axes.set_ylim(low / margin, high * margin)
        axes.set_yscale("log")
        _plain_log_ticks(axes.yaxis, low / margin, high * margin)
    legend(panels[0])
    return panels[0]


def _plain_log_ticks(axis: Any, low: float, high: float) -> None:
    """matplotlib's own are few on a short axis, and set as formulas, which is slow."""
    from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator

    steps = (1,) if high / low > 200 else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps) if high / low > 8 else MaxNLocator(5))
    axis.set_major_formatter(EngFormatter(sep="") if high > 1000 else "{x:g}")
    axis.set_minor_locator(NullLocator())


def _numbers(figures: PerSample) -> Floats:
    return np.array(figures, dtype=np.float64)
