"""A chart as an image, whose bytes are the same on every run."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from peakbridge.report.charts import svg
from peakbridge.report.charts.chart import Chart, ColourKey, Panel
from peakbridge.report.charts.colours import FAINT, GREY
from peakbridge.report.charts.scales import Scale

ImageFormat = Literal["svg", "png"]

_PANEL_WIDTH = 540
_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 18, 34, 52
_TICK = 5
_KEY_WIDTH, _KEY_STEPS = 130, 65
_PNG_ZOOM = 2


def as_image(chart: Chart, image_format: ImageFormat) -> bytes:
    panels = [_panel(chart, number) for number in range(len(chart.panels))]
    image = svg.document(_PANEL_WIDTH * len(panels), chart.height, panels)
    return image.encode() if image_format == "svg" else _as_png(image)


def _as_png(image: str) -> bytes:
    """In a font of our own, since a server may have none."""
    from font_source_sans_pro import font_files_ttf
    from resvg_py import svg_to_bytes

    return svg_to_bytes(
        image,
        zoom=_PNG_ZOOM,
        skip_system_fonts=True,
        font_files=[font_files_ttf["SourceSansPro"]],
        sans_serif_family="Source Sans Pro",
    )


def _panel(chart: Chart, number: int) -> str:
    panel = chart.panels[number]
    spanned = chart.panels if chart.shared_y else [panel]
    heights = (values for each in spanned for mark in each.marks for values in mark.heights())
    x = Scale.of(panel.x, (mark.x for mark in panel.marks), _LEFT, _PANEL_WIDTH - _RIGHT)
    y = Scale.of(panel.y, heights, chart.height - _BOTTOM, _TOP)
    marks = [mark.draw(x, y) for mark in panel.marks]
    parts = [
        *_axes(x, y),
        svg.clipped(f"panel{number}", svg.boxes(x.start, y.start, x.end, y.end), marks),
    ]
    if number == 0 or not chart.shared_legend:
        parts.append(_legend(panel))
    return svg.placed(number * _PANEL_WIDTH, 0, parts)


def _axes(x: Scale, y: Scale) -> Iterator[str]:
    x_ticks, y_ticks = x.ticks(), y.ticks()
    across, down = x(list(x_ticks)), y(list(y_ticks))
    if x.axis.grid:
        yield svg.stroked(svg.segments(across, y.start, across, y.end), FAINT, 1)
    if y.axis.grid:
        yield svg.stroked(svg.level_segments(x.start, x.end, down), FAINT, 1)
    lines = (
        svg.polyline([x.start, x.start, x.end], [y.end, y.start, y.start])
        + svg.segments(across, y.start, across, y.start + _TICK)
        + svg.level_segments(x.start - _TICK, x.start, down)
    )
    yield svg.stroked(lines, GREY, 1.1)
    for place, label in zip(across.tolist(), x_ticks.values(), strict=True):
        yield svg.text(place, y.start + _TICK + 10, label)
    for place, label in zip(down.tolist(), y_ticks.values(), strict=True):
        yield svg.text(x.start - _TICK - 4, place, label, "end")

    size = _size_within(x.axis.label, x.end - x.start)
    yield svg.text((x.start + x.end) / 2, y.start + 37, x.axis.label, size=size)
    widest = max(map(svg.text_width, y_ticks.values()), default=0)
    beside = max(x.start - _TICK - widest - 18, 8)
    size = _size_within(y.axis.label, y.start + _TOP)
    yield svg.text(beside, (y.start + y.end) / 2, y.axis.label, size=size, upright=True)


def _size_within(label: str, room: float) -> float:
    return min(svg.LARGE, room / max(svg.text_width(label, 1), 1))


def _legend(panel: Panel) -> str:
    """In one line above the panel, where it hides no data. A long one shrinks to fit."""
    parts, width = _colour_key(panel.colour_key) if panel.colour_key else ([], 0)
    for label, mark in {mark.label: mark for mark in panel.marks if mark.label}.items():
        words = svg.text(mark.symbol_width + 5, 0, label, "start")
        parts.append(svg.placed(width, 0, [mark.symbol(), words]))
        width += mark.symbol_width + 5 + svg.text_width(label) + 14
    return svg.placed(_LEFT, _TOP - 15, parts, min(1, (_PANEL_WIDTH - _LEFT) / max(width, 1)))


def _colour_key(key: ColourKey) -> tuple[list[str], float]:
    """Its elements and their width."""
    left = svg.text_width(key.start) + 6
    right = left + _KEY_WIDTH
    parts = [svg.text(left - 6, 0, key.start, "end"), svg.text(right + 6, 0, key.end, "start")]
    for share in np.arange(_KEY_STEPS) / _KEY_STEPS:
        rest = svg.boxes(left + share * _KEY_WIDTH, -5, right, 5)
        parts.append(svg.filled(rest, key.gradient.at(share)))
    return parts, right + 6 + svg.text_width(key.end) + 14
