"""Evidence beyond m/z, RT and abundance, each as a likelihood ratio learned from the tables."""

import numpy as np

from peakbridge.alignment.auto.plane import Pairs, Plane
from peakbridge.alignment.auto.scatter import Scatter, t_density
from peakbridge.arrays import Floats, Ints, Texts

FEWEST_SHARED_SAMPLES = 3
_SILENT = -1
# Imagined counts of (disagreeing, agreeing) pairs among the true and the false. A few real
# labels are taken at about this worth; many speak for themselves.
_NAME_PRIOR = np.array([[0.5, 9.5], [9.9, 0.1]])
_ADDUCT_PRIOR = np.array([[1.0, 9.0], [5.0, 5.0]])
_CORRELATION_BORDERS = (-0.3, 0.1, 0.4, 0.6, 0.8, 0.9, 0.97)
_CORRELATION_PRIOR = np.full((2, len(_CORRELATION_BORDERS) + 1), 2.0)
_CELLS_AT_ONCE = 2_000_000

_COELUTION = 3e-4
"""Ions of one compound peak about this close together, as a share of the run."""
_NEIGHBOURS = np.arange(-4, 5)
# The ions of two isomers co-elute too, so company is worth little more than a casting vote.
_MOST_FROM_COMPANY, _MOST_TRUST_IN_COMPANY = 3, 0.4


class Clues:
    """What names, adduct labels and shared samples say of each pair."""

    def __init__(self, plane: Plane, pairs: Pairs) -> None:
        x, y = plane.x, plane.y
        self._count = len(pairs)
        self._clues: list[tuple[Ints, Floats]] = []
        if x.name is not None and y.name is not None:
            self._clues.append((_agreement(x.name[pairs.ix], y.name[pairs.iy]), _NAME_PRIOR))
        if x.adduct is not None and y.adduct is not None:
            self._clues.append((_agreement(x.adduct[pairs.ix], y.adduct[pairs.iy]), _ADDUCT_PRIOR))
        if x.profile is not None and y.profile is not None:
            self._clues.append((_likeness(x.profile, y.profile, pairs), _CORRELATION_PRIOR))

    def likelihood_ratio(self, probability: Floats, plausibility: Floats) -> Floats:
        """False pairs count by their `plausibility`: it is the near ones that must be told off."""
        ratio = np.ones(self._count)
        for finding, prior in self._clues:
            heard = np.flatnonzero(finding != _SILENT)
            true, false = probability[heard], (1 - probability[heard]) * plausibility[heard]
            counts = prior + [
                np.bincount(finding[heard], by, prior.shape[1]) for by in (true, false)
            ]
            shares = counts / counts.sum(axis=1, keepdims=True)
            ratio[heard] *= (shares[0] / shares[1])[finding[heard]]
        return ratio


def company_ratio(scatter: Scatter, probability: Floats, rt_density: Floats) -> Floats:
    """How much likelier a pair's RT is, given the matches that co-elute with its features."""
    plane, pairs = scatter.plane, scatter.pairs
    asked = np.flatnonzero(probability > 1e-3)
    ratio = np.ones(len(pairs))
    if probability.max() <= 0.5:
        return ratio
    width = max(_COELUTION, 0.6 * plane.rt_step)
    mz, residual = pairs.covariates["mz"], scatter.rt.residual
    company, density = np.zeros(len(asked)), np.zeros(len(asked))
    for rt, order in zip((plane.u[pairs.ix], plane.v[pairs.iy]), scatter.by_elution, strict=True):
        in_order = order[probability[order] > 0.5]
        places = np.searchsorted(rt[in_order], rt[asked]) + _NEIGHBOURS[:, None]
        near = in_order[np.clip(places, 0, len(in_order) - 1)]
        weight = np.exp(-0.5 * ((rt[near] - rt[asked]) / width) ** 2) * (probability**4)[near]
        weight *= np.abs(mz[near] - mz[asked]) > 0.05  # neither the pair itself nor a rival
        company += weight.sum(axis=0)
        density += (weight * t_density(residual[near] - residual[asked], width, 3)).sum(axis=0)
    in_company = company / (company + 2)
    gain = density / (company + 1e-9) / rt_density[asked]
    trust, true = _MOST_TRUST_IN_COMPANY, probability[asked]
    for _ in range(10):
        shared = trust * in_company * gain
        explained = true @ (shared / (shared + 1 - trust * in_company))
        trust = min(float(explained / (true @ in_company + 1e-9)), _MOST_TRUST_IN_COMPANY)
    ratio[asked] += trust * in_company * (np.minimum(gain, _MOST_FROM_COMPANY) - 1)
    return ratio


def _agreement(labels_x: Texts, labels_y: Texts) -> Ints:
    return np.where((labels_x == "") | (labels_y == ""), _SILENT, labels_x == labels_y)


def _likeness(profiles_x: Floats, profiles_y: Floats, pairs: Pairs) -> Ints:
    """The class of each pair's correlation over the samples in which both were measured."""
    classes = np.full(len(pairs), _SILENT)
    step = max(1, _CELLS_AT_ONCE // profiles_x.shape[1])
    for block in (slice(start, start + step) for start in range(0, len(pairs), step)):
        x, y = profiles_x[pairs.ix[block]], profiles_y[pairs.iy[block]]
        both = np.isfinite(x + y)
        count = both.sum(axis=1, keepdims=True)
        x, y = (np.where(both, values, 0) for values in (x, y))
        x, y = (both * (v - v.sum(axis=1, keepdims=True) / np.maximum(count, 1)) for v in (x, y))
        spread = np.sqrt((x**2).sum(axis=1) * (y**2).sum(axis=1))
        correlation = (x * y).sum(axis=1) / np.maximum(spread, 1e-12)
        usable = (count[:, 0] >= FEWEST_SHARED_SAMPLES) & (spread > 1e-12)
        classes[block] = np.where(
            usable, np.searchsorted(_CORRELATION_BORDERS, correlation), _SILENT
        )
    return classes
