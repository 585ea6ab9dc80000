"""SVG elements from places in pixels, with y pointing down."""

import re
from collections.abc import Sequence
from html import escape
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from peakbridge.report.charts.colours import INK, WHITE

Anchor = Literal["start", "middle", "end"]

SMALL, LARGE = 12.5, 14.0
"""Sizes of text."""

_UNITS = 5
"""Per pixel. Whole numbers are shorter than fractions, and quicker to write."""
_FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_NARROW, _WIDE = frozenset(" !'(),-./:;I[]fijlrt|"), frozenset("%@MWmw…ЖМФШЩЫЮжмфшщыю")


def document(width: float, height: float, content: Sequence[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}"'
        f' viewBox="0 0 {_units(width)} {_units(height)}" font-family="{_FONTS}"'
        ' stroke-linejoin="round">'
        f"{filled(boxes(0, 0, width, height), WHITE)}{''.join(content)}</svg>\n"
    )


def clipped(name: str, outline: str, content: Sequence[str]) -> str:
    return (
        f'<clipPath id="{name}"><path d="{outline}"/></clipPath>'
        f'<g clip-path="url(#{name})">{"".join(content)}</g>'
    )


def placed(x: float, y: float, content: Sequence[str], scale: float = 1) -> str:
    move = f"translate({_units(x)} {_units(y)}) scale({scale:.3f})"
    return f'<g transform="{move}">{"".join(content)}</g>'


def filled(outline: str, colour: str, opacity: float = 1) -> str:
    return f'<path d="{outline}" fill="{colour}"{_opacity(opacity)}/>' if outline else ""


def stroked(
    outline: str,
    colour: str,
    width: float,
    *,
    dashes: Sequence[float] = (),
    opacity: float = 1,
    ends: Literal["butt", "round", "square"] = "butt",
) -> str:
    """`dashes` are the lengths of dashes and gaps, in widths of the line."""
    style = f'fill="none" stroke="{colour}" stroke-width="{_UNITS * width:.4g}"{_opacity(opacity)}'
    if dashes:
        style += f' stroke-dasharray="{" ".join(str(_units(width * n)) for n in dashes)}"'
    if ends != "butt":
        style += f' stroke-linecap="{ends}"'
    return f'<path d="{outline}" {style}/>' if outline else ""


def text(
    x: float,
    y: float,
    words: str,
    anchor: Anchor = "middle",
    *,
    size: float = SMALL,
    colour: str = INK,
    upright: bool = False,
) -> str:
    """A line whose letters are centred on `y`; or, reading upwards, on `x`."""
    turn = f' transform="rotate(-90 {_units(x)} {_units(y)})"' if upright else ""
    return (
        f'<text x="{_units(x)}" y="{_units(y + 0.35 * size)}" font-size="{_units(size)}"'
        f' text-anchor="{anchor}" fill="{colour}"{turn}>'
        f"{escape(_NOT_IN_XML.sub(' ', words), quote=False)}</text>"
    )


def text_width(words: str, size: float = SMALL) -> float:
    """An estimate, since the viewer chooses the font."""
    return size * sum(
        0.3 if sign in _NARROW else 0.95 if sign in _WIDE else 0.72 if sign.isupper() else 0.56
        for sign in words
    )


def dots(x: ArrayLike, y: ArrayLike) -> str:
    """Lines of no length. Stroked with round or square ends, they are the shortest markers."""
    return _repeated("M%d %dh0", x, y)


def segments(x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike) -> str:
    return _repeated("M%d %d %d %d", x0, y0, x1, y1)


def level_segments(x0: ArrayLike, x1: ArrayLike, y: ArrayLike) -> str:
    return _repeated("M%d %dH%d", x0, y, x1)


def boxes(x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike) -> str:
    return _repeated("M%d %dH%dV%dH%dz", x0, y0, x1, y1, x0)


def polyline(x: ArrayLike, y: ArrayLike) -> str:
    corners = _repeated(" %d %d", x, y)
    return corners and f"M{corners[1:]}"


def _repeated(form: str, *coordinates: ArrayLike) -> str:
    """The form for each row of coordinates that has no NaN."""
    rows = np.column_stack(np.broadcast_arrays(*coordinates)).astype(np.float64)
    rows = np.rint(_UNITS * rows[~np.isnan(rows).any(axis=1)]).astype(np.int64)
    return form * len(rows) % tuple(rows.ravel().tolist())


def _units(pixels: float) -> int:
    return round(_UNITS * pixels)


def _opacity(opacity: float) -> str:
    return "" if opacity == 1 else f' opacity="{opacity:g}"'
