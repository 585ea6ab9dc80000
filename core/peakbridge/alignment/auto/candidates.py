"""The pairs that are near enough, in m/z and RT, to be weighed."""

from dataclasses import dataclass

import numpy as np

from peakbridge.alignment.auto.plane import Pairs, expand_in_blocks, mz_ranges, weighted_quantile
from peakbridge.alignment.auto.scatter import Scatter
from peakbridge.alignment.auto.seed import search_reach
from peakbridge.arrays import Floats, Ints
from peakbridge.errors import LimitError

# The window is far wider than true pairs need: its margins show how common false ones are.
_SCALES_IN_WINDOW = 10
_LEAST_PPM, _LEAST_DALTON, _LEAST_BAND = 10, 0.004, 0.06
_AMPLE_PAIRS = 2_000_000
_MOST_CANDIDATES = 3_000_000
_MOST_MZ_PAIRS = 200_000_000


@dataclass(frozen=True, eq=False)
class Window:
    """Half-widths around the learned centres."""

    band: float
    """Across the RT curve."""
    mz: Floats
    reach_ppm: Floats

    def reach(self, mz: Floats) -> Floats:
        return np.interp(mz, self.mz, self.reach_ppm)


def find_candidates(
    scatter: Scatter, probability: Floats, forced: tuple[Ints, Ints] | None = None
) -> tuple[Pairs, Window]:
    """The pairs in a window around the fit, and the `forced` ones wherever they lie."""
    plane, x = scatter.plane, scatter.plane.x
    reach = np.maximum(_LEAST_PPM, 1e6 * _LEAST_DALTON / x.mz)
    reach = np.maximum(reach, 1.2 * _SCALES_IN_WINDOW * scatter.mass_scale({"mz": x.mz}))
    reach = np.minimum(reach, search_reach(x.mz, plane.mz_step))
    first, count = mz_ranges(plane.y, x.mz * np.exp(1e-6 * mass_shift(scatter, x.mz)), reach)
    _refuse_past(int(count.sum()), _MOST_MZ_PAIRS)
    band = max(
        _SCALES_IN_WINDOW * weighted_quantile(scatter.rt.scale, probability, 0.9),
        _LEAST_BAND * min(1, _AMPLE_PAIRS / max(int(count.sum()), 1)),
    )
    keys = [] if forced is None else [forced[0] * len(plane.y) + forced[1]]
    for ix, iy in expand_in_blocks(first, count):
        u, v = plane.u[ix], plane.v[iy]
        inside = np.abs(v - u - scatter.curve((u + v) / 2)) < band
        keys.append(ix[inside] * len(plane.y) + iy[inside])
        _refuse_past(sum(map(len, keys)), _MOST_CANDIDATES)
    joined = np.concatenate(keys)
    ix, iy = np.divmod(joined if forced is None else np.unique(joined), len(plane.y))
    return plane.pairs(ix, iy), Window(band, x.mz, reach)


def mass_shift(scatter: Scatter, mz: Floats) -> Floats:
    """Y's m/z over X's, in ppm, at a typical RT and abundance."""
    return scatter.mass.centre({"mz": mz})


def _refuse_past(pairs: int, limit: int) -> None:
    if pairs > limit:
        raise LimitError(
            f"More than {limit:,} pairs of features are too close in m/z and RT to tell apart."
            " Give m/z with more decimals, or remove noise features before aligning."
        )
