"""From two sides to the probability of each candidate pair."""

import numpy as np

from peakbridge.alignment.auto.candidates import Window, find_candidates
from peakbridge.alignment.auto.learning import Fit, Learner
from peakbridge.alignment.auto.plane import Plane, weighted_quantile
from peakbridge.alignment.auto.relatedness import (
    FEW_COMMON_MASSES,
    FEWEST_MATCHES,
    UnrelatedTables,
    check_relatedness,
)
from peakbridge.alignment.auto.scatter import Scatter
from peakbridge.alignment.auto.seed import Seed, find_seed, sample_by_mass, search_reach
from peakbridge.alignment.auto.side import Side
from peakbridge.arrays import Floats, Ints
from peakbridge.progress import Stages

_ROUGH_ROUNDS, _FINE_ROUNDS = 2, 5
_ROUGH_BAND = 0.1
_AMPLE_SEED_WEIGHT = 1_500


def match_sides(
    x: Side,
    y: Side,
    stages: Stages,
    landmarks: tuple[Ints, Ints] | None = None,
    rounds: int = _FINE_ROUNDS,
) -> Fit:
    """Learn the model from nothing. Raises `UnrelatedTables` if chance would do as well."""
    with stages.stage("seed", 0.0):
        seed = find_seed(x, y, landmarks)
        if np.count_nonzero(seed.weight) < FEWEST_MATCHES:
            raise UnrelatedTables(FEW_COMMON_MASSES)
    with stages.stage("fit", 0.15):
        rough = _rough_fit(x, y, seed)
    with stages.stage("match", 0.5):
        fit = _fine_fit(rough.scatter, rough.probability, rounds, landmarks)
    with stages.stage("check", 0.85):
        check_relatedness(fit, seed.strength)
    return fit


def rematch_sides(x: Side, y: Side, known: tuple[Ints, Ints], rounds: int) -> Fit:
    """Learn the model from pairs that are known to be mostly right."""
    weight = np.ones(len(known[0]))
    plane = Plane.around(x, y, *known, weight)
    return _fine_fit(Scatter.from_matches(plane, plane.pairs(*known), weight), weight, rounds)


def _rough_fit(x: Side, y: Side, seed: Seed) -> Fit:
    """Follow the mass drift and the RT curve from the seed, within the widest m/z window."""
    sampled = sample_by_mass(x.mz[seed.ix], seed.weight, _AMPLE_SEED_WEIGHT)
    on_path = sampled & (seed.weight > 0)
    ix, iy, weight = seed.ix[on_path], seed.iy[on_path], seed.weight[on_path]
    plane = Plane.around(x, y, ix, iy, weight)
    scatter = Scatter.from_matches(plane, plane.pairs(ix, iy), weight)
    band = max(_ROUGH_BAND, 6 * weighted_quantile(scatter.rt.scale, weight, 0.5))
    u, v = plane.u[seed.ix], plane.v[seed.iy]
    near = sampled & (np.abs(v - u - scatter.curve((u + v) / 2)) < band)
    pairs = plane.pairs(seed.ix[near], seed.iy[near])
    window = Window(band, x.mz, search_reach(x.mz, plane.mz_step))
    return Learner(scatter.over(pairs), window).improve(_ROUGH_ROUNDS)


def _fine_fit(
    start: Scatter, weight: Floats, rounds: int, landmarks: tuple[Ints, Ints] | None = None
) -> Fit:
    pairs, window = find_candidates(start, weight, landmarks)
    if not len(pairs):
        raise UnrelatedTables(FEW_COMMON_MASSES)
    certain = None
    if landmarks is not None:
        partner = np.full(len(start.plane.x), -1)
        partner[landmarks[0]] = landmarks[1]
        certain = partner[pairs.ix] == pairs.iy
    learner = Learner(start.over(pairs), window, certain)
    learner.improve(rounds)
    return learner.conclude()
