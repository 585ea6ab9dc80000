"""The plots of one table's alignment onto another."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.pairs import ppm_between
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.report.figures import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    band,
    count_on_log_scale,
    crosses,
    legend,
    panels,
    points,
    thinned,
)
from peakbridge.report.plot_data import LEAST_MERIT, LinkData, running_median, usual_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BARS = 40
_PERCENT = (0, 100)


def rt_curve(figure: Figure, data: LinkData) -> None:
    x_name, y_name = data.names
    [axes] = panels(figure, (f"RT in {x_name} (min)", f"RT in {y_name} (min)"))
    curve, matches, anchors = data.curve, data.matches, data.link.pairing.anchors
    band(axes, curve["rt"], curve["rt_lower"], curve["rt_upper"])
    points(axes, matches["rt_x"], matches["rt_y"], GREY, "matches")
    _anchors(axes, anchors, anchors["rt_y"])
    axes.plot(curve["rt"], curve["rt_projected"], INK, linewidth=1.2, label="curve")
    legend(axes)


def rt_residuals(figure: Figure, data: LinkData) -> None:
    [axes] = panels(figure, (f"RT in {data.names[0]} (min)", "RT less projected RT (min)"))
    curve, matches, anchors = data.curve, data.matches, data.link.pairing.anchors
    residuals = matches["rt_y"] - matches["rt_projected"]
    lower, upper = (curve[name] - curve["rt_projected"] for name in ("rt_lower", "rt_upper"))
    band(axes, curve["rt"], lower, upper)
    points(axes, matches["rt_x"], residuals, GREY, "matches")
    _anchors(axes, anchors, anchors["rt_y"] - anchors["rt_projected"])
    axes.axhline(0, color=INK, linewidth=1.2)
    reach = 1.25 * max(np.abs(usual_range(residuals)).max(), upper.quantile(0.8), 1e-3)
    axes.set_ylim(-reach, reach)
    legend(axes)


def mass_error(figure: Figure, data: LinkData) -> None:
    x_name, y_name = data.names
    [axes] = panels(figure, (f"m/z in {x_name}", f"Difference in {y_name} (ppm)"))
    mz, model = data.matches["mz_x"].to_numpy(), data.link.pairing.model
    ppm = ppm_between(mz, data.matches["mz_y"].to_numpy())
    points(axes, mz, ppm, BLUE, "matches")
    axes.axhline(0, color=GREY, linewidth=1.2)
    if isinstance(model, AutoModel):
        axes.plot(model.mass.mz, model.mass.shift_ppm, ORANGE, label="fitted calibration")
    else:
        axes.plot(*running_median(mz, ppm), ORANGE, label="running median")
    low, high = usual_range(ppm)
    room = max(0.25 * (high - low), 0.5)
    axes.set_ylim(min(low, 0) - room, max(high, 0) + room)
    legend(axes)


def abundance(figure: Figure, data: LinkData) -> None:
    x_label, y_label = (f"Abundance percentile in {name}" for name in data.names)
    [axes] = panels(figure, (x_label, y_label))
    points(axes, 100 * data.matches["q_x"], 100 * data.matches["q_y"], BLUE, "matches")
    axes.plot(_PERCENT, _PERCENT, ORANGE, label="equal rank")
    axes.set(xlim=_PERCENT, ylim=_PERCENT)
    legend(axes)


def distribution(figure: Figure, data: LinkData) -> None:
    merit, pairs = data.whole.merit, data.link.pairing.pairs
    [axes] = panels(figure, (f"{merit.capitalize()} of the pair", "Pairs (log scale)"))
    values, matched = pairs[merit].to_numpy(), pairs["matched"].to_numpy()
    edges = np.linspace(0, 1, _BARS + 1)
    taken = np.histogram(values[matched], edges)[0]
    others = np.histogram(values[~matched & (values >= LEAST_MERIT)], edges)[0]
    count_on_log_scale(axes, max(taken.max(), others.max()))
    axes.stairs(taken, edges, fill=True, color=BLUE, alpha=0.85, label="matched")
    axes.plot(edges.repeat(2), np.r_[0, others.repeat(2), 0], ORANGE, label="not matched")
    cut_off = _cut_off(data)
    axes.axvline(cut_off, color=INK, linewidth=1.3, ls="dashed", label=f"cut-off, {cut_off:.2f}")
    axes.set_xlim(0, 1)
    legend(axes)


def match_rate(figure: Figure, data: LinkData) -> None:
    [axes] = panels(figure, ("Abundance percentile", "Features with a partner (%)"))
    whole, lines = data.whole, {}
    for dataset, colour, form in zip(data.datasets, (BLUE, ORANGE), ("o-", "s--"), strict=True):
        q = whole.alignment.tables[dataset - 1].features.q
        tenth = np.minimum(q * 10, 9).astype(np.int64)
        rate = pd.Series(100 * whole.has_partner(dataset)).groupby(10 * tenth + 5).mean()
        [lines[whole.label(dataset)]] = axes.plot(rate.index, rate, form, color=colour)
    axes.set(xlim=_PERCENT, ylim=(0, 102))
    legend(axes, lines)


def features(figure: Figure, data: LinkData) -> None:
    """Show both tables' features, so that there is something to see even if nothing matches."""
    whole = data.whole
    labels = ((f"RT in {whole.label(dataset)} (min)", "m/z") for dataset in data.datasets)
    for axes, dataset in zip(panels(figure, *labels, shared_y=True), data.datasets, strict=True):
        own = whole.alignment.tables[dataset - 1].features
        matched, sample = whole.has_partner(dataset), thinned(len(own))
        for kind, colour, name in (matched, BLUE, "matched"), (~matched, ORANGE, "unmatched"):
            shown, label = sample[kind[sample]], f"{kind.sum():,} {name}"
            points(axes, own.rt[shown], own.mz[shown], colour, label, among=len(own))
        legend(axes)


def _anchors(axes: Axes, anchors: pd.DataFrame, height: pd.Series) -> None:
    rt, outlier = anchors["rt_x"], anchors["outlier"]
    points(axes, rt[~outlier], height[~outlier], BLUE, "anchors")
    if outlier.any():
        crosses(axes, rt[outlier], height[outlier], "outliers")


def _cut_off(data: LinkData) -> float:
    """The score or probability at which the method parted the pairs, before any review."""
    params, pairs = data.whole.alignment.params, data.link.pairing.pairs
    if isinstance(params, ClassicParams):
        return params.reduce.min_score
    beyond_fdr = pairs["q_value"].to_numpy() > params.max_fdr
    return float(pairs["probability"].to_numpy().max(initial=0.5, where=beyond_fdr))
