"""The plots of one table's alignment onto another."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.pairs import ppm_between
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.results.alignment import project_through
from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.report.canvas import (
    BLUE,
    GREY,
    HEIGHT,
    INK,
    ORANGE,
    SKY,
    VERMILION,
    WIDTH,
    cloud,
    count_by_decades,
    legend,
    new_axes,
    new_figure,
    thinned,
)
from peakbridge.report.subject import LEAST_MERIT, LinkSubject
from peakbridge.report.trend import running_median, usual_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 300
_BAR_WIDTH = 0.025


def rt_curve(subject: LinkSubject) -> "Axes":
    x, y = subject.names
    axes = new_axes(f"RT in {x} (min)", f"RT in {y} (min)")
    curve, matches = _curve(subject), subject.matches
    cloud(axes, matches["rt_x"], matches["rt_y"], GREY, "matches")
    _anchors(axes, subject.link.pairing.anchors, subject.link.pairing.anchors["rt_y"])
    axes.plot(curve["rt"], curve["rt_projected"], color=INK, linewidth=0.9, label="curve")
    _band(axes, curve["rt"], curve["rt_lower"], curve["rt_upper"])
    legend(axes)
    return axes


def rt_residuals(subject: LinkSubject) -> "Axes":
    axes = new_axes(f"RT in {subject.names[0]} (min)", "RT less projected RT (min)")
    curve, matches, anchors = _curve(subject), subject.matches, subject.link.pairing.anchors
    residuals = matches["rt_y"] - matches["rt_projected"]
    lower, upper = (curve[name] - curve["rt_projected"] for name in ("rt_lower", "rt_upper"))
    cloud(axes, matches["rt_x"], residuals, GREY, "matches")
    _anchors(axes, anchors, anchors["rt_y"] - anchors["rt_projected"])
    _band(axes, curve["rt"], lower, upper)
    axes.axhline(0, color=INK, linewidth=0.9)
    reach = 1.25 * max(np.abs(usual_range(residuals)).max(), upper.quantile(0.8), 1e-3)
    axes.set_ylim(-reach, reach)
    legend(axes)
    return axes


def mass_error(subject: LinkSubject) -> "Axes":
    x, y = subject.names
    axes = new_axes(f"m/z in {x}", f"Difference in {y} (ppm)")
    mz, model = subject.matches["mz_x"].to_numpy(), subject.link.pairing.model
    ppm = ppm_between(mz, subject.matches["mz_y"].to_numpy())
    cloud(axes, mz, ppm, BLUE, "matches")
    axes.axhline(0, color=GREY, linewidth=0.9)
    if isinstance(model, AutoModel):
        axes.plot(model.mass.mz, model.mass.shift_ppm, color=ORANGE, label="fitted calibration")
    else:
        axes.plot(*running_median(mz, ppm), color=ORANGE, label="running median")
    low, high = usual_range(ppm)
    room = max(0.25 * (high - low), 0.5)
    axes.set_ylim(min(low, 0) - room, max(high, 0) + room)
    legend(axes)
    return axes


def abundance(subject: LinkSubject) -> "Axes":
    x, y = subject.names
    axes = new_axes(f"Abundance percentile in {x}", f"Abundance percentile in {y}")
    cloud(axes, 100 * subject.matches["q_x"], 100 * subject.matches["q_y"], BLUE, "matches")
    axes.plot([0, 100], [0, 100], color=ORANGE, label="equal rank")
    axes.set(xlim=(0, 100), ylim=(0, 100))
    legend(axes)
    return axes


def distribution(subject: LinkSubject) -> "Axes":
    merit, pairs = subject.whole.merit, subject.link.pairing.pairs
    axes = new_axes(f"{merit.capitalize()} of the pair", "Pairs (log scale)")
    values, matched = pairs[merit].to_numpy(), pairs["matched"].to_numpy()
    edges = np.linspace(0, 1, round(1 / _BAR_WIDTH) + 1)
    taken = np.histogram(values[matched], edges)[0]
    others = np.histogram(values[~matched & (values >= LEAST_MERIT)], edges)[0]
    axes.stairs(taken, edges, fill=True, color=BLUE, alpha=0.85, label="matched")
    axes.stairs(others, edges, color=ORANGE, linewidth=1.6, label="not matched")
    cut_off = _cut_off(subject)
    axes.axvline(cut_off, color=INK, linewidth=1, linestyle="--", label=f"cut-off, {cut_off:.2f}")
    axes.set_xlim(0, 1)
    count_by_decades(axes, max(taken.max(), others.max()))
    legend(axes)
    return axes


def match_rate(subject: LinkSubject) -> "Axes":
    axes, whole = new_axes("Abundance percentile", "Features with a partner (%)"), subject.whole
    for dataset, colour, style in zip(subject.datasets, (BLUE, ORANGE), ("o-", "s--"), strict=True):
        q = whole.alignment.tables[dataset - 1].features.q
        tenth = np.minimum(q * 10, 9).astype(np.int64)
        rate = pd.Series(100 * whole.has_partner(dataset)).groupby(10 * tenth + 5).mean()
        # The space keeps a name that starts with an underscore in the legend.
        axes.plot(rate.index, rate, style, color=colour, ms=4, label=f" {whole.label(dataset)}")
    axes.set(xlim=(0, 100), ylim=(0, 102))
    legend(axes)
    return axes


def features(subject: LinkSubject) -> "Axes":
    """Both tables' features, so that there is something to see even if nothing matches."""
    whole, figure, panels = subject.whole, new_figure(2 * WIDTH, HEIGHT), []
    for dataset, margins in zip(
        subject.datasets, ({"right": WIDTH + 0.15}, {"left": WIDTH + 0.78}), strict=True
    ):
        axes = new_axes(f"RT in {whole.label(dataset)} (min)", "m/z", figure, **margins)
        own = whole.alignment.tables[dataset - 1].features
        matched, sample = whole.has_partner(dataset), thinned(len(own))
        for kind, colour, label in (matched, BLUE, "matched"), (~matched, ORANGE, "unmatched"):
            shown = sample[kind[sample]]
            cloud(axes, own.rt[shown], own.mz[shown], colour, f"{kind.sum():,} {label}", len(own))
        legend(axes)
        panels.append(axes)
    panels[1].sharey(panels[0])
    panels[0].autoscale(axis="y")
    return panels[0]


def _curve(subject: LinkSubject) -> pd.DataFrame:
    times = np.r_[subject.matches["rt_x"], subject.link.pairing.anchors["rt_x"]]
    if not len(times):
        times = subject.whole.alignment.tables[subject.datasets[0] - 1].features.rt
    grid = np.linspace(times.min(), times.max(), _CURVE_POINTS)
    return project_through(subject.link.pairing.model, grid)


def _band(axes: "Axes", x: pd.Series, lower: pd.Series, upper: pd.Series) -> None:
    axes.fill_between(
        x, lower, upper, color=SKY, alpha=0.35, linewidth=0, label="95% band", zorder=1
    )


def _anchors(axes: "Axes", anchors: pd.DataFrame, height: pd.Series) -> None:
    rt, outlier = anchors["rt_x"], anchors["outlier"]
    cloud(axes, rt[~outlier], height[~outlier], BLUE, "anchors")
    if outlier.any():
        axes.plot(rt[outlier], height[outlier], "x", color=VERMILION, ms=4.5, label="outliers")


def _cut_off(subject: LinkSubject) -> float:
    """The method's own, whatever a person has accepted since."""
    params, pairs = subject.whole.alignment.params, subject.link.pairing.pairs
    if isinstance(params, ClassicParams):
        return params.reduce.min_score
    likely = pairs[pairs["probability"] > 0.5]
    beyond_fdr = likely.loc[likely["q_value"] > params.max_fdr, "probability"]
    return float(beyond_fdr.to_numpy().max(initial=0.5))
