"""What a plot declares."""

from collections.abc import Sequence
from dataclasses import dataclass

from peakbridge.report.charts.colours import Gradient
from peakbridge.report.charts.marks import Mark
from peakbridge.report.charts.scales import Axis


@dataclass(frozen=True)
class ColourKey:
    """A gradient in the legend, between the words for its two ends."""

    start: str
    gradient: Gradient
    end: str


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    """Later ones cover earlier ones."""
    colour_key: ColourKey | None = None


@dataclass(frozen=True)
class Chart:
    panels: Sequence[Panel]
    """Side by side."""
    height: float = 370
    """In pixels."""
    shared_y: bool = False
    shared_legend: bool = False
    """Whether the first panel's legend stands for all."""
