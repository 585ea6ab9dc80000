"""From two sides to the probability of each candidate pair."""

from dataclasses import replace

import numpy as np

from peakbridge.alignment.auto.candidates import find_candidates
from peakbridge.alignment.auto.first_guess import Seed, find_seed
from peakbridge.alignment.auto.learning import Fit, Learner
from peakbridge.alignment.auto.mass_search import find_mass_agreement, sample_by_mass
from peakbridge.alignment.auto.pairs import LikelyPairs, Sides
from peakbridge.alignment.auto.relatedness import (
    check_polarity,
    check_relatedness,
    require_pairs,
)
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.arrays import Bools, Ints
from peakbridge.progress import Stages

_ROUGH_ROUNDS, _FINE_ROUNDS = 8, 10
_AMPLE_SEED_WEIGHT = 1_500
_OFF_PATH = 0.5
"""The weight of a pair off the first guess's path, which may be an outlier or a false pair."""


def match_sides(
    x: Side,
    y: Side,
    stages: Stages,
    landmarks: tuple[Ints, Ints] | None = None,
    *,
    briefly: bool = False,
) -> Fit:
    """Learn the model from nothing. Raises `UnrelatedTables` if chance would do as well.

    `landmarks` are positions in the sides' sources. The fit has sides of its own. `briefly` spends
    only what an estimate of error rates needs.
    """
    with stages.stage("seed", 0.0):
        check_polarity(x, y)
        masses = find_mass_agreement(x, y)
        x, y = masses.corrected(x, y)
        certain = None if landmarks is None else _by_index(x, y, landmarks)
        seed = find_seed(x, y, masses, certain)
        y = y.mirrored() if seed.falling else y
    with stages.stage("fit", 0.15):
        load = np.bincount(seed.pairs.ix, seed.on_path, len(x))
        among = sample_by_mass(x.mz, load, _AMPLE_SEED_WEIGHT)
        # In large tables, the rounds of the later steps finish the work.
        is_large = not among.all()
        learner = _from_seed(x, y, seed, among)
        converged = learner.improve(_ROUGH_ROUNDS, roughly=is_large)
    with stages.stage("match", 0.5):
        if not (briefly and converged) or is_large:
            rounds = 1 if briefly else _FINE_ROUNDS
            learner = learn_from(x, y, learner.guess(), rounds, certain, roughly=is_large)
        learner.add_correlations()
        learner.add_second_curve()
        learner.add_homologues()
        fit = learner.conclude()
    with stages.stage("check", 0.85):
        check_relatedness(fit, masses, seed)
    return replace(fit, jumps=masses.jumps, falling=seed.falling)


def learn_from(
    x: Side,
    y: Side,
    guess: LikelyPairs,
    rounds: int,
    certain: LikelyPairs | None,
    roughly: bool = False,
) -> Learner:
    """Learn the model from pairs that are mostly right."""
    require_pairs(len(guess.ix))
    sides = Sides.scaled_to(x, y, guess)
    learner = Learner(find_candidates(sides, guess, guess.weight, forced=certain), certain=certain)
    learner.improve(rounds, roughly)
    return learner


def _from_seed(x: Side, y: Side, seed: Seed, among: Bools) -> Learner:
    """A start that can follow the mass drift and the RT curve, `among` a sample of X's masses."""
    sampled = among[seed.pairs.ix]
    guess, on_path = seed.pairs.take(sampled), seed.on_path[sampled]
    require_pairs(len(guess.ix) if on_path.any() else 0)
    sides = Sides.scaled_to(x, y, guess)
    guess = replace(guess, weight=np.maximum(on_path, _OFF_PATH * guess.weight))
    return Learner(find_candidates(sides, guess, on_path, among), among)


def _by_index(x: Side, y: Side, positions: tuple[Ints, Ints]) -> LikelyPairs:
    return LikelyPairs(
        x.index_of(positions[0]), y.index_of(positions[1]), np.ones(len(positions[0]))
    )
