"""The plots of all datasets together."""

from typing import TYPE_CHECKING

import numpy as np

from peakbridge.alignment.auto.pairs import ppm_between
from peakbridge.arrays import Floats
from peakbridge.report.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    TEXT,
    VERMILION,
    count_by_decades,
    legend,
    new_axes,
)
from peakbridge.report.subject import Subject
from peakbridge.report.trend import running_median

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ANNOTATED = 6
_LINE_STYLES = ((BLUE, "-"), (ORANGE, "--"), (GREEN, "-."), (VERMILION, ":"))


def overlap(subject: Subject) -> "Axes":
    count = subject.dataset_count
    held = (subject.alignment.consensus.aligned().rows(count) > 0).astype(np.float32)
    shared = (held.T @ held).round()
    sizes = np.array([len(table.features) for table in subject.alignment.tables])
    np.fill_diagonal(shared, sizes)
    percent = 100 * shared / np.maximum(sizes, 1)[:, None]
    axes = new_axes("Also in dataset", "Features of dataset", right=1.0)
    edges = (0.5, count + 0.5, count + 0.5, 0.5)
    image = axes.imshow(
        percent, "Blues", vmin=0, vmax=100, extent=edges, aspect="auto", interpolation="none"
    )
    axes.grid(False)
    axes.locator_params(integer=True, nbins=10)
    bar = axes.figure.colorbar(image, axes.inset_axes((1.03, 0, 0.035, 1)))
    bar.set_label("Share of the row's features (%)", **TEXT)
    bar.ax.tick_params(color=GREY, labelcolor=INK, labelsize=8.5)
    bar.ax.spines[:].set_visible(False)
    for row, column in np.ndindex(shared.shape) if count <= _MOST_ANNOTATED else ():
        colour = "white" if percent[row, column] > 60 else INK
        text = f"{shared[row, column]:,.0f}"
        axes.text(column + 1, row + 1, text, ha="center", va="center", color=colour, fontsize=9)
    return axes


def coverage(subject: Subject) -> "Axes":
    count, alignment = subject.dataset_count, subject.alignment
    axes = new_axes("Datasets that hold the feature", "Merged features (log scale)", left=0.88)
    sizes = np.arange(1, count + 1)
    lines = np.array(alignment.stats["lines_by_datasets"])
    shown = sizes >= alignment.stats["fewest_datasets"]
    for chosen, colour, label in (shown, BLUE, "in the table"), (~shown, GREY, "left out"):
        if chosen.any():
            axes.bar(sizes[chosen], lines[chosen], 0.8, color=colour, label=label)
    axes.locator_params("x", integer=True)
    axes.set_xlim(0.4, count + 0.6)
    count_by_decades(axes, lines.max())
    axes.grid(False, axis="x")
    legend(axes)
    return axes


def rt_drift(subject: Subject) -> "Axes":
    axes = new_axes("Consensus RT (min)", "RT less consensus RT (min)", left=0.88)
    rt, own = (subject.members[name].to_numpy() for name in ("rt", "own_rt"))
    return _drifts(axes, subject, rt, own - rt)


def mass_drift(subject: Subject) -> "Axes":
    axes = new_axes("Consensus m/z", "m/z less consensus m/z (ppm)", left=0.88)
    mz, own = (subject.members[name].to_numpy() for name in ("mz", "own_mz"))
    return _drifts(axes, subject, mz, ppm_between(mz, own))


def _drifts(axes: "Axes", subject: Subject, along: Floats, shift: Floats) -> "Axes":
    """A line per dataset. Of many, only those that drift most are named."""
    dataset = subject.members["dataset"].to_numpy()
    trends = {
        n: running_median(along[dataset == n], shift[dataset == n]) for n in np.unique(dataset)
    }
    by_size = sorted(trends, key=lambda number: -np.abs(trends[number][1]).mean())
    most_named = len(trends) if len(trends) <= len(_LINE_STYLES) else len(_LINE_STYLES) - 1
    for number, (colour, dashes) in zip(sorted(by_size[:most_named]), _LINE_STYLES, strict=False):
        label = f"dataset {number}"
        axes.plot(*trends[number], color=colour, linestyle=dashes, label=label, zorder=3)
    for place, number in enumerate(by_size[most_named:]):
        axes.plot(*trends[number], color=GREY, linewidth=0.7, label=None if place else "others")
    if trends:
        legend(axes)
    return axes
