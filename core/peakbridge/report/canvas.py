"""Figures in one style, as bytes that are the same on every run.

matplotlib is loaded with the first figure, and neither pyplot nor `rcParams` is touched.
"""

import io
import re
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from peakbridge.arrays import Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ImageFormat = Literal["svg", "png"]

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, SKY, GREEN, ORANGE, VERMILION = "#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00"

INK, GREY, FAINT = "#1F2933", "#9AA5B1", "#E9EDF1"

WIDTH, HEIGHT = 5.4, 3.7
"""Inches, of a plot that takes half of the report's width."""
TEXT: dict[str, Any] = {"fontsize": 9.5, "color": INK}

_MOST_POINTS = 5000
_DOTS_PER_INCH = {"svg": 120, "png": 200}
_RANDOM_ID = re.compile(rb'(?:(?<=id=")|(?<=href="#)|(?<=url\(#))(?:[mp]|image)[0-9a-f]{10}\b')


def new_figure(width: float = WIDTH, height: float = HEIGHT) -> "Figure":
    from matplotlib.figure import Figure

    return Figure((width, height), facecolor="white")


def new_axes(
    x_label: str,
    y_label: str,
    figure: "Figure | None" = None,
    *,
    left: float = 0.78,
    right: float = 0.15,
    bottom: float = 0.55,
) -> "Axes":
    """Margins are fixed, in inches: a layout engine would draw everything twice."""
    figure = figure or new_figure()
    width, height = figure.get_size_inches()
    inner = ((width - left - right) / width, (height - bottom - 0.36) / height)
    axes = figure.add_axes((left / width, bottom / height, *inner))
    axes.set_xlabel(x_label, **TEXT)
    axes.set_ylabel(y_label, **TEXT)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelcolor=INK, labelsize=8.5)
    axes.locator_params(nbins=6)
    axes.grid(color=FAINT, linewidth=0.7)
    axes.set_axisbelow(True)
    return axes


def thinned(count: int) -> Ints:
    """The positions of as many points as a plot can show, evenly spread."""
    return np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(np.int64)


def cloud(
    axes: "Axes", x: ArrayLike, y: ArrayLike, colour: str, label: str, among: int = 0
) -> None:
    """Points as one small bitmap; of very many, an even selection.

    Their size suits their number, or that of the points that they are `among`.
    """
    x, y = np.asarray(x), np.asarray(y)
    shown = thinned(len(x))
    size, alpha = (2.6, 0.45) if max(len(x), among) > 1000 else (4, 0.7)
    style: dict[str, Any] = {"color": colour, "markeredgewidth": 0}
    axes.plot(x[shown], y[shown], "o", markersize=size, alpha=alpha, rasterized=True, **style)
    axes.plot([], [], "o", markersize=5, label=label, **style)


def count_by_decades(axes: "Axes", highest: int) -> None:
    """A logarithmic y axis from 1, with plain numbers."""
    highest = max(highest, 10)
    decades = 10 ** np.arange(len(str(highest)))
    axes.set_ylim(0.7, 1.5 * highest)
    axes.set_yscale("log")
    axes.set_yticks(decades, [f"{count:,}" for count in decades])
    axes.minorticks_off()


def legend(axes: "Axes") -> None:
    """In one line above the plot, where it hides no data."""
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=6,
        frameon=False,
        fontsize=8.5,
        labelcolor=INK,
        borderaxespad=0.2,
        columnspacing=1.1,
        handlelength=1.3,
        handletextpad=0.4,
    )


def as_image(axes: "Axes", image_format: ImageFormat) -> bytes:
    figure, file = axes.get_figure(root=True), io.BytesIO()
    assert figure is not None
    unsaid = dict.fromkeys(("Date", "Creator") if image_format == "svg" else ("Software",))
    figure.savefig(file, format=image_format, dpi=_DOTS_PER_INCH[image_format], metadata=unsaid)
    return _with_fixed_ids(file.getvalue()) if image_format == "svg" else file.getvalue()


def _with_fixed_ids(svg: bytes) -> bytes:
    """matplotlib salts its ids at random, unless a global setting is changed."""
    numbers: dict[bytes, int] = {}
    return _RANDOM_ID.sub(lambda found: b"i%d" % numbers.setdefault(found[0], len(numbers)), svg)
