"""The test that the tables have more in common than chance and chemistry give.

A flexible model finds a curve in any two tables, and its own probabilities then speak for it. So
the first guess is made again with Y's m/z shifted, which no true match survives. An arbitrary shift
shows what chance gives. A shift by CH2 or O shows what any two tables of similar chemistry give,
since their formulas coincide and relatives elute alike. Further shifts are what opposite
polarities, or neutral masses, would differ by.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from peakbridge.alignment.auto.first_guess import Seed, find_seed
from peakbridge.alignment.auto.learning import ROUGH_ORDER, SHARP_CURVE, Fit
from peakbridge.alignment.auto.mass_search import (
    ARBITRARY_SHIFT,
    SEARCH_PPM,
    MassAgreement,
    find_mass_agreement,
)
from peakbridge.alignment.auto.pairs import weighted_quantile
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.alignment.results.verdict import Reason

FEWEST_MATCHES = 8
_PROTON, _CARBON_13, _H2 = 1.007276, 1.003355, 2.01565
_RELATIVE_SHIFTS = (14.01565, 15.99491)
"""These are CH2 and O."""
_ADDUCT_SHIFTS = (43.9909, 58.0066)
"""These are [M+HCOO]- and [M+CH3COO]- less [M+H]+."""
_CLEAR_LEAD, _SLIGHT_LEAD, _LEAD_OF_LIST = 1.4, 1.1, 2.0
"""These ratios separate the real pairs of related tables from the unrelated ones that we have. A
list must lead chance by more, since its few masses fit some offset or other."""
_STRENGTH_NOISE, _WEIGHT_NOISE = 1.0, 1.5
"""Chance adds about this much to a path's strength, and so many roots of a weight to the weight."""
_AMPLE_SHARE, _AMPLE_MATCHES = 0.35, 100
"""A sharp curve with this share and number of matches is real, and the shifts are not tried."""
_FAIR_CURVE = 1.5
"""Real lipid tables of opposite polarity stay below this RT information, and of one reach 2."""
_MOST_LIST_PPM = 30
"""A working high-resolution instrument is calibrated better than this."""
_MOST_ISOMERS = 1.5
"""Above this bound on the share of false lone pairs, m/z alone tells no partners."""

_FEW_COMMON_MASSES = Reason(
    code="few_common_masses",
    message=f"Fewer than {FEWEST_MATCHES} features agree in m/z. Check that both tables are of one"
    " polarity, and that the m/z column is right.",
)
_UNRELATED = Reason(
    code="unrelated_tables",
    message="The tables seem unrelated: they agree hardly better than when the m/z values of one"
    " are shifted. Check that they are of one polarity and of similar samples, and less than"
    f" {SEARCH_PPM} ppm apart in calibration.",
)
_SHIFTED_LIST = Reason(
    code="unrelated_tables",
    message=f"The list and the table seem unrelated: their m/z values do not agree within"
    f" {_MOST_LIST_PPM} ppm. Check the list's masses and adducts, and the table's calibration.",
)
_CHANCE_ORDER = Reason(
    code="no_common_elution_order",
    message="Features of equal m/z do not elute in a common order, and isomers are too common for"
    " the other evidence to tell partners. The tables may come from different kinds of column"
    " (reversed phase and HILIC), or the RT column may be wrong.",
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


@dataclass(frozen=True)
class _Agreement:
    """How well two tables agree: the strength of the RT path, and the weight of equal masses."""

    strength: float
    weight: float

    @classmethod
    def of(cls, seeds: Iterable[Seed]) -> Self:
        """Take the highest figures of these first guesses."""
        figures = [(seed.strength, float(seed.pairs.weight.sum())) for seed in seeds]
        return cls(*map(max, zip(*figures, strict=True)))

    @classmethod
    def shifted(cls, x: Side, y: Side, masses: MassAgreement, *shifts: float) -> Self:
        return cls.of(find_seed(x, each, masses) for each in _both_ways(y, shifts))

    def leads_in_order(self, other: Self, lead: float) -> bool:
        return self.strength > lead * other.strength + _STRENGTH_NOISE

    def leads(self, other: Self, lead: float) -> bool:
        least_weight = max(lead * other.weight, other.weight + _WEIGHT_NOISE * other.weight**0.5)
        return self.leads_in_order(other, lead) or self.weight > least_weight


def check_polarity(x: Side, y: Side) -> None:
    if x.polarity and y.polarity and x.polarity != y.polarity:
        raise UnrelatedTables(_STATED_POLARITIES)


def require_pairs(count: int) -> None:
    if count < FEWEST_MATCHES:
        raise UnrelatedTables(_FEW_COMMON_MASSES)


def check_relatedness(fit: Fit, masses: MassAgreement, seed: Seed) -> None:
    """Raise `UnrelatedTables` unless the tables agree better than at every shift of their m/z."""
    x, y = fit.pairs.sides.x, fit.pairs.sides.y
    own = _Agreement.of([seed])
    is_ample = _is_plain(fit) and fit.probability.sum() > _AMPLE_MATCHES
    if not (is_ample or _beats_shifts(fit, masses, own)):
        raise UnrelatedTables(_likeliest_cause(x, y, own))
    _check_list_masses(fit)
    information = fit.rt_information + fit.information("correlation")
    if information < ROUGH_ORDER and fit.isomers.highest_false_share > _MOST_ISOMERS:
        raise UnrelatedTables(_CHANCE_ORDER)


def _check_list_masses(fit: Fit) -> None:
    """A list's masses are exact, so a large offset means other ions and is no calibration error."""
    if fit.pairs.sides.x.is_list == fit.pairs.sides.y.is_list:
        return
    offset, scale = (
        weighted_quantile(values, fit.probability, 0.5)
        for values in (np.abs(fit.mass.centre.value), fit.mass.scale)
    )
    if offset > _MOST_LIST_PPM + scale:
        raise UnrelatedTables(_SHIFTED_LIST)


def _is_plain(fit: Fit) -> bool:
    """Tell whether much of the smaller table is matched on a sharp curve."""
    smaller = min(len(fit.pairs.sides.x), len(fit.pairs.sides.y))
    return fit.rt_information > SHARP_CURVE and fit.probability.sum() > _AMPLE_SHARE * smaller


def _beats_shifts(fit: Fit, masses: MassAgreement, own: _Agreement) -> bool:
    x, y = fit.pairs.sides.x, fit.pairs.sides.y
    chance = _Agreement.shifted(x, y, masses, ARBITRARY_SHIFT)
    if not own.leads(chance, _LEAD_OF_LIST if x.is_list != y.is_list else _CLEAR_LEAD):
        return False
    may_be_opposite = not (x.polarity and y.polarity)
    # Tables one proton apart line up by their carbon-13 peaks, with the rest taken for mass error.
    shifts = (*_RELATIVE_SHIFTS, _CARBON_13, *_ADDUCT_SHIFTS * may_be_opposite)
    relatives = _Agreement.shifted(x, y, masses, *shifts)
    if _is_plain(fit):
        # A short list cannot lead its homologues by much, so it need only not trail them.
        return not relatives.leads(own, _SLIGHT_LEAD)
    if not own.leads(relatives, _SLIGHT_LEAD):
        return False
    if not may_be_opposite:
        return True
    # Two protons are nearly H2, at which lipids of one polarity fit almost as well as unshifted.
    two_protons = _Agreement.shifted(x, y, masses, 2 * _PROTON, _H2)
    return own.leads(two_protons, _SLIGHT_LEAD) or (
        fit.rt_information > _FAIR_CURVE and not two_protons.leads(own, _CLEAR_LEAD)
    )


def _likeliest_cause(x: Side, y: Side, own: _Agreement) -> Reason:
    """Name a cause only if undoing it gives a sharp peak of masses and a path that beats chance."""
    causes: list[tuple[Reason, tuple[float, ...], float]]
    causes = [(_NEUTRAL_MASSES, (_PROTON,), _CLEAR_LEAD)]
    if not (x.polarity and y.polarity):
        # Relatives across the polarities fit about as well as the same compounds do.
        causes.append((_OPPOSITE_POLARITY, (2 * _PROTON, *_ADDUCT_SHIFTS), 1 / _SLIGHT_LEAD))
    found = [(0.0, _UNRELATED)]
    for reason, shifts, lead in causes:
        for undone in _both_ways(y, shifts):
            masses = find_mass_agreement(x, undone)
            if not masses.is_sharp:
                continue
            there = _Agreement.of([find_seed(x, undone, masses)])
            if there.strength <= lead * own.strength:
                continue
            chance = _Agreement.shifted(x, undone, masses, ARBITRARY_SHIFT)
            relatives = _Agreement.shifted(x, undone, masses, *_RELATIVE_SHIFTS)
            if there.leads_in_order(chance, _CLEAR_LEAD) and there.leads(relatives, _CLEAR_LEAD):
                found.append((there.strength, reason))
    return max(found, key=lambda each: each[0])[1]


def _both_ways(side: Side, shifts: Iterable[float]) -> Iterator[Side]:
    for shift in shifts:
        for sign in (1, -1):
            yield replace(side, mz=np.maximum(side.mz + sign * shift, 1e-3))
