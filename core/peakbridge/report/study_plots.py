"""The plots of all datasets together."""

import numpy as np

from peakbridge.alignment.auto.pairs import ppm_between
from peakbridge.arrays import Floats
from peakbridge.report.charts.chart import Chart, ColourKey, Panel
from peakbridge.report.charts.colours import BLUE, BLUES, GREEN, GREY, INK, ORANGE, VERMILION, WHITE
from peakbridge.report.charts.marks import (
    DASH_DOTTED,
    DASHED,
    DOTTED,
    Bars,
    Cells,
    Labels,
    Line,
    Mark,
)
from peakbridge.report.charts.scales import Axis, log_counts
from peakbridge.report.plot_data import AlignmentData
from peakbridge.report.trend import running_median

_MOST_ANNOTATED = 6
_LINE_STYLES = ((BLUE, ()), (ORANGE, DASHED), (GREEN, DASH_DOTTED), (VERMILION, DOTTED))


def overlap(data: AlignmentData) -> Chart:
    count = data.dataset_count
    held = (data.alignment.consensus.aligned().rows(count) > 0).astype(np.float32)
    shared = (held.T @ held).round()
    sizes = np.array([len(table.features) for table in data.alignment.tables])
    np.fill_diagonal(shared, sizes)
    shares = shared / np.maximum(sizes, 1)[:, None]
    column, row = np.meshgrid(np.arange(count) + 1, np.arange(count) + 1)
    marks: list[Mark] = [Cells(column, row, shares=shares, gradient=BLUES)]
    if count <= _MOST_ANNOTATED:
        for own, colour in (shares > 0.6, WHITE), (shares <= 0.6, INK):
            texts = [f"{features:,.0f}" for features in shared[own]]
            marks.append(Labels(column[own], row[own], colour, texts=texts))
    x = Axis("Also in dataset", (0.5, count + 0.5), "whole", grid=False)
    y = Axis("Features of dataset", (count + 0.5, 0.5), "whole", grid=False)
    return Chart([Panel(x, y, marks, ColourKey("0%", BLUES, "100% of the row's features"))])


def coverage(data: AlignmentData) -> Chart:
    count, stats = data.dataset_count, data.alignment.stats
    sizes, lines = np.arange(1, count + 1), np.array(stats["lines_by_datasets"])
    shown = sizes >= stats["fewest_datasets"]
    marks = [
        Bars(sizes[chosen], lines[chosen], colour, label, width=0.8)
        for chosen, colour, label in ((shown, BLUE, "in the table"), (~shown, GREY, "left out"))
        if chosen.any()
    ]
    x = Axis("Datasets that hold the feature", (0.4, count + 0.6), "whole", grid=False)
    return Chart([Panel(x, log_counts("Merged features", lines.max()), marks)])


def rt_drift(data: AlignmentData) -> Chart:
    rt, own = (data.members[name].to_numpy() for name in ("rt", "own_rt"))
    lines = _drifts(data, rt, own - rt)
    return Chart([Panel(Axis("Consensus RT (min)"), Axis("RT less consensus RT (min)"), lines)])


def mass_drift(data: AlignmentData) -> Chart:
    mz, own = (data.members[name].to_numpy() for name in ("mz", "own_mz"))
    lines = _drifts(data, mz, ppm_between(mz, own))
    return Chart([Panel(Axis("Consensus m/z"), Axis("m/z less consensus m/z (ppm)"), lines)])


def _drifts(data: AlignmentData, along: Floats, shift: Floats) -> list[Line]:
    """A line per dataset. Of many, only those that drift most are named."""
    dataset = data.members["dataset"].to_numpy()
    trends = {
        n: running_median(along[dataset == n], shift[dataset == n]) for n in np.unique(dataset)
    }
    by_size = sorted(trends, key=lambda number: -np.abs(trends[number][1]).mean())
    most_named = len(trends) if len(trends) <= len(_LINE_STYLES) else len(_LINE_STYLES) - 1
    named = zip(sorted(by_size[:most_named]), _LINE_STYLES, strict=False)
    return [
        *(Line(*trends[n], GREY, "others", width=1) for n in by_size[most_named:]),
        *(Line(*trends[n], colour, f"dataset {n}", dashes=dashes) for n, (colour, dashes) in named),
    ]
