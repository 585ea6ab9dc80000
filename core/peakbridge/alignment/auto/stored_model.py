"""Boiling a fit down to the model that is stored."""

import numpy as np

from peakbridge.alignment.auto.evidence import abundance
from peakbridge.alignment.auto.evidence.mass import mass_error_at
from peakbridge.alignment.auto.learning import ROUGH_ORDER, Fit
from peakbridge.alignment.auto.pairs import weighted_quantile, weighted_quantiles
from peakbridge.alignment.results.auto_model import AutoModel, MassMap, Relation, RtMap, Tails
from peakbridge.arrays import Floats

_COVERAGE = 0.95
_MASS_POINTS = 25
_NO_RELATION = ROUGH_ORDER / 2
"""Below this information, a curve would rule out less than 30% of the run."""


def stored_model(fit: Fit) -> AutoModel:
    scale = weighted_quantile(fit.abundance.scale, fit.probability, 0.5) if fit.abundance else 0.0
    return AutoModel(
        rt=_rt_map(fit),
        mass=_mass_map(fit),
        abundance_scale=round(scale, 4),
        tails=Tails(rt=fit.curve.difference.tail, mass=fit.mass.tail, abundance=abundance.TAIL),
    )


def _rt_map(fit: Fit) -> RtMap:
    """Return the RT curve in minutes, with a band that stays within Y's run."""
    sides, (ix, iy) = fit.pairs.sides, (fit.pairs.ix, fit.pairs.iy)
    if fit.rt_information < _NO_RELATION:
        rt_x = np.array([sides.x.rt[ix].min(), sides.x.rt[ix].max()])
        shares = np.array([1 - _COVERAGE, 1, 1 + _COVERAGE]) / 2
        lines = weighted_quantiles(sides.y.rt[iy], fit.probability, shares)[:, None].repeat(2, 1)
    else:
        rt_x, lines = _curve_and_band(fit)
    lower, middle, upper = -lines[::-1] if fit.falling else lines
    direction: Relation = "falling" if fit.falling else "rising"
    return RtMap(
        rt_x=_rounded(rt_x, 6),
        rt_y=_rounded(middle, 6),
        lower=_rounded(lower, 6),
        upper=_rounded(upper, 6),
        relation="none" if fit.rt_information < _NO_RELATION else direction,
    )


def _curve_and_band(fit: Fit) -> tuple[Floats, Floats]:
    """Return RTs of X, and for each the lower end of the band, the curve and the upper end."""
    sides, line = fit.pairs.sides, fit.curve.line
    # A projection knows only the RT, so the band is set by the partners' errors along RT alone.
    scale = np.sqrt(fit.curve.difference.scale_at({"along": line.knots}) ** 2 + line.variances)
    standard = np.abs(fit.curve.residual) / line.at_points(scale)
    share = min(_COVERAGE * (1 + 1 / max(fit.probability.sum(), 1)), 1)
    half_width = scale * weighted_quantile(standard, fit.probability, share)
    supported = sides.u[fit.pairs.ix[fit.probability >= 0.5 * fit.probability.max()]]
    ends = supported.min(), supported.max()
    corners = np.r_[line.knots - line.heights / 2, sides.scale_x.scaled, ends]
    grid = np.unique(np.clip(corners, *ends))

    def minutes(offset: Floats | float) -> Floats:
        across = line.heights + offset
        u, v = _rising(line.knots - across / 2), _rising(line.knots + across / 2)
        beyond = grid - np.clip(grid, u[0], u[-1])
        return sides.scale_y.to_minutes(np.interp(grid, u, v) + beyond)

    middle = minutes(0.0)
    lower, upper = np.minimum(minutes(-half_width), middle), np.maximum(minutes(half_width), middle)
    lines = np.clip([lower, middle, upper], sides.y.rt.min(), sides.y.rt.max())
    return sides.scale_x.to_minutes(grid), lines


def _mass_map(fit: Fit) -> MassMap:
    sides, measured = fit.pairs.sides, fit.pairs.covariates["mz"]
    mz = np.unique(np.quantile(measured, np.linspace(0, 1, _MASS_POINTS)))
    shift, scale = mass_error_at(fit.mass, sides, mz)
    # The curve over m/z leaves out the effects of RT and abundance; centre it on the matches.
    rest = fit.mass.centre.value - mass_error_at(fit.mass, sides, measured)[0]
    return MassMap(
        mz=_rounded(mz, 4),
        shift_ppm=_rounded(shift + weighted_quantile(rest, fit.probability, 0.5), 3),
        scale_ppm=_rounded(scale, 3),
        jumps=list(fit.jumps),
    )


def _rising(values: Floats) -> Floats:
    from_below, from_above = np.maximum.accumulate(values), np.minimum.accumulate(values[::-1])
    return np.asarray((from_below + from_above[::-1]) / 2)


def _rounded(values: Floats, decimals: int) -> list[float]:
    return [round(float(value), decimals) for value in values]
