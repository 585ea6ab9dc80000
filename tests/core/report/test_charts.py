"""The chart layer: scales, ticks, marks and text."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from peakbridge.report.charts.chart import Chart, Panel
from peakbridge.report.charts.colours import BLUES, Gradient
from peakbridge.report.charts.drawing import as_image
from peakbridge.report.charts.marks import Band, Bars, Cells, Crosses, Line, Points
from peakbridge.report.charts.scales import Axis, Scale

pytestmark = pytest.mark.filterwarnings("error")

RED = "#FF0000"


def chart_of(*marks, x=None, y=None):
    return Chart([Panel(x or Axis("x"), y or Axis("y"), marks)])


def elements(chart, tag):
    return ElementTree.fromstring(as_image(chart, "svg")).findall(f".//{{*}}{tag}")


def red_dots(chart):
    """The legend's is not among them, as long as the mark has no label."""
    paths = [path.get("d") for path in elements(chart, "path") if path.get("stroke") == RED]
    return [(int(x), int(y)) for x, y in re.findall(r"M(\d+) (\d+)h0", "".join(paths))]


@pytest.mark.parametrize(
    ("limits", "kind", "labels"),
    [
        ((0, 1), "linear", "0.0 0.2 0.4 0.6 0.8 1.0"),
        ((-0.12, 0.12), "linear", "\N{MINUS SIGN}0.10 \N{MINUS SIGN}0.05 0.00 0.05 0.10"),
        ((30, 1040), "linear", "200 400 600 800 1,000"),
        ((3.5, 0.5), "whole", "1 2 3"),
        ((0.7, 9000), "log", "1 10 100 1,000"),
        ((0.03, 0.6), "log", "0.05 0.1 0.2 0.5"),
        ((4e5, 1.7e6), "log", "400k 600k 800k 1M 1.2M 1.4M 1.6M"),
    ],
)
def test_ticks_are_round_and_within_the_limits(limits, kind, labels):
    assert " ".join(Scale.of(Axis("", limits, kind), [], 0, 1).ticks().values()) == labels


@pytest.mark.parametrize("kind", ["linear", "log"])
def test_any_range_has_a_few_distinct_ticks(kind):
    random = np.random.default_rng(1)
    for low, ratio in 10 ** random.uniform([-8, -8], [14, 12], (500, 2)):
        labels = Scale.of(Axis("", kind=kind), [[low, low * (1 + ratio)]], 0, 1).ticks().values()
        assert 2 <= len(set(labels)) == len(labels) <= 10


def test_a_point_lies_at_its_ticks():
    chart = chart_of(Points([40], [100], RED), x=Axis("", (0, 70)), y=Axis("", (1, 1e4), "log"))
    [(x, y)] = red_dots(chart)
    texts = {text.text: text for text in elements(chart, "text")}
    assert int(texts["40"].get("x")) == x
    assert 0 < int(texts["100"].get("y")) - y < int(texts["100"].get("font-size")) / 2
    assert int(texts["1,000"].get("y")) < y


def test_points_that_have_no_place_are_left_out():
    heights = [5, np.nan, np.inf, 0, -1, 1000]
    chart = chart_of(Points(range(6), heights, RED), y=Axis("", (1, 10), "log"))
    assert len(red_dots(chart)) == 1


@pytest.mark.parametrize("kind", ["linear", "log"])
@pytest.mark.parametrize("values", [[], [3], [3, 3, 3], [0, 0], [np.nan], [np.inf, -np.inf, 3]])
def test_degenerate_values_draw(values, kind):
    marks = [
        *(mark(values, values, RED) for mark in (Points, Crosses, Line)),
        Band(values, values, upper=values),
        Bars(values, values, width=1),
    ]
    chart = chart_of(*marks, x=Axis("x", (np.nan, np.nan), kind), y=Axis("y", kind=kind))
    assert not re.search(b"nan|inf", as_image(chart, "svg"))
    assert len(elements(chart, "text")) >= 6
    assert len(red_dots(chart)) == values.count(3) + (kind == "linear") * values.count(0)


def test_text_stays_text():
    label = "</text><script>&amp;\x00\ud800血漿"
    chart = chart_of(Points([1], [1], label=label), x=Axis(label))
    shown = [text.text for text in elements(chart, "text")]
    assert shown.count("</text><script>&amp;  血漿") == 2


def test_very_many_points_and_cells_stay_small():
    x, y = np.random.default_rng(0).random((2, 100_000))
    assert len(as_image(chart_of(Points(x, y), Crosses(x, y)), "svg")) < 300_000
    row, column = np.indices((200, 200))
    cells = Cells(column, row, shares=x[:40_000].reshape(200, 200), gradient=BLUES)
    assert len(as_image(chart_of(cells), "svg")) < 700_000


def test_a_gradient_mixes_its_stops():
    gradient = Gradient(("#000000", "#FF0000", "#FFFFFF"))
    assert [gradient.at(n) for n in (0, 0.25, 0.5, 1)] == [
        "#000000",
        "#800000",
        "#ff0000",
        "#ffffff",
    ]


def test_a_png_has_its_text_and_its_points():
    def png(label, height):
        return as_image(chart_of(Points([1], [height]), y=Axis(label, (0, 9))), "png")

    assert png("Ж", 1) == png("Ж", 1)
    assert len({png("Ж", 1), png("Ф", 1), png("Ж", 2)}) == 3
