"""The plots of all datasets together."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from peakbridge.alignment.auto.pairs import ppm_between
from peakbridge.arrays import Floats
from peakbridge.report.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    WHITE,
    colour_key,
    count_on_log_scale,
    legend,
    panels,
    whole_numbers,
)
from peakbridge.report.plot_data import AlignmentData, running_median

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ANNOTATED = 6
_LINE_STYLES = ((BLUE, "solid"), (ORANGE, "dashed"), (GREEN, "dashdot"), (VERMILION, "dotted"))


def overlap(figure: Figure, data: AlignmentData) -> None:
    [axes] = panels(figure, ("Also in dataset", "Features of dataset"))
    count = data.dataset_count
    held = (data.alignment.consensus.aligned().rows(count) > 0).astype(np.float32)
    shared = (held.T @ held).round()
    sizes = np.array([len(table.features) for table in data.alignment.tables])
    np.fill_diagonal(shared, sizes)
    shares = shared / np.maximum(sizes, 1)[:, None]
    extent = 0.5, count + 0.5, count + 0.5, 0.5
    axes.imshow(
        shares, "Blues", vmin=0, vmax=1, extent=extent, aspect="auto", interpolation="nearest"
    )
    if count <= _MOST_ANNOTATED:
        for (row, column), features in np.ndenumerate(shared):
            colour = WHITE if shares[row, column] > 0.6 else INK
            axes.text(column + 1, row + 1, f"{features:,.0f}", c=colour, ha="center", va="center")
    whole_numbers(axes.xaxis)
    whole_numbers(axes.yaxis)
    colour_key(axes, "0%", "Blues", "100% of the row's features")


def coverage(figure: Figure, data: AlignmentData) -> None:
    [axes] = panels(figure, ("Datasets that hold the feature", "Merged features (log scale)"))
    count, stats = data.dataset_count, data.alignment.stats
    sizes, lines = np.arange(1, count + 1), np.array(stats["lines_by_datasets"])
    shown = sizes >= stats["fewest_datasets"]
    count_on_log_scale(axes, lines.max())
    for chosen, colour, label in (shown, BLUE, "in the table"), (~shown, GREY, "left out"):
        if chosen.any():
            axes.bar(sizes[chosen], lines[chosen], color=colour, label=label)
    axes.set_xlim(0.4, count + 0.6)
    whole_numbers(axes.xaxis)
    legend(axes)


def rt_drift(figure: Figure, data: AlignmentData) -> None:
    [axes] = panels(figure, ("Consensus RT (min)", "RT less consensus RT (min)"))
    rt, own = (data.members[name].to_numpy() for name in ("rt", "own_rt"))
    _drifts(axes, data, rt, own - rt)


def mass_drift(figure: Figure, data: AlignmentData) -> None:
    [axes] = panels(figure, ("Consensus m/z", "m/z less consensus m/z (ppm)"))
    mz, own = (data.members[name].to_numpy() for name in ("mz", "own_mz"))
    _drifts(axes, data, mz, ppm_between(mz, own))


def _drifts(axes: Axes, data: AlignmentData, along: Floats, shift: Floats) -> None:
    """Draw a line per dataset. Of many, only those that drift most are named."""
    dataset = data.members["dataset"].to_numpy()
    trends = {
        n: running_median(along[dataset == n], shift[dataset == n]) for n in np.unique(dataset)
    }
    by_size = sorted(trends, key=lambda number: -np.abs(trends[number][1]).mean())
    most_named = len(trends) if len(trends) <= len(_LINE_STYLES) else len(_LINE_STYLES) - 1
    for n in by_size[most_named:]:
        axes.plot(*trends[n], GREY, linewidth=1, label="others")
    for n, (colour, dashes) in zip(sorted(by_size[:most_named]), _LINE_STYLES, strict=False):
        axes.plot(*trends[n], colour, linestyle=dashes, label=f"dataset {n}")
    legend(axes)
