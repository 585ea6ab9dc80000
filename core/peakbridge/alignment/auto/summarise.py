"""Boiling a fit down to the model that is stored."""

import numpy as np

from peakbridge.alignment.auto.candidates import mass_shift
from peakbridge.alignment.auto.learning import Fit
from peakbridge.alignment.auto.plane import weighted_quantile
from peakbridge.alignment.results.auto_model import AutoModel, MassMap, RtMap, Tails
from peakbridge.arrays import Floats

_COVERAGE = 0.95
_MASS_POINTS = 25


def stored_model(fit: Fit) -> AutoModel:
    scatter = fit.scatter
    return AutoModel(
        rt=_rt_map(fit),
        mass=_mass_map(fit),
        abundance_scale=round(weighted_quantile(scatter.abundance.scale, fit.probability, 0.5), 4),
        tails=Tails(rt=scatter.rt.tail, mass=scatter.mass.tail, abundance=scatter.abundance.tail),
    )


def _rt_map(fit: Fit) -> RtMap:
    scatter, plane, curve = fit.scatter, fit.scatter.plane, fit.scatter.curve
    # A projection knows only the RT, so the band is set by the partners' errors along RT alone.
    scale = np.sqrt(scatter.rt_scale({"along": curve.knots}) ** 2 + curve.variances)
    standard = np.abs(scatter.rt.residual) / curve.at_points(scale)
    share = min(_COVERAGE * (1 + 1 / max(fit.probability.sum(), 1)), 1)
    half_width = scale * weighted_quantile(standard, fit.probability, share)
    u, v = scatter.rt_map()
    supported = plane.u[fit.pairs.ix[fit.probability >= 0.9 * fit.probability.max()]]
    ends = supported.min(), supported.max()
    grid = np.unique(np.r_[np.clip(u, *ends), ends])

    def minutes(line: tuple[Floats, Floats]) -> list[float]:
        own_u, own_v = line
        beyond = grid - np.clip(grid, own_u[0], own_u[-1])
        return _rounded(plane.scale_y.minutes(np.interp(grid, own_u, own_v) + beyond), 6)

    return RtMap(
        rt_x=_rounded(plane.scale_x.minutes(grid), 6),
        rt_y=minutes((u, v)),
        lower=minutes(scatter.rt_map(-half_width)),
        upper=minutes(scatter.rt_map(half_width)),
    )


def _mass_map(fit: Fit) -> MassMap:
    scatter, measured = fit.scatter, fit.pairs.covariates["mz"]
    mz = np.unique(np.quantile(measured, np.linspace(0, 1, _MASS_POINTS)))
    # The curve over m/z leaves out the effects of RT and abundance; centre it on the matches.
    rest = scatter.mass.centre.value - mass_shift(scatter, measured)
    shift = mass_shift(scatter, mz) + weighted_quantile(rest, fit.probability, 0.5)
    return MassMap(
        mz=_rounded(mz, 4),
        shift_ppm=_rounded(shift, 3),
        scale_ppm=_rounded(scatter.mass_scale({"mz": mz}), 3),
    )


def _rounded(values: Floats, decimals: int) -> list[float]:
    return [round(float(value), decimals) for value in values]
