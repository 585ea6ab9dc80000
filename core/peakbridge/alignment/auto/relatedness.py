"""The test that the tables have more in common than chance and chemistry give.

A flexible model finds a curve in any two tables, and its own probabilities then speak for it. So
the tables are compared again with Y's m/z shifted, which no true match survives. Some shifts are
arbitrary. Others are what opposite polarities, or neutral masses, would differ by.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from peakbridge.alignment.auto.first_guess import find_seed
from peakbridge.alignment.auto.learning import ROUGH_ORDER, Fit
from peakbridge.alignment.auto.mass_search import ARBITRARY_SHIFT, SEARCH_PPM, MassAgreement
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.alignment.results.verdict import Reason

FEWEST_MATCHES = 8
_PROTON, _CARBON_13 = 1.007276, 1.003355
_ADDUCT_SHIFTS = (43.9909, 58.0066)
"""[M+HCOO]- and [M+CH3COO]- less [M+H]+."""
_CLEAR_LEAD, _SLIGHT_LEAD = 1.4, 1.1
"""Between real lipid tables, the adduct shifts reached about half of the true path within one
polarity, and mostly 0.9 of it or more across polarities."""
_SHARP_CURVE, _FAIR_CURVE, _AMPLE_SHARE = 2.5, 1.0, 0.35
"""A curve this sharp, with this share matched, is taken as real without trying the shifts."""

_FEW_COMMON_MASSES = Reason(
    code="few_common_masses",
    message=f"Fewer than {FEWEST_MATCHES} features agree in m/z. Check that both tables are of one"
    " polarity, and that the m/z column is right.",
)
_CHANCE_MASSES = Reason(
    code="unrelated_tables",
    message="The m/z values agree hardly more often than by chance. The tables may be of opposite"
    f" polarity or of different kinds of sample, or over {SEARCH_PPM} ppm apart in calibration.",
)
_CHANCE_ORDER = Reason(
    code="no_common_elution_order",
    message="Features of equal m/z do not elute in a common order, and isomers are too common for"
    " m/z alone to tell partners. The tables may come from different kinds of column (reversed"
    " phase and HILIC), or the RT column may be wrong.",
)
_OPPOSITE_POLARITY = Reason(
    code="opposite_polarity",
    message="The tables fit about as well, or better, with m/z apart by what separates positive"
    " from negative ions. They look like opposite polarities, where only related compounds share"
    " an m/z. Align each polarity alone; if they are of one, say so with the option `polarity`.",
)
_STATED_POLARITIES = Reason(
    code="opposite_polarity",
    message="One table holds positive ions and the other negative ones, by their adducts or their"
    " `polarity`. Align each polarity alone, or correct that option.",
)
_NEUTRAL_MASSES = Reason(
    code="neutral_masses",
    message="The tables fit far better with m/z one proton apart: one of them seems to list"
    " neutral masses. Give the m/z of the ions in both.",
)


class UnrelatedTables(Exception):
    """Nothing that the tables have in common stands out from chance."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason.message)
        self.reason = reason


def check_polarity(x: Side, y: Side) -> None:
    if x.polarity and y.polarity and x.polarity != y.polarity:
        raise UnrelatedTables(_STATED_POLARITIES)


def require_pairs(count: int) -> None:
    if count < FEWEST_MATCHES:
        raise UnrelatedTables(_FEW_COMMON_MASSES)


def check_relatedness(fit: Fit, masses: MassAgreement, strength: float) -> None:
    """Raise `UnrelatedTables` unless the elution order, or else m/z alone, beats every shift."""
    x, y = fit.pairs.sides.x, fit.pairs.sides.y
    share = fit.probability.sum() / min(len(x), len(y))
    if fit.rt_information > _SHARP_CURVE and share > _AMPLE_SHARE:
        return

    def shifted(shifts: Iterable[float]) -> list[Side]:
        both_ways = (sign * shift for shift in shifts for sign in (1, -1))
        return [replace(y, mz=np.maximum(y.mz + shift, 1e-3)) for shift in both_ways]

    def strongest(*shifts: float) -> float:
        # One more, since a path through few pairs is as strong by chance.
        return 1 + max(find_seed(x, each, masses).strength for each in shifted(shifts))

    def in_common(other: Side) -> int:
        centre = x.mz * np.exp(1e-6 * masses.offset_ppm)
        return int(np.count_nonzero(other.within(centre, 2 * masses.width(x.mz))[1]))

    arbitrary, two_protons = map(strongest, (ARBITRARY_SHIFT, 2 * _PROTON))
    # Tables one proton apart line up by their carbon-13 peaks, with the rest taken for mass error.
    one_proton = strongest(_PROTON, _CARBON_13)
    if one_proton > max(_CLEAR_LEAD * max(strength, arbitrary), two_protons):
        raise UnrelatedTables(_NEUTRAL_MASSES)
    may_be_opposite = not (x.polarity and y.polarity)
    # Two protons are nearly H2, so lipids of one polarity fit almost as well at that shift.
    rival = max(arbitrary, two_protons / _CLEAR_LEAD**2)
    if may_be_opposite:
        rival = max(rival, strongest(*_ADDUCT_SHIFTS))
    beats_isomers = fit.isomers.highest_false_share < 1
    # Compounds of one formula elute roughly alike, so a rough order needs a second sign.
    is_specific = fit.rt_information > _FAIR_CURVE or (
        fit.rt_information > ROUGH_ORDER and strength > _SLIGHT_LEAD * two_protons
    )
    if strength > _CLEAR_LEAD * rival and (is_specific or beats_isomers):
        return
    by_chance = max(map(in_common, shifted((ARBITRARY_SHIFT, 2 * _PROTON))))
    share_masses = in_common(y) > _CLEAR_LEAD * by_chance + 2 * np.sqrt(by_chance + 1)
    if share_masses and beats_isomers:
        return
    if share_masses:
        raise UnrelatedTables(_CHANCE_ORDER)
    if may_be_opposite and max(rival, two_protons) > _CLEAR_LEAD * arbitrary:
        raise UnrelatedTables(_OPPOSITE_POLARITY)
    raise UnrelatedTables(_CHANCE_MASSES)
