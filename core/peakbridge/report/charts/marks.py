"""What a panel can show. A mark holds values, and draws itself given the two scales."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats, Ints
from peakbridge.report.charts import svg
from peakbridge.report.charts.colours import INK, Gradient
from peakbridge.report.charts.scales import Scale

DASHED, DASH_DOTTED, DOTTED = (4, 2), (6, 2, 1, 2), (1, 1.6)

_MOST_POINTS = 5000
_LAYERS = 12
"""A path is no darker where it overlaps itself, so points are dealt out to this many."""


def thinned(count: int) -> Ints:
    """The positions of as many points as a plot can show, evenly spread."""
    return np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Mark:
    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    label: str = ""
    """For the legend. A mark without one is not listed."""

    symbol_width: ClassVar[float] = 16

    def heights(self) -> list[ArrayLike]:
        """What the y axis must span."""
        return [self.y]

    def draw(self, x: Scale, y: Scale) -> str:
        raise NotImplementedError

    def symbol(self) -> str:
        """For the legend: from x = 0 to `symbol_width`, and around y = 0."""
        return svg.filled(svg.boxes(0, -4.5, self.symbol_width, 4.5), self.colour)


@dataclass(frozen=True, eq=False)
class Points(Mark):
    """Of very many, an even selection is drawn."""

    among: int = 0
    """Their size suits their number, or that of the points that they are among."""

    symbol_width = 8

    def draw(self, x: Scale, y: Scale) -> str:
        across, down = _visible(self, x, y)
        size, opacity = (3.6, 0.45) if max(np.size(self.x), self.among) > 1000 else (5.6, 0.7)
        layers = (svg.dots(across[n::_LAYERS], down[n::_LAYERS]) for n in range(_LAYERS))
        return "".join(
            svg.stroked(dots, self.colour, size, opacity=opacity, ends="round") for dots in layers
        )

    def symbol(self) -> str:
        return svg.stroked(svg.dots(4, 0), self.colour, 7, ends="round")


@dataclass(frozen=True, eq=False)
class Crosses(Mark):
    size: float = 6

    symbol_width = 9

    def draw(self, x: Scale, y: Scale) -> str:
        return self._at(*_visible(self, x, y))

    def symbol(self) -> str:
        return self._at(self.symbol_width / 2, 0)

    def _at(self, x: Floats | float, y: Floats | float) -> str:
        arm = self.size / 2
        strokes = (svg.segments(x - arm, y - rise, x + arm, y + rise) for rise in (arm, -arm))
        return svg.stroked("".join(strokes), self.colour, self.size / 4)


@dataclass(frozen=True, eq=False)
class Line(Mark):
    _: KW_ONLY
    width: float = 2
    dashes: Sequence[float] = ()
    markers: Literal["round", "square"] | None = None

    def draw(self, x: Scale, y: Scale) -> str:
        across, down = x(self.x), y(self.y)
        return self._stroke(svg.polyline(across, down)) + self._markers(across, down)

    def symbol(self) -> str:
        line = self._stroke(svg.level_segments(0, self.symbol_width, 0))
        return line + self._markers(self.symbol_width / 2, 0)

    def _stroke(self, outline: str) -> str:
        return svg.stroked(outline, self.colour, self.width, dashes=self.dashes)

    def _markers(self, x: ArrayLike, y: ArrayLike) -> str:
        if self.markers is None:
            return ""
        return svg.stroked(svg.dots(x, y), self.colour, 6.5, ends=self.markers)


@dataclass(frozen=True, eq=False)
class Rules(Line):
    """Lines across the whole panel: an upright one at each x, and a level one at each y."""

    def draw(self, x: Scale, y: Scale) -> str:
        across, down = x(self.x), y(self.y)
        upright = svg.segments(across, y.start, across, y.end)
        return self._stroke(upright + svg.level_segments(x.start, x.end, down))


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """The area from `y` up to `upper`."""

    _: KW_ONLY
    upper: ArrayLike

    _OPACITY: ClassVar[float] = 0.35

    def heights(self) -> list[ArrayLike]:
        return [self.y, self.upper]

    def draw(self, x: Scale, y: Scale) -> str:
        across, down = x(self.x), np.r_[y(self.y), y(self.upper)[::-1]]
        outline = svg.polyline(np.r_[across, across[::-1]], down)
        return svg.filled(outline, self.colour, self._OPACITY)

    def symbol(self) -> str:
        return svg.filled(svg.boxes(0, -4.5, self.symbol_width, 4.5), self.colour, self._OPACITY)


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    """Centred on `x`, and standing on the x axis."""

    _: KW_ONLY
    width: float
    opacity: float = 1

    def draw(self, x: Scale, y: Scale) -> str:
        # Rounded, so that bars that touch get the very same edge.
        left, right = (x(np.add(self.x, side * self.width / 2)).round(6) for side in (-1, 1))
        outline = svg.boxes(left, y.start, right, np.minimum(y(self.y), y.start))
        return svg.filled(outline, self.colour, self.opacity)


@dataclass(frozen=True, eq=False)
class Cells(Mark):
    """Squares of side 1 around each place, coloured by `shares` from 0 to 1."""

    _: KW_ONLY
    shares: ArrayLike
    gradient: Gradient

    def draw(self, x: Scale, y: Scale) -> str:
        left, right, down = x(np.add(self.x, -0.5)), x(np.add(self.x, 0.5)), y(self.y)
        # Neighbours overlap a little, or a seam would show between them.
        height = abs(y(1) - y(0)).item() + 0.4
        percent = np.rint(np.multiply(self.shares, 100))
        paths = []
        for level in np.unique(percent[np.isfinite(percent)]):
            own = percent == level
            strips = svg.level_segments(left[own] - 0.2, right[own] + 0.2, down[own])
            paths.append(svg.stroked(strips, self.gradient.at(level / 100), height))
        return "".join(paths)


@dataclass(frozen=True, eq=False)
class Labels(Mark):
    """Texts centred on each place. Where `y` is empty, they stand just above the x axis."""

    _: KW_ONLY
    texts: Sequence[str]

    def draw(self, x: Scale, y: Scale) -> str:
        down = y(self.y) if np.size(self.y) else np.full(len(self.texts), y.start - 9)
        places = zip(x(self.x).tolist(), down.tolist(), self.texts, strict=True)
        return "".join(svg.text(*place, colour=self.colour) for place in places)


def _visible(mark: Mark, x: Scale, y: Scale) -> tuple[Floats, Floats]:
    """The pixels of an even selection of the mark's places, as far as they are in the panel."""
    shown = thinned(np.size(mark.x))
    across, down = x(np.asarray(mark.x)[shown]), y(np.asarray(mark.y)[shown])
    inside = (across >= x.start) & (across <= x.end) & (down <= y.start) & (down >= y.end)
    return across[inside], down[inside]
