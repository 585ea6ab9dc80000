"""The test that the tables have more in common than chance gives.

A flexible model finds a curve in any two tables, and its own probabilities then speak for it.
So the pairs that fit it are counted again on decoys that no true match survives.
"""

from dataclasses import replace

import numpy as np

from peakbridge.alignment.auto.candidates import mass_shift
from peakbridge.alignment.auto.learning import Fit
from peakbridge.alignment.auto.plane import mz_ranges, weighted_quantile
from peakbridge.alignment.auto.scatter import Scatter
from peakbridge.alignment.auto.seed import SEARCH_PPM, find_seed
from peakbridge.alignment.results.verdict import Reason
from peakbridge.arrays import Ints
from peakbridge.runs import expand_ranges

FEWEST_MATCHES = 10
_CORE_SCALES = 2.5
_LEAST_LEAD = 2.5
_WIDEST_RT_SCALE = 0.1
# Near whole masses, so that the shifted features still lie where real ones crowd, but not the
# mass of a small chemical step such as H2, CH2 or O.
_DECOY_SHIFTS = (-11.007, -5.003, 5.003, 11.007)
_MOST_PAIRS = 300_000
_CRISP = 0.93
_PROTON = 1.007276
_SHARE_ABOVE_SUSPICION = 0.35

FEW_COMMON_MASSES = Reason(
    code="few_common_masses",
    message=f"Fewer than {FEWEST_MATCHES} features agree in m/z (within {SEARCH_PPM} ppm) and in"
    " elution order. Check that both tables are of one polarity, and that the m/z column is right.",
)
_CHANCE_MASSES = Reason(
    code="unrelated_tables",
    message="The m/z values agree hardly more often than by chance. The tables may be of opposite"
    f" polarity or of different kinds of sample, or over {SEARCH_PPM} ppm apart in calibration.",
)
_CHANCE_ORDER = Reason(
    code="no_common_elution_order",
    message="Features of equal m/z do not elute in a common order. The tables may come from"
    " different kinds of column (reversed phase and HILIC), or the RT column may be wrong.",
)
_OPPOSITE_POLARITY = Reason(
    code="opposite_polarity",
    message="The tables fit about as well, or better, with m/z two protons apart: they look like"
    " opposite polarities, where only related compounds share an m/z. Align each polarity alone.",
)
_NEUTRAL_MASSES = Reason(
    code="neutral_masses",
    message="The tables fit far better with m/z one proton apart: one of them seems to list"
    " neutral masses. Give the m/z of the ions in both.",
)


class UnrelatedTables(Exception):
    """No RT curve stands out from chance."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason.message)
        self.reason = reason


def check_relatedness(fit: Fit, seed_strength: float) -> None:
    """Raise `UnrelatedTables` unless the fit clearly beats every decoy."""
    scatter, plane = fit.scatter, fit.scatter.plane
    real = _pairs_at(scatter, 0.0)
    hits = _hits(scatter, *real)
    # Each degree of freedom of the curve can be spent on catching a chance pair.
    to_beat = (hits - scatter.curve.freedom) / _LEAST_LEAD
    if to_beat <= np.mean([_hits(scatter, *_pairs_at(scatter, at)) for at in _DECOY_SHIFTS]):
        raise UnrelatedTables(_CHANCE_MASSES)
    generator = np.random.default_rng(0)
    shuffled = [_hits(scatter, real[0], generator.permutation(real[1])) for _ in range(3)]
    rt_scale = weighted_quantile(scatter.rt.scale, fit.probability, 0.5)
    if to_beat <= np.mean(shuffled) or rt_scale > _WIDEST_RT_SCALE:
        raise UnrelatedTables(_CHANCE_ORDER)
    if fit.probability.sum() < _SHARE_ABOVE_SUSPICION * min(len(plane.x), len(plane.y)):
        _check_for_ghost(fit, seed_strength)


def _check_for_ghost(fit: Fit, seed_strength: float) -> None:
    """Tables whose masses are off by protons still give a true curve, of the wrong partners.

    Two protons are nearly H2, which relates lipids of one series; one is nearly the 13C step.
    """
    x, y = fit.scatter.plane.x, fit.scatter.plane.y
    strength = {
        protons: max(
            find_seed(x, replace(y, mz=np.maximum(y.mz + sign * protons * _PROTON, 1e-3))).strength
            for sign in (1, -1)
        )
        for protons in (1, 2)
    }
    if strength[1] > max(2.3 * seed_strength, strength[2]):
        raise UnrelatedTables(_NEUTRAL_MASSES)
    # Homologues follow the curve loosely, so a crisp fit is believed unless it is far outdone.
    likely = fit.probability[fit.probability > 0.5]
    is_crisp = likely.sum() > _CRISP * len(likely)
    if strength[2] > (2 if is_crisp else 0.85) * seed_strength:
        raise UnrelatedTables(_OPPOSITE_POLARITY)


def _pairs_at(scatter: Scatter, shift: float) -> tuple[Ints, Ints]:
    """The pairs whose m/z agree once X's is moved by `shift`."""
    x = scatter.plane.x
    centre = np.maximum(x.mz * np.exp(1e-6 * mass_shift(scatter, x.mz)) + shift, 1e-3)
    reach = _CORE_SCALES * scatter.mass_scale({"mz": x.mz})
    first, count = mz_ranges(scatter.plane.y, centre, reach)
    return expand_ranges(first, np.minimum(count, max(20, _MOST_PAIRS // len(x))))


def _hits(scatter: Scatter, ix: Ints, iy: Ints) -> float:
    """How many features have one of these pairs on the RT curve."""
    u, v = scatter.plane.u[ix], scatter.plane.v[iy]
    along = (u + v) / 2
    near = np.abs(v - u - scatter.curve(along)) < _CORE_SCALES * scatter.rt_scale({"along": along})
    return sum(np.count_nonzero(np.bincount(at[near])) for at in (ix, iy)) / 2
