"""What false pairs look like, measured on pairs that cannot be true.

Two features of one table are never the same feature. Yet they are isomers, split peaks or chance
neighbours just as often as two features of different tables are, so they show how false pairs
crowd around the RT curve, right under the true ones, where no fit could tell them apart.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from peakbridge.alignment.auto.candidates import Window
from peakbridge.alignment.auto.plane import ppm_between
from peakbridge.alignment.auto.scatter import Scatter, t_density
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.runs import expand_ranges

_FEWEST_DRAWN, _MOST_DRAWN = 2_000, 40_000
_RT_WIDTHS = (2, 5, 15)
"""The near false pairs are a mixture of Laplace shapes, so many RT scales wide."""
_MOST_REGIONS, _DECOYS_PER_REGION = 8, 300
_PULL_TO_OVERALL = 20
_JITTER_TAIL = 4
# Abundance alone never rules a pair out: a compound may truly be scarce in one set of samples.
_UNRELATED_ABUNDANCE = 0.01


@dataclass(frozen=True, eq=False)
class Evidence:
    """The residuals of pairs, and their densities if the pairs are true."""

    along: Floats
    rt_residual: Floats
    rt_scale: Floats
    gap: Floats
    reach_ppm: Floats
    rt_density: Floats
    mass_density: Floats
    abundance_density: Floats


@dataclass(frozen=True, eq=False)
class Decoys:
    """Pairs from within each table, blurred by the error between the tables."""

    first: Ints
    second: Ints
    """Features, with Y's numbered after X's."""
    in_x: Bools
    stands_for: Floats
    """More than 1 where only a sample was taken."""
    covariates: dict[str, Floats]
    evidence: Evidence

    @classmethod
    def draw(cls, scatter: Scatter, window: Window) -> Self:
        # Two lines of a consensus can be one feature that was split, so they are no decoys.
        sources = (True,) if scatter.plane.y.is_consensus else (True, False)
        parts = [_within_table(scatter, window, of_x) for of_x in sources]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        covariates = {name: columns[name] for name in scatter.pairs.covariates if name in columns}
        scales = (
            scatter.rt_scale(covariates),
            scatter.mass_scale(covariates),
            scatter.abundance_scale(covariates),
        )
        residuals = [
            columns[name] + scale * columns[f"{name}_jitter"]
            for name, scale in zip(("rt", "ppm", "gap"), scales, strict=True)
        ]
        evidence = Evidence(
            covariates["along"],
            residuals[0],
            scales[0],
            residuals[2],
            window.reach(covariates["mz"]),
            *map(t_density, residuals, scales, (each.tail for each in scatter.differences)),
        )
        first, second = (columns[name].astype(np.int64) for name in ("first", "second"))
        in_x = first < len(scatter.plane.x)
        return cls(first, second, in_x, columns["stands_for"], covariates, evidence)


class Background:
    """The density of false pairs: a mixture, with its own shares in each stretch of the run.

    A false pair is anywhere in the RT window or near the curve; anywhere in the m/z window or an
    isomer; and of any abundance or a like one.
    """

    def __init__(self, decoys: Evidence, band: float) -> None:
        self._band = band
        self._gap_spread = np.sqrt((decoys.gap @ decoys.gap + 10) / (len(decoys.gap) + 5))
        regions = int(np.clip(len(decoys.along) // _DECOYS_PER_REGION, 1, _MOST_REGIONS))
        self._borders = np.sort(decoys.along)[np.arange(1, regions) * len(decoys.along) // regions]
        in_rt, in_others = self._shapes(decoys)
        kinds = (in_rt[:, None] * in_others[None]).reshape(len(in_rt) * len(in_others), -1)
        overall = _mixture_shares(kinds, np.full(len(kinds), 0.3))
        region = np.searchsorted(self._borders, decoys.along)
        self._shares = np.array(
            [
                _mixture_shares(kinds[:, region == number], _PULL_TO_OVERALL * overall)
                for number in range(regions)
            ]
        ).reshape(regions, len(in_rt), len(in_others))

    def likelihood_ratio(self, pairs: Evidence) -> Floats:
        """How much likelier the residuals are for a true pair than for a false one."""
        in_rt, in_others = self._shapes(pairs)
        region = np.searchsorted(self._borders, pairs.along)
        if_false = np.empty(len(region))
        for number, shares in enumerate(self._shares):
            here = np.flatnonzero(region == number)
            if_false[here] = (in_rt[:, here] * (shares @ in_others[:, here])).sum(axis=0)
        abundance = _UNRELATED_ABUNDANCE * self._any_abundance(pairs)
        abundance += (1 - _UNRELATED_ABUNDANCE) * pairs.abundance_density
        return np.asarray(pairs.rt_density * pairs.mass_density * abundance / if_false)

    def _shapes(self, pairs: Evidence) -> tuple[Floats, Floats]:
        distance = np.abs(pairs.rt_residual)
        in_rt = [np.full(len(distance), 0.5 / self._band)]
        for width in (scales * pairs.rt_scale for scales in _RT_WIDTHS):
            in_rt.append(np.exp(-distance / width) / (-2 * width * np.expm1(-self._band / width)))
        in_abundance = (self._any_abundance(pairs), pairs.abundance_density)
        in_mass = (0.5 / pairs.reach_ppm, pairs.mass_density)
        return np.array(in_rt), np.array([mass * each for mass in in_mass for each in in_abundance])

    def _any_abundance(self, pairs: Evidence) -> Floats:
        standard = pairs.gap / self._gap_spread
        return np.asarray(np.exp(-0.5 * standard**2) / (self._gap_spread * np.sqrt(2 * np.pi)))


def _mixture_shares(densities: Floats, prior_counts: Floats) -> Floats:
    shares: Floats = prior_counts / prior_counts.sum()
    for _ in range(20):
        counts = shares * (densities @ (1 / (shares @ densities))) + prior_counts
        shares = counts / counts.sum()
    return shares


def _within_table(scatter: Scatter, window: Window, of_x: bool) -> dict[str, Floats]:
    """One table's pairs, the second feature being carried over to the other run."""
    plane, (map_u, map_v) = scatter.plane, scatter.rt_map()
    side, other_side, own = (plane.x, plane.y, plane.u) if of_x else (plane.y, plane.x, plane.v)
    carried = np.interp(own, map_u, map_v) if of_x else np.interp(own, map_v, map_u)
    start = np.arange(1, len(side) + 1)
    count = np.searchsorted(side.mz, side.mz * (1 + 1e-6 * window.reach(side.mz)), "right") - start
    ample = min(max(len(scatter.pairs) // 2, _FEWEST_DRAWN), _MOST_DRAWN)
    stride = 1 + int(count.sum()) // (5 * ample)
    first, second = expand_ranges(start, count * (start % stride == 0))
    along = (own[first] + carried[second]) / 2
    rt = carried[second] - own[first] - (1 if of_x else -1) * scatter.curve(along)
    inside = np.flatnonzero(np.abs(rt) < window.band)
    thinning = 1 + len(inside) // ample
    kept = inside[::thinning]
    first, second, along, rt = first[kept], second[kept], along[kept], rt[kept]
    other_rt = (plane.scale_y if of_x else plane.scale_x).minutes(carried[second])
    jitter = np.random.default_rng(0).standard_t(_JITTER_TAIL, (3, len(first)))
    return {
        "first": first + (0.0 if of_x else len(plane.x)),
        "second": second + (0.0 if of_x else len(plane.x)),
        "stands_for": np.full(len(first), float(stride * thinning)),
        "along": along,
        "mz": side.mz[first],
        "level": (side.level[first] + side.level[second]) / 2,
        "namesakes": np.log(np.maximum(side.namesakes[first] - 1, 1)),
        "crowding": (side.crowding(side.rt[first]) + other_side.crowding(other_rt)) / 2,
        "rt": rt,
        "ppm": ppm_between(side.mz[first], side.mz[second]),
        "gap": side.level[second] - side.level[first],
        **dict(zip(("rt_jitter", "ppm_jitter", "gap_jitter"), jitter, strict=True)),
    }
