"""The loop at the heart of the method: weigh the pairs, refit the model to them, and again."""

from dataclasses import dataclass

import numpy as np

from peakbridge.alignment.auto.candidates import Candidates
from peakbridge.alignment.auto.difference import Difference
from peakbridge.alignment.auto.evidence.abundance import AbundanceEvidence
from peakbridge.alignment.auto.evidence.base import Evidence, Weights
from peakbridge.alignment.auto.evidence.homologues import HomologueEvidence
from peakbridge.alignment.auto.evidence.mass import MassEvidence
from peakbridge.alignment.auto.evidence.optional import OPTIONAL_EVIDENCE
from peakbridge.alignment.auto.evidence.retention import RtEvidence
from peakbridge.alignment.auto.isomers import Isomers
from peakbridge.alignment.auto.one_to_one import Claims, exact_probability, propagate
from peakbridge.alignment.auto.pairs import LikelyPairs, Pairs
from peakbridge.alignment.auto.prior import Prior
from peakbridge.alignment.auto.rt_curve import RtCurve
from peakbridge.alignment.results.auto_model import MassJump
from peakbridge.arrays import Bools, Floats

ROUGH_ORDER = float(np.log(2))
"""Below this information, RT does not even halve the stretch in which a partner may elute."""
_WORTH_OF_COUNTING = 500
_CONVERGED, _NEARLY_CONVERGED, _FAST_SHRINKING = 0.004, 0.012, 0.6
"""The share of the probability that a round moves, and its ratio to the round before."""
"""With this, counting isomers and RT weigh alike for 100 lone pairs at an RT information of 1.2."""
_HIGHEST_LOG_ODDS, _CERTAIN_ODDS = 20, 1e14


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, and the probability that it gives each of its pairs."""

    pairs: Pairs
    probability: Floats
    terms: dict[str, Floats]
    """Of the log odds: the prior, and each kind of evidence."""
    curve: RtCurve
    mass: Difference
    abundance: Difference | None
    isomers: Isomers
    rt_information: float
    calibration_factor: float
    jumps: tuple[MassJump, ...] = ()


class Learner:
    """Expectation-maximisation over one set of candidate pairs.

    log odds = prior + the sum of the log likelihood ratios of the evidence
    """

    def __init__(
        self, candidates: Candidates, among: Bools | None = None, certain: LikelyPairs | None = None
    ) -> None:
        self._pairs = pairs = candidates.pairs
        self._certain = None if certain is None else pairs.weights_from(certain) > 0
        self._mass = MassEvidence(candidates.mass, candidates.reach_ppm)
        self._rt = RtEvidence(candidates.curve, candidates.band)
        self._evidence: dict[str, Evidence] = {"mz": self._mass, "rt": self._rt}
        for kind, make in OPTIONAL_EVIDENCE.items():
            if (evidence := make(pairs, candidates.weight)) is not None:
                self._evidence[kind] = evidence
        self._isomers = Isomers.among(candidates, among)
        self._prior = Prior(candidates, self._isomers)
        self._claims: Claims | None = None
        self._both_free = 1 - candidates.weight
        self._probability, self._factor = candidates.weight, 1.0
        self._terms: dict[str, Floats] = {}
        self._fit_evidence()
        # The prior starts at about the right height, or the first refit would trim the tails.
        for _ in range(3):
            self._weigh()
            self._prior.fit_constant(self._probability, self._both_free)
        self._weigh()

    def improve(self, most_rounds: int, roughly: bool = False) -> bool:
        """Whether it converged. `roughly` stops sooner, provided that the moves shrink fast."""
        moved = 0.0
        for _ in range(most_rounds):
            before, moved_before = self._probability, moved
            self._fit_evidence()
            self._fit_prior()
            self._weigh()
            moved = float(np.abs(self._probability - before).sum() / (before.sum() + 1e-300))
            nearly = moved < min(_NEARLY_CONVERGED, _FAST_SHRINKING * moved_before)
            if moved < _CONVERGED or (roughly and nearly):
                return True
        return False

    def add_compound_classes(self) -> None:
        """Let classes of compounds depart from the RT curve: on a second one, and by series."""
        if self.rt_information < ROUGH_ORDER:
            return
        agreement = self._mass.ratio / self._mass.ratio.max()
        second = self._rt.curves[0].second_curve((self._both_free + self._probability) * agreement)
        if second is not None:
            self._rt.add_curve(second[0])
            self._probability = np.maximum(self._probability, second[1])
            self.improve(3)
        self._weigh(exactly=True)
        mass_scale = self._mass.difference.scale
        self._evidence["homologues"] = HomologueEvidence(self._rt, mass_scale, self._probability)
        self.improve(2)

    @property
    def rt_information(self) -> float:
        return self._rt.information(self._probability)

    def guess(self) -> LikelyPairs:
        pairs, probability = self._pairs, self._probability
        return LikelyPairs(pairs.ix, pairs.iy, probability).take(probability > 0.02)

    def conclude(self) -> Fit:
        self._weigh(exactly=True)
        abundance = self._evidence.get("abundance")
        return Fit(
            self._pairs,
            self._probability,
            {"prior": self._prior.log_odds, **self._terms},
            self._rt.curves[0],
            self._mass.difference,
            abundance.difference if isinstance(abundance, AbundanceEvidence) else None,
            self._isomers,
            self.rt_information,
            self._factor,
        )

    def _fit_evidence(self) -> None:
        probability, earlier = self._probability, self._terms
        self._terms = {}
        self._log_ratio = np.zeros(len(self._pairs))
        for kind, evidence in self._evidence.items():
            false = 1 - probability
            if kind in OPTIONAL_EVIDENCE and kind in earlier:
                # A pair without rivals counts as false only on other grounds than this kind, or
                # the kind could call the true pairs that it dislikes false, and prove itself.
                free = self._both_free
                unaided = free / (free + probability * np.exp(-earlier[kind]) + 1e-300)
                false = np.maximum(false - free, 0) + (free + probability) * unaided
            implausible = np.flatnonzero(self._log_ratio < -np.log(2))
            false[implausible] *= 2 * np.exp(self._log_ratio.take(implausible))
            self._terms[kind] = evidence.fit(Weights(probability, false))
            self._log_ratio = self._log_ratio + self._terms[kind]

    def _fit_prior(self) -> None:
        # The less RT can tell isomers from partners, the more their number is set by counting.
        gain = np.expm1(max(self.rt_information, 0))
        reliance = _WORTH_OF_COUNTING / (_WORTH_OF_COUNTING + self._isomers.lone_pairs * gain**2)
        self._factor = float(self._isomers.calibration_factor(self._probability) ** reliance)
        excess = np.where(self._probability > 0.5, self._isomers.excess_doubt(self._probability), 1)
        factor = self._factor / excess
        # Counting isomers cannot show that chance neighbours are rarer than they look.
        rarer = np.flatnonzero(factor < 1)
        factor[rarer] **= self._mass.isomer_share.take(rarer)
        # Weighed by their m/z, the false pairs give the odds of those pairs that agree in m/z.
        self._prior.fit(self._probability, self._both_free * self._mass.ratio * factor)

    def _weigh(self, exactly: bool = False) -> None:
        odds = np.exp(np.clip(self._log_ratio + self._prior.log_odds, -60, _HIGHEST_LOG_ODDS))
        if self._certain is not None:
            odds = np.where(self._certain, _CERTAIN_ODDS, odds)
        self._claims = claims = propagate(self._pairs, odds, 20 if exactly else 4, self._claims)
        self._probability = (
            exact_probability(self._pairs, odds, claims) if exactly else claims.probability(odds)
        )
        self._both_free = np.minimum(self._probability / odds, 1 - self._probability)
