"""The loop at the heart of the method: weigh the pairs, refit the model to them, and again."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from peakbridge.alignment.auto.calibration import WeighedPairs, caution_from_decoys
from peakbridge.alignment.auto.candidates import Window
from peakbridge.alignment.auto.clues import Clues, company_ratio
from peakbridge.alignment.auto.decoys import Background, Decoys, Evidence
from peakbridge.alignment.auto.plane import Pairs
from peakbridge.alignment.auto.rivals import Claims, exact_probability, propagate
from peakbridge.alignment.auto.scatter import Scatter, t_density
from peakbridge.alignment.auto.smoothers import Additive
from peakbridge.arrays import Bools, Floats

_PRIOR_KNOTS = {"along": 30, "level": 8, "namesakes": 8, "crowding": 6, "mz": 8, "support": 8}
_IMAGINED_FALSE_PAIRS = 2
_PLAUSIBLE_RATIO = 1 / 30
_USUAL_CAUTION = 2.0
"""For a consensus, which has no decoys: about what pairs of tables call for."""
_ROUND_OF_REVIEW = 2
"""By then the scales have settled enough to choose the tails and to draw the decoys afresh."""
_LONGEST_STEP = 1.0
"""Newton's method overshoots wildly on a logistic model whose odds are far off."""
_HIGHEST_ODDS, _CERTAIN_ODDS = 1e9, 1e14


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, and the probability that it gives each of its pairs."""

    scatter: Scatter
    window: Window
    probability: Floats
    caution: float = 1.0
    """What the decoys made the odds be divided by, at the median."""

    @property
    def pairs(self) -> Pairs:
        return self.scatter.pairs


class Learner:
    """Expectation-maximisation over one set of candidate pairs.

    odds = prior(covariates) x density(residuals | true) / density(residuals | false) x clues
    """

    def __init__(self, scatter: Scatter, window: Window, certain: Bools | None = None) -> None:
        self._scatter, self._window, self._certain = scatter, window, certain
        self._pairs = scatter.pairs
        self._reach = window.reach(self._pairs.covariates["mz"])
        self._prior = Additive.over(0.0, self._pairs.binned, _PRIOR_KNOTS)
        if "support" in self._prior.terms:
            # A line that many datasets hold starts as the likelier partner.
            self._prior.start_rising("support", 1.5)
        self._clues = Clues(scatter.plane, self._pairs)
        self._claims: Claims | None = None
        self._measure_background()
        self._ratio = self._background.likelihood_ratio(self._evidence())
        self._settle_overall_odds()
        self._weigh(np.ones(len(self._pairs)))

    def improve(self, rounds: int) -> Fit:
        """Refit everything so many times."""
        for number in range(rounds):
            self._scatter.step(self._probability)
            if number == _ROUND_OF_REVIEW:
                for difference in self._scatter.differences:
                    difference.choose_tail(self._probability)
                self._measure_background()
            self._refit_prior()
            self._ratio = self._background.likelihood_ratio(self._evidence())
            self._weigh(self._clue_ratio())
        return Fit(self._scatter, self._window, self._probability)

    def conclude(self) -> Fit:
        """The final probabilities: checked against the decoys, and exact among isomers."""
        caution = self._caution()
        company = company_ratio(self._scatter, self._probability, self._evidence().rt_density)
        odds = self._bounded(self._odds * company / caution)
        claims = propagate(self._pairs, odds, 20, self._claims)
        probability = exact_probability(self._scatter.plane, self._pairs, odds, claims)
        return Fit(self._scatter, self._window, probability, float(np.median(caution)))

    def _settle_overall_odds(self) -> None:
        """Start the prior at about the right height, or the first refit would trim the tails."""
        for _ in range(3):
            self._weigh(np.ones(len(self._pairs)))
            false = (1 - self._probability) @ self._unclaimed + _IMAGINED_FALSE_PAIRS
            self._prior.level_at(float(np.log((self._probability.sum() + 1) / false)))

    def _weigh(self, clue_ratio: Floats) -> None:
        self._odds = self._bounded(self._ratio * np.exp(self._prior.value) * clue_ratio)
        self._claims = propagate(self._pairs, self._odds, 4, self._claims)
        self._unclaimed = self._claims.unclaimed
        self._probability = self._claims.probability(self._odds)

    def _bounded(self, odds: Floats) -> Floats:
        odds = np.minimum(odds, _HIGHEST_ODDS)
        return odds if self._certain is None else np.where(self._certain, _CERTAIN_ODDS, odds)

    def _evidence(self) -> Evidence:
        rt, mass, abundance = self._scatter.differences
        scale = self._scatter.predictive_rt_scale()
        return Evidence(
            along=self._pairs.covariates["along"],
            rt_residual=rt.residual,
            rt_scale=scale,
            gap=self._pairs.gap,
            reach_ppm=self._reach,
            rt_density=t_density(rt.residual, scale, rt.tail),
            mass_density=mass.density(),
            abundance_density=abundance.density(),
        )

    def _clue_ratio(self) -> Floats:
        plausibility = np.minimum(self._ratio / _PLAUSIBLE_RATIO, 1)
        return self._clues.likelihood_ratio(self._probability, plausibility)

    def _measure_background(self) -> None:
        self._decoys = Decoys.draw(self._scatter, self._window)
        self._background = Background(self._decoys.evidence, self._window.band)

    def _refit_prior(self) -> None:
        """Logistic regression of true pairs against the false ones that no rival has settled."""
        true = self._probability
        total = true + (1 - true) * self._unclaimed + _IMAGINED_FALSE_PAIRS / len(true)
        share = expit(self._prior.value)
        precision = total * (share * (1 - share) + 0.02)
        self._prior.step(true - total * share, precision, _LONGEST_STEP)

    def _caution(self) -> Floats:
        """For each pair, what the decoys say that its odds must be divided by."""
        if self._scatter.plane.y.is_consensus:
            return np.full(len(self._pairs), _USUAL_CAUTION)
        decoy_odds = self._background.likelihood_ratio(self._decoys.evidence)
        decoy_odds *= np.exp(self._prior(self._decoys.covariates))
        weighed = WeighedPairs(self._pairs, self._odds, self._unclaimed, self._probability)
        return caution_from_decoys(self._scatter.plane, weighed, self._decoys, decoy_odds)
