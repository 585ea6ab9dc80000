"""What all plots share: ticks, dots, text, and their way to SVG and PNG."""

import io
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from peakbridge.report.figures import as_image, band, crosses, legend, panels, points, whole_numbers

pytestmark = pytest.mark.filterwarnings("error")

RED = "#ff0000"


def dots(x, y, label="x", **settings):
    def draw(figure):
        [axes] = panels(figure, (label, ""))
        points(axes, x, y, RED)
        axes.set(**settings)

    return draw


def texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def places(svg):
    return [tuple(map(float, dot)) for dot in re.findall(rb"M([\d.]+) ([\d.]+)h0", svg)]


@pytest.mark.parametrize(
    ("limits", "scale", "labels"),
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
def test_ticks_are_round_and_within_the_limits(limits, scale, labels):
    def draw(figure):
        [axes] = panels(figure, ("", ""))
        axes.yaxis.set_visible(False)
        axes.set_xlim(limits)
        whole_numbers(axes.xaxis) if scale == "whole" else axes.set_xscale(scale)

    assert " ".join(texts(as_image(draw, "svg"))) == labels


def test_a_dot_lies_at_its_values_in_both_formats():
    draw = dots(
        [0, 40, 50, 60], [10, 100, np.nan, np.inf], xlim=(-10, 90), ylim=(1, 1e4), yscale="log"
    )
    expected = [(117, 247), (297, 176)]
    assert places(as_image(draw, "svg")) == [pytest.approx(dot, abs=0.2) for dot in expected]
    pixels = imread(io.BytesIO(as_image(draw, "png")))
    assert all(pixels[2 * y, 2 * x, 1] < 0.5 < pixels[2 * y, 2 * x, 0] for x, y in expected)


@pytest.mark.parametrize("values", [[], [3], [0, 1e-16], [np.nan], [np.inf, -np.inf, 3]])
def test_degenerate_values_draw(values):
    def draw(figure):
        [axes] = panels(figure, ("x", "y"))
        points(axes, values, values, RED)
        crosses(axes, values, values, "crosses")
        band(axes, values, values, values)
        legend(axes)

    svg = as_image(draw, "svg")
    assert not re.search(b"nan|inf", svg)
    assert len(texts(svg)) >= 8
    assert len(places(svg)) == np.isfinite(values).sum()


def test_text_stays_text():
    label = r"_</text><b>&amp; $\frac{1$ 2.555"

    def draw(figure):
        [axes] = panels(figure, (label, ""))
        legend(axes, {label: axes.plot([1, 2])[0]})

    assert texts(as_image(draw, "svg")).count(label) == 2


def test_very_many_dots_stay_small():
    assert len(as_image(dots(*np.random.default_rng(0).random((2, 100_000))), "svg")) < 90_000


@pytest.mark.parametrize("image_format", ["svg", "png"])
def test_the_bytes_depend_neither_on_threads_nor_on_the_callers_style(image_format):
    draw = dots([1, 2, 3], [4, 5, 7])
    alone = as_image(draw, image_format)
    with matplotlib.rc_context({"axes.facecolor": "black", "savefig.bbox": "tight"}):
        with ThreadPoolExecutor(3) as pool:
            assert set(pool.map(as_image, [draw] * 3, [image_format] * 3)) == {alone}
        assert matplotlib.rcParams["axes.facecolor"] == "black"
        assert matplotlib.rcParams["svg.hashsalt"] is None
