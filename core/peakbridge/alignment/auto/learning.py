"""The loop at the heart of the method: weigh the pairs, refit the model to them, and again."""

from dataclasses import dataclass

import numpy as np

from peakbridge.alignment.auto.candidates import Candidates
from peakbridge.alignment.auto.difference import Difference
from peakbridge.alignment.auto.evidence.abundance import AbundanceEvidence
from peakbridge.alignment.auto.evidence.base import Evidence, Weights
from peakbridge.alignment.auto.evidence.correlation import correlation_evidence
from peakbridge.alignment.auto.evidence.homologues import HomologueEvidence
from peakbridge.alignment.auto.evidence.mass import MassEvidence, near_in_mass
from peakbridge.alignment.auto.evidence.optional import OPTIONAL_EVIDENCE
from peakbridge.alignment.auto.evidence.retention import RtEvidence
from peakbridge.alignment.auto.isomers import Isomers
from peakbridge.alignment.auto.one_to_one import (
    Claims,
    exact_probability,
    pooled_among_twins,
    propagate,
)
from peakbridge.alignment.auto.pairs import LikelyPairs, Pairs
from peakbridge.alignment.auto.prior import Prior
from peakbridge.alignment.auto.rt_curve import RtCurve
from peakbridge.alignment.results.auto_model import MassJump
from peakbridge.arrays import Bools, Floats

ROUGH_ORDER = float(np.log(2))
"""Below this information, RT does not even halve the stretch in which a partner may elute."""
SHARP_CURVE = 2.5
"""Above this information, RT narrows that stretch to a twelfth, as it does within a laboratory."""
_CONVERGED, _NEARLY_CONVERGED, _FAST_SHRINKING = 0.004, 0.012, 0.6
"""A fit has converged when a round moves less than the first share of the probability. A rough fit
stops at the second, if the move has shrunk to the third times the one before."""
_LEVELLING_ROUNDS, _ROUNDS_PER_ADDITION = 3, 3
_QUICK_PASSES, _FULL_PASSES = 4, 20
"""Belief propagation goes on from the round before, so a few passes suffice until the end."""
_LOG_ODDS_LIMITS, _CERTAIN_ODDS = (-60, 20), 1e14
"""These keep the sums over matchings within the range and precision of floating point."""
_PLAUSIBLE_RATIO = 0.5
"""Below this likelihood ratio from m/z, a false pair counts less for the other evidence."""
_LEAST_DOUBT = 0.05
"""Where fewer of the matches are in doubt, correlations would change next to nothing."""
_LEAST_IN_GUESS = 0.02


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, and the probability that it gives each of its pairs."""

    pairs: Pairs
    probability: Floats
    terms: dict[str, Floats]
    """The terms of the log odds are the prior, and one for each kind of evidence."""
    curve: RtCurve
    mass: Difference
    abundance: Difference | None
    isomers: Isomers
    rt_information: float
    calibration_factor: float
    jumps: tuple[MassJump, ...] = ()
    falling: bool = False
    """Whether the elution order is reversed. Y's side then has its RTs negated."""

    def information(self, kind: str) -> float:
        """Return the mean log likelihood ratio that a kind of evidence gives the true pairs."""
        term = self.terms.get(kind)
        return 0.0 if term is None else float(self.probability @ term / self.probability.sum())


class Learner:
    """Expectation-maximisation over one set of candidate pairs.

    The E step turns each pair's log odds, which are the prior plus the log likelihood ratios of the
    evidence, into its probability `p`. The M step refits every term, with each pair counted as true
    with the weight `p` and as false with `1 - p`, unless it is far off in m/z.
    """

    def __init__(
        self, candidates: Candidates, among: Bools | None = None, certain: LikelyPairs | None = None
    ) -> None:
        self._pairs = pairs = candidates.pairs
        self._certain = None if certain is None else pairs.weights_from(certain) > 0
        self._mass = MassEvidence(candidates.mass, candidates.reach_ppm)
        self._rt = RtEvidence(candidates.curve, candidates.band)
        self._evidence: dict[str, Evidence] = {"rt": self._rt}
        for kind, make in OPTIONAL_EVIDENCE.items():
            if (evidence := make(pairs, candidates.weight)) is not None:
                self._evidence[kind] = evidence
        self._isomers = Isomers.among(candidates, among)
        self._prior = Prior(candidates, self._isomers)
        self._claims: Claims | None = None
        self._both_free = 1 - candidates.weight
        self._probability, self._factor = candidates.weight, 1.0
        self._fit_evidence()
        # The prior starts at about the right height, or the first refit would trim the tails.
        for _ in range(_LEVELLING_ROUNDS):
            self._weigh()
            self._prior.fit_constant(self._probability, self._both_free)
        self._weigh()

    def improve(self, most_rounds: int, roughly: bool = False) -> bool:
        """Refit and weigh in turn, and return whether the probabilities have settled."""
        moved = 0.0
        for _ in range(most_rounds):
            before, moved_before = self._probability, moved
            undercount = self._isomers.undercount(before)
            self._rt.scale_movers(1 / undercount)
            self._fit_evidence()
            self._factor = undercount ** self._isomers.reliance(self.rt_information)
            # Counting isomers cannot show that chance neighbours are rarer than they look.
            factor = self._factor ** (self._mass.isomer_share if self._factor < 1 else 1)
            self._prior.fit(before, self._both_free * factor)
            self._weigh()
            moved = float(np.abs(self._probability - before).sum() / (before.sum() + 1e-300))
            nearly = moved < min(_NEARLY_CONVERGED, _FAST_SHRINKING * moved_before)
            if moved < _CONVERGED or (roughly and nearly):
                return True
        return False

    def add_correlations(self) -> None:
        """Add the evidence of correlation structure, if enough of the matches are in doubt."""
        probability = self._probability
        if probability @ (1 - probability) < _LEAST_DOUBT * probability.sum():
            return
        if (evidence := correlation_evidence(self._pairs, probability)) is not None:
            self._evidence["correlation"] = evidence
            self.improve(_ROUNDS_PER_ADDITION)

    def add_second_curve(self) -> None:
        """Let a class of compounds follow an RT curve of its own, if the pairs show one."""
        if self.rt_information < ROUGH_ORDER:
            return
        agreement = self._mass.ratio / self._mass.ratio.max()
        unclaimed = (self._both_free + self._probability) * agreement
        second = self._rt.curves[0].second_curve(unclaimed, float(self._probability.sum()))
        if second is not None:
            self._rt.add_curve(second[0])
            self._probability = np.maximum(self._probability, second[1])
            self.improve(_ROUNDS_PER_ADDITION)

    def add_homologues(self) -> None:
        """Let the members of a homologous series leave the RT curve together."""
        if self.rt_information < ROUGH_ORDER:
            return
        self._weigh(exactly=True)
        mass_scale = self._mass.difference.scale
        self._evidence["homologues"] = HomologueEvidence(self._rt, mass_scale, self._probability)
        self.improve(_ROUNDS_PER_ADDITION - 1)

    @property
    def rt_information(self) -> float:
        return self._rt.information(self._probability)

    def guess(self) -> LikelyPairs:
        pairs, probability = self._pairs, self._probability
        return LikelyPairs(pairs.ix, pairs.iy, probability).take(probability > _LEAST_IN_GUESS)

    def conclude(self) -> Fit:
        self._weigh(exactly=True)
        abundance = self._evidence.get("abundance")
        return Fit(
            self._pairs,
            pooled_among_twins(self._pairs, self._probability),
            {"prior": self._prior.log_odds, **self._terms},
            self._rt.curves[0],
            self._mass.difference,
            abundance.difference if isinstance(abundance, AbundanceEvidence) else None,
            self._isomers,
            self.rt_information,
            self._factor,
        )

    def _fit_evidence(self) -> None:
        true, (twins, group) = self._probability, self._pairs.of_twins
        false = 1 - true
        # The pairs of twin rows count as one, or the spare would pass for an isomer on the curve.
        none_true = np.maximum(1 - np.bincount(group, true[twins]), 0)
        false[twins] = (none_true / np.bincount(group))[group]
        self._terms = {"mz": self._mass.fit(Weights(true, false))}
        # Chance neighbours are no rivals, and would make the other evidence look too sharp. The
        # partners of a list are strong peaks, whose m/z is often off, so more of them count.
        if self._pairs.sides.x.is_list or self._pairs.sides.y.is_list:
            weights = Weights(true, false * near_in_mass(self._mass.difference))
        else:
            weights = Weights(true, false * np.minimum(self._mass.ratio / _PLAUSIBLE_RATIO, 1))
        self._terms |= {kind: evidence.fit(weights) for kind, evidence in self._evidence.items()}
        self._log_ratio = np.sum(list(self._terms.values()), axis=0)

    def _weigh(self, exactly: bool = False) -> None:
        odds = np.exp(np.clip(self._log_ratio + self._prior.log_odds, *_LOG_ODDS_LIMITS))
        if self._certain is not None:
            odds = np.where(self._certain, _CERTAIN_ODDS, odds)
        passes = _FULL_PASSES if exactly else _QUICK_PASSES
        self._claims = claims = propagate(self._pairs, odds, passes, self._claims)
        self._probability = (
            exact_probability(self._pairs, odds, claims) if exactly else claims.probability(odds)
        )
        # p / odds is the probability that neither of the pair's features has any partner.
        self._both_free = np.minimum(self._probability / odds, 1 - self._probability)
