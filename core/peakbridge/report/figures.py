"""The look that all plots share, and their way through matplotlib to SVG or PNG.

A plot is a function that draws on a `Figure`. Its lengths are in points, each of which becomes one
pixel of the SVG. matplotlib is imported only when something is drawn.
"""

from __future__ import annotations

import io
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

ImageFormat = Literal["svg", "png"]
Drawing = Callable[["Figure"], None]

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, SKY, GREEN = "#0072B2", "#56B4E9", "#009E73"
ORANGE, VERMILION, PINK = "#E69F00", "#D55E00", "#CC79A7"
INK, GREY, FAINT, WHITE = "#1F2933", "#9AA5B1", "#E9EDF1", "#FFFFFF"

_PANEL_WIDTH = 540
_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 18, 34, 52
_POINTS_PER_INCH = 72
_ZOOM = 2
"""Pixels per point, in a PNG and in the bitmaps inside an SVG."""
_MOST_POINTS, _MOST_LAYERS = 5000, 10
_VIEWERS_FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
_STYLE: dict[str, Any] = {
    "font.family": "DejaVu Sans",  # It comes with matplotlib, so every machine lays out alike.
    "font.size": 12.5,
    "text.parse_math": False,  # A `$` in a dataset's name is no formula.
    "svg.fonttype": "none",
    "svg.hashsalt": "peakbridge",  # Else the ids in an SVG are random.
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), GREY),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 1.1),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 5),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right", "legend.frameon"), False),
    **dict.fromkeys(("axes.grid", "axes.axisbelow"), True),
    "axes.titley": 1,  # There are no titles, and finding room for one is slow.
    "path.simplify": False,
    "grid.color": FAINT,
    "grid.linewidth": 1,
    "lines.linewidth": 2,
    "lines.solid_capstyle": "butt",
    "legend.fontsize": 12,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 0.8,
    "legend.handlelength": 1.3,
    "legend.handletextpad": 0.3,
}
_STAMPS = {"svg": ("Creator", "Date", "Format", "Type"), "png": ("Software",)}
"""The metadata that matplotlib would add to an image."""
_ONE_AT_A_TIME = threading.Lock()


def as_image(draw: Drawing, image_format: ImageFormat) -> bytes:
    """Draw a plot. The bytes are the same on every run, whatever the caller's matplotlib style."""
    from matplotlib import style
    from matplotlib.figure import Figure

    file = io.BytesIO()
    # matplotlib takes its SVG options only from settings that all threads share.
    with _ONE_AT_A_TIME, style.context(["default", _STYLE]):
        figure = Figure(dpi=_ZOOM * _POINTS_PER_INCH)
        draw(figure)
        for axes in figure.axes:
            _finish_axes(axes)
        figure.savefig(file, format=image_format, metadata=dict.fromkeys(_STAMPS[image_format]))
    return _for_browsers(file.getvalue().decode()) if image_format == "svg" else file.getvalue()


def panels(
    figure: Figure, *labels: tuple[str, str], height: float = 370, shared_y: bool = False
) -> list[Axes]:
    """Size the figure, and give it one panel for each pair of x and y labels, side by side."""
    width, inner = _PANEL_WIDTH * len(labels), _PANEL_WIDTH - _LEFT - _RIGHT
    figure.set_size_inches(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH)
    made: list[Axes] = []
    for number, (x_label, y_label) in enumerate(labels):
        left = number * _PANEL_WIDTH + _LEFT
        box = left / width, _BOTTOM / height, inner / width, (height - _TOP - _BOTTOM) / height
        axes = figure.add_axes(box, sharey=made[0] if shared_y and made else None)
        for axis, label, room in (axes.xaxis, x_label, inner), (axes.yaxis, y_label, height - 20):
            axis.set_label_text(label, fontsize=min(14, room / (0.56 * len(label) + 1)))
        made.append(axes)
    return made


def thinned(count: int) -> Ints:
    """The positions of as many points as a plot can show, evenly spread."""
    return np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(np.int64)


def points(
    axes: Axes, x: ArrayLike, y: ArrayLike, colour: Any, label: str = "", among: int = 0
) -> None:
    """Draw dots, whose size suits their number or that of all the dots that they are `among`.

    Each dot is a very short stroke with round ends. In an SVG, markers are ten times as long.
    """
    size, opacity = (3.6, 0.45) if max(np.size(x), among) > 1000 else (5.6, 0.7)
    places = np.column_stack([x, y]).astype(np.float64)[thinned(np.size(x))]
    places = places[np.isfinite(places).all(axis=1)]
    ends = places + 1e-12 * (np.abs(places) + 1)
    strokes = np.stack([places, ends, np.full_like(places, np.nan)], axis=1)
    # A line is no darker where it overlaps itself, so the dots are dealt out to several.
    layers = min(_MOST_LAYERS, 1 + len(places) // 20)
    for layer in range(layers):
        across, up = strokes[layer::layers].reshape(-1, 2).T
        axes.plot(across, up, c=colour, lw=size, alpha=opacity, solid_capstyle="round", snap=False)
    axes.plot([], [], "o", color=colour, label=label)


def crosses(axes: Axes, x: ArrayLike, y: ArrayLike, label: str, size: float = 6) -> None:
    across, up = np.column_stack([x, y])[thinned(np.size(x))].T
    axes.plot(across, up, "x", c=VERMILION, markersize=size, markeredgewidth=size / 4, label=label)


def band(axes: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
    axes.fill_between(x, lower, upper, color=SKY, alpha=0.35, linewidth=0, label="95% band")


def count_on_log_scale(axes: Axes, highest: int) -> None:
    """Make y an axis on which a count of 1 shows, and one of 0 does not."""
    axes.set_ylim(0.7, 1.5 * max(highest, 10))
    axes.set_yscale("log")


def whole_numbers(axis: Axis) -> None:
    """Make an axis count things: it gets ticks at whole numbers only, and no grid."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.grid(False)


def legend(axes: Axes, entries: Mapping[str, Artist] | None = None) -> None:
    """List the labelled marks in one line above the panel, where they hide no data.

    Users' names must come as `entries`, since matplotlib passes over labels that start with `_`.
    """
    if entries is None:
        marks, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, marks, strict=True))
    if entries:
        axes.legend(entries.values(), entries, loc=(0, 1.025), ncols=len(entries))


def colour_key(axes: Axes, start: str, colour_map: str, end: str) -> None:
    """Show a gradient above the panel, between the words for its two ends."""
    strip = axes.inset_axes((0.02 * len(start) + 0.01, 1.04, 0.29, 0.036))
    strip.imshow([np.linspace(0, 1, 64)], cmap=colour_map, aspect="auto")
    strip.set_axis_off()
    for words, place, side in (start, -0.04, "right"), (end, 1.04, "left"):
        strip.text(place, 0.4, words, ha=side, va="center", transform=strip.transAxes)


def _finish_axes(axes: Axes) -> None:
    """Set the ticks, and place the axis labels, which saves matplotlib measuring every tick."""
    for axis, set_limits in (axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim):
        low, high = axis.get_view_interval()
        is_log = axis.get_scale() == "log"
        if np.isclose(low, high, rtol=1e-8, atol=0 if is_log else 1e-8):
            # The values differ only by rounding errors, which are not worth zooming in on.
            margin = 0.05 * (high if is_log else max(abs(high), 1))
            set_limits(low - margin, high + margin)
    _set_ticks(axes.xaxis)
    widest = 7 * max(map(len, _set_ticks(axes.yaxis)), default=0)
    width, height = axes.bbox.width / _ZOOM, axes.bbox.height / _ZOOM
    axes.xaxis.set_label_coords(0.5, -30 / height)
    axes.yaxis.set_label_coords(-min(widest + 16, _LEFT - 16) / width, 0.5)


def _set_ticks(axis: Axis) -> Sequence[str]:
    """Put a few ticks at round values, and return their labels, which are plain text."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    low, high = sorted(axis.get_view_interval())
    by_decades = axis.get_scale() == "log" and high / low > 8
    locator = axis.get_major_locator()
    if by_decades:
        locator = LogLocator(subs=(1,) if high / low > 200 else (1, 2, 5), numticks=9)
    elif type(locator) is not MaxNLocator:  # `whole_numbers` has chosen its own.
        locator = MaxNLocator(7, steps=[1, 2, 5, 10])
    ticks = np.asarray(locator.tick_values(low, high))
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    axis.set_minor_locator(NullLocator())
    labels = _tick_labels(ticks, evenly_spaced=not by_decades)
    axis.set_ticks(ticks, labels)
    return labels


def _tick_labels(ticks: Floats, evenly_spaced: bool) -> Sequence[str]:
    from matplotlib.ticker import EngFormatter

    if np.abs(ticks).max(initial=0) >= 1e5:
        return list(map(EngFormatter(sep="").format_eng, ticks))
    form = ",.12g"
    if evenly_spaced and len(ticks) > 1:
        form = f"z,.{max(0, int(np.ceil(-np.log10(ticks[1] - ticks[0]) - 1e-3)))}f"
    return [format(tick, form).replace("-", "\N{MINUS SIGN}") for tick in ticks]


def _for_browsers(svg: str) -> bytes:
    """Size the SVG in pixels, use the viewer's fonts, and halve its length."""
    svg = re.sub(r'(?<=\d)pt"', '"', svg[svg.index("<svg") :], count=2)
    svg = svg.replace("font-family: 'DejaVu Sans'", f"font-family: {_VIEWERS_FONTS}")
    return re.sub(r'<path d="([^"]+)', _short_path, re.sub(r">\n *<", "><", svg)).encode()


def _short_path(path: re.Match[str]) -> str:
    """Keep a tenth of a pixel, and write a stroke of no length as `h0`."""
    outline = re.sub(r"(?<=\.\d)\d+", "", path[1]).replace("\n", "")
    outline = re.sub(r"M (\S+ \S+) L \1 ", r"M\1h0", outline)
    return f'<path d="{outline}'
