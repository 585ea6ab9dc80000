"""How far new points stray from a curve."""

from typing import Self

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.curves.loess import nearest_points
from peakbridge.records import Record

_COVERAGE = 0.95
_NODES = 41
_FEWEST_NEIGHBOURS = 20
_NEIGHBOUR_SHARE = 0.05


class ErrorBand(Record):
    """The half-width of a 95% prediction interval, at ascending `x` and linear in between."""

    x: list[float]
    half_width: list[float]
    growth: float
    """What the half-width gains per unit of x beyond the first and last `x`."""

    @classmethod
    def from_errors(cls, x: Floats, errors: Floats, *, floor: float, growth: float) -> Self:
        """The band that holds 95% of these `errors`, made at points that the fit did not see.

        Its shape is the median error of the nearest points, and at least `floor`. Its width is
        the conformal quantile of the errors relative to that shape, so no distribution is assumed.
        """
        order = np.lexsort((errors, x))
        x, errors = x[order], np.abs(errors[order])
        nodes = np.unique(np.quantile(x, np.linspace(0, 1, _NODES)))
        count = min(len(x), max(_FEWEST_NEIGHBOURS, int(_NEIGHBOUR_SHARE * len(x))))
        nearest = nearest_points(nodes, x, count)
        shape = np.maximum(np.median(errors[nearest], axis=1), floor)
        relative = np.sort(errors / np.interp(x, nodes, shape))
        rank = min(len(x), int(np.ceil(_COVERAGE * (len(x) + 1))))
        half_width = shape * max(1.0, relative[rank - 1])
        return cls(x=nodes.tolist(), half_width=half_width.tolist(), growth=growth)

    def beyond(self, x: Floats) -> Floats:
        """How far each x is from the stretch on which errors were seen."""
        return np.abs(x - np.clip(x, self.x[0], self.x[-1]))

    def __call__(self, x: Floats) -> Floats:
        return np.interp(x, self.x, self.half_width) + self.growth * self.beyond(x)
