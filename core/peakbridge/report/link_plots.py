"""The plots of one table's alignment onto another."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.pairs import ppm_between
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.results.alignment import project_through
from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.report.charts.chart import Chart, Panel
from peakbridge.report.charts.colours import BLUE, GREY, INK, ORANGE, SKY, VERMILION
from peakbridge.report.charts.marks import (
    DASHED,
    Band,
    Bars,
    Crosses,
    Line,
    Mark,
    Points,
    Rules,
    thinned,
)
from peakbridge.report.charts.scales import Axis, log_counts
from peakbridge.report.plot_data import LEAST_MERIT, LinkData
from peakbridge.report.trend import running_median, usual_range

_CURVE_POINTS = 300
_BAR_WIDTH = 0.025
_PERCENT = (0, 100)


def rt_curve(data: LinkData) -> Chart:
    x, y = (Axis(f"RT in {name} (min)") for name in data.names)
    curve, matches, anchors = _curve(data), data.matches, data.link.pairing.anchors
    marks = [
        Band(curve["rt"], curve["rt_lower"], SKY, "95% band", upper=curve["rt_upper"]),
        Points(matches["rt_x"], matches["rt_y"], GREY, "matches"),
        *_anchors(anchors, anchors["rt_y"]),
        Line(curve["rt"], curve["rt_projected"], INK, "curve", width=1.2),
    ]
    return Chart([Panel(x, y, marks)])


def rt_residuals(data: LinkData) -> Chart:
    curve, matches, anchors = _curve(data), data.matches, data.link.pairing.anchors
    residuals = matches["rt_y"] - matches["rt_projected"]
    lower, upper = (curve[name] - curve["rt_projected"] for name in ("rt_lower", "rt_upper"))
    marks = [
        Band(curve["rt"], lower, SKY, "95% band", upper=upper),
        Points(matches["rt_x"], residuals, GREY, "matches"),
        *_anchors(anchors, anchors["rt_y"] - anchors["rt_projected"]),
        Rules([], [0], width=1.2),
    ]
    reach = 1.25 * max(np.abs(usual_range(residuals)).max(), upper.quantile(0.8), 1e-3)
    y = Axis("RT less projected RT (min)", (-reach, reach))
    return Chart([Panel(Axis(f"RT in {data.names[0]} (min)"), y, marks)])


def mass_error(data: LinkData) -> Chart:
    mz, model = data.matches["mz_x"].to_numpy(), data.link.pairing.model
    ppm = ppm_between(mz, data.matches["mz_y"].to_numpy())
    if isinstance(model, AutoModel):
        trend = Line(model.mass.mz, model.mass.shift_ppm, ORANGE, "fitted calibration")
    else:
        trend = Line(*running_median(mz, ppm), ORANGE, "running median")
    marks = [Points(mz, ppm, BLUE, "matches"), Rules([], [0], GREY, width=1.2), trend]
    low, high = usual_range(ppm)
    room = max(0.25 * (high - low), 0.5)
    y = Axis(f"Difference in {data.names[1]} (ppm)", (min(low, 0) - room, max(high, 0) + room))
    return Chart([Panel(Axis(f"m/z in {data.names[0]}"), y, marks)])


def abundance(data: LinkData) -> Chart:
    x, y = (Axis(f"Abundance percentile in {name}", _PERCENT) for name in data.names)
    marks = [
        Points(100 * data.matches["q_x"], 100 * data.matches["q_y"], BLUE, "matches"),
        Line(_PERCENT, _PERCENT, ORANGE, "equal rank"),
    ]
    return Chart([Panel(x, y, marks)])


def distribution(data: LinkData) -> Chart:
    merit, pairs = data.whole.merit, data.link.pairing.pairs
    values, matched = pairs[merit].to_numpy(), pairs["matched"].to_numpy()
    edges = np.linspace(0, 1, round(1 / _BAR_WIDTH) + 1)
    taken = np.histogram(values[matched], edges)[0]
    others = np.histogram(values[~matched & (values >= LEAST_MERIT)], edges)[0]
    cut_off = _cut_off(data)
    marks = [
        Bars(edges[1:] - _BAR_WIDTH / 2, taken, BLUE, "matched", width=_BAR_WIDTH, opacity=0.85),
        Line(edges.repeat(2), np.r_[0, others.repeat(2), 0], ORANGE, "not matched"),
        Rules([cut_off], [], INK, f"cut-off, {cut_off:.2f}", width=1.3, dashes=DASHED),
    ]
    x = Axis(f"{merit.capitalize()} of the pair", (0, 1))
    return Chart([Panel(x, log_counts("Pairs", max(taken.max(), others.max())), marks)])


def match_rate(data: LinkData) -> Chart:
    def rates(dataset: int) -> tuple[pd.Index, pd.Series]:
        q = whole.alignment.tables[dataset - 1].features.q
        tenth = np.minimum(q * 10, 9).astype(np.int64)
        rate = pd.Series(100 * whole.has_partner(dataset)).groupby(10 * tenth + 5).mean()
        return rate.index, rate

    whole, (first, second) = data.whole, data.datasets
    marks = [
        Line(*rates(first), BLUE, whole.label(first), markers="round"),
        Line(*rates(second), ORANGE, whole.label(second), markers="square", dashes=DASHED),
    ]
    y = Axis("Features with a partner (%)", (0, 102))
    return Chart([Panel(Axis("Abundance percentile", _PERCENT), y, marks)])


def features(data: LinkData) -> Chart:
    """Both tables' features, so that there is something to see even if nothing matches."""
    whole, panels = data.whole, []
    for dataset in data.datasets:
        own, marks = whole.alignment.tables[dataset - 1].features, []
        matched, sample = whole.has_partner(dataset), thinned(len(own))
        for kind, colour, name in (matched, BLUE, "matched"), (~matched, ORANGE, "unmatched"):
            shown, label = sample[kind[sample]], f"{kind.sum():,} {name}"
            marks.append(Points(own.rt[shown], own.mz[shown], colour, label, among=len(own)))
        panels.append(Panel(Axis(f"RT in {whole.label(dataset)} (min)"), Axis("m/z"), marks))
    return Chart(panels, shared_y=True)


def _curve(data: LinkData) -> pd.DataFrame:
    times = np.r_[data.matches["rt_x"], data.link.pairing.anchors["rt_x"]]
    if not len(times):
        times = data.whole.alignment.tables[data.datasets[0] - 1].features.rt
    grid = np.linspace(times.min(), times.max(), _CURVE_POINTS)
    return project_through(data.link.pairing.model, grid)


def _anchors(anchors: pd.DataFrame, height: pd.Series) -> Iterator[Mark]:
    rt, outlier = anchors["rt_x"], anchors["outlier"]
    yield Points(rt[~outlier], height[~outlier], BLUE, "anchors")
    if outlier.any():
        yield Crosses(rt[outlier], height[outlier], VERMILION, "outliers")


def _cut_off(data: LinkData) -> float:
    """The method's own, whatever a person has accepted since."""
    params, pairs = data.whole.alignment.params, data.link.pairing.pairs
    if isinstance(params, ClassicParams):
        return params.reduce.min_score
    beyond_fdr = pairs["q_value"].to_numpy() > params.max_fdr
    return float(pairs["probability"].to_numpy().max(initial=0.5, where=beyond_fdr))
