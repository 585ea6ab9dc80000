"""The error that features share from one injection to the next, which no trend can follow.

The QCs' residuals show in which patterns features err together. A study sample's error in those
patterns is then estimated, for each feature from the others, by the best linear predictor: the
more the study samples vary in a pattern beyond what the QCs do, the less of it is taken out.
Nothing that follows the batches, the order of the run or the classes is taken out at all.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.cores import in_parallel
from peakbridge.arrays.matrices import (
    blocks,
    leading_components,
    robust_spread,
    row_mean,
    row_median,
)
from peakbridge.correction.design import Design

_FEWEST_FEATURES, _FEWEST_QCS, _FEWEST_STUDY_SAMPLES = 30, 8, 12
_MOST_PATTERNS, _BIOLOGICAL_PATTERNS = 10, 8
_LARGEST_DEVIATION = 3.0
_RIDGE, _LEAST_OWN_VARIANCE = 1.0, 0.1
_OUTER_QC_WEIGHT = 0.5
"""A batch's first and last QC are foretold from one side, so their residuals hold drift too."""
_FOLDS = 5

_Singles = NDArray[np.float32]


def remove_shared_error(logs: Floats, design: Design) -> int:
    """Take it out of `logs`, which are free of drift, in place. Gives the number of patterns."""
    qcs, study = design.in_run_order(design.qc), design.in_run_order(design.study)
    if len(logs) < _FEWEST_FEATURES or len(qcs) < _FEWEST_QCS or len(study) < _FEWEST_STUDY_SAMPLES:
        return 0
    errors = design.materials.centred(logs, qcs)
    bound = _LARGEST_DEVIATION * robust_spread(errors)[:, None]
    noise = np.fmax(np.sqrt(row_mean(np.minimum(np.abs(errors), bound) ** 2)), 1e-6)[:, None]
    inner = np.concatenate([batch.having(design.qc)[1:-1] for batch in design.batches])
    weighted = _scaled(errors * np.where(np.isin(qcs, inner), 1, _OUTER_QC_WEIGHT), noise)
    found = _ErrorPatterns.of(weighted, noise)
    residuals = errors.astype(np.float32)  # They are held while the study's matrix is.
    del errors
    protected = _protected_effects(design, study)
    if not found.count or len(study) - protected.shape[1] < _FEWEST_STUDY_SAMPLES // 2:
        return 0
    variation = _Variation.of(logs, study, protected, noise, found)
    predictor = variation.predictor(found, of_pools=False)
    scores = _projected(variation.scaled, predictor.weights)

    def correct_study_samples(part: slice) -> None:
        error = predictor.error(scores, variation.scaled[part], part)
        logs[part, study] -= _without(error, protected)

    in_parallel(correct_study_samples, blocks(len(logs), len(study)))
    if len(held_out := np.flatnonzero(design.held_out)):
        logs[:, held_out] -= variation.predictor(found, of_pools=True).error_of(
            design.materials.centred(logs, held_out)
        )
    # A QC is corrected by patterns learnt without it, and without its neighbours, whose
    # residuals hold some of its noise.
    for fold in np.array_split(np.arange(len(qcs)), _FOLDS):
        others = np.delete(weighted, slice(max(fold[0] - 1, 0), fold[-1] + 2), axis=1)
        if (own := _ErrorPatterns.of(others, noise)).count:
            logs[:, qcs[fold]] -= variation.predictor(own, of_pools=True).error_of(
                residuals[:, fold]
            )
    return found.count


@dataclass(frozen=True, eq=False)
class _ErrorPatterns:
    patterns: Floats
    """Features by patterns, in logs, for scores of unit variance."""
    uncertainty: Floats
    """The standard error of each feature's entries."""

    @property
    def count(self) -> int:
        return int(self.patterns.shape[1])

    @classmethod
    def of(cls, scaled: Floats, noise: Floats) -> Self:
        """The components above the Marchenko-Pastur edge, less what noise adds to them."""
        features, injections = max(1, np.count_nonzero(scaled.any(axis=1))), scaled.shape[1]
        most = min(_MOST_PATTERNS, injections // 2)
        loadings, squares = leading_components(scaled, most)
        variances, totals, count = squares / injections, np.vecdot(scaled, scaled), 0
        for _ in range(most + 1):
            floor = (totals.sum() - squares[:count].sum()) / features / (injections - count)
            edge = max(floor, 1e-6) * (1 + np.sqrt(features / injections)) ** 2
            count = int((variances > edge).sum())
        loadings, squares = loadings[:, :count], squares[:count]
        signal = np.maximum(variances[:count] - floor * (1 + features / injections), 0)
        left_over = np.maximum(totals - (loadings**2).sum(axis=1), 0) / (injections - count)
        uncertainty = np.sqrt(left_over / injections)[:, None]
        return cls(loadings * np.sqrt(signal / squares) * noise, uncertainty * noise)


@dataclass(frozen=True, eq=False)
class _Predictor:
    spread: Floats
    weights: Floats
    """Features by patterns. They turn a sample's scaled deviations into its score in each."""
    patterns: Floats

    def error(self, scores: Floats, scaled: Floats | _Singles, part: slice) -> Floats:
        own_share = (self.weights[part] * self.patterns[part]).sum(axis=1, keepdims=True)
        return np.asarray(self.patterns[part] @ scores - own_share * scaled)

    def error_of(self, deviations: Floats | _Singles) -> Floats:
        scaled = _scaled(deviations, self.spread)
        return self.error(self.weights.T @ scaled, scaled, slice(None))


@dataclass(frozen=True, eq=False)
class _Variation:
    """How the study samples differ, the protected effects aside."""

    scaled: _Singles
    spread: Floats
    own_spread: Floats
    """The part of each feature's spread that it shares with no other."""
    patterns: Floats
    """Those of the biology, in units of `own_spread`."""
    unprotected: float
    """The share of a random error that lies outside the protected effects."""

    @classmethod
    def of(
        cls, logs: Floats, study: Ints, protected: Floats, noise: Floats, found: _ErrorPatterns
    ) -> Self:
        scaled, spread = np.empty((len(logs), len(study)), np.float32), np.empty_like(noise)

        def scale(part: slice) -> None:
            centred = _centred(logs[part, study])
            deviations = _without(np.nan_to_num(centred), protected)
            deviations[np.isnan(centred)] = np.nan
            spread[part] = np.fmax(np.sqrt(row_mean(deviations**2))[:, None], noise[part])
            scaled[part] = _scaled(deviations, spread[part])

        in_parallel(scale, blocks(*scaled.shape))
        count = min(_BIOLOGICAL_PATTERNS, (len(study) - protected.shape[1]) // 4)
        shared = (leading_components(scaled, count)[0] ** 2).sum(axis=1, keepdims=True) / len(study)
        own_spread = np.sqrt(np.maximum(1 - shared, _LEAST_OWN_VARIANCE))
        # The biology is sought at right angles to the error, or it would claim that too. The
        # matrix is turned so in place and back again, since it may be too large to copy.
        errors = np.linalg.qr(found.patterns / spread / own_spread).Q
        scores = _projected(scaled, errors / own_spread)
        for part in blocks(*scaled.shape):
            scaled[part] = scaled[part] / own_spread[part] - errors[part] @ scores
        patterns, _ = leading_components(scaled, count)
        for part in blocks(*scaled.shape):
            scaled[part] = (scaled[part] + errors[part] @ scores) * own_spread[part]
        return cls(scaled, spread, own_spread, patterns, 1 - protected.shape[1] / len(study))

    def predictor(self, found: _ErrorPatterns, *, of_pools: bool) -> _Predictor:
        """Cov(scores, sample) / Var(sample), within the span of both sets of patterns.

        A pool has no biology to blur its scores, so the same predictor would clean it better than
        the study samples, and flatter the RSD. It is left as much error as they are.
        """
        scale = self.spread * self.own_spread
        basis, triangle = np.linalg.qr(np.hstack([found.patterns / scale, self.patterns]))
        basis, covariance = basis / self.own_spread, triangle[:, : found.count]
        projected = _projected(self.scaled, basis)
        ridge = _RIDGE + ((found.uncertainty / scale) ** 2).sum()
        variance = projected @ projected.T / projected.shape[1] + ridge * np.eye(len(projected))
        weights = np.linalg.solve(variance, covariance)
        # The QCs may err more in a pattern than the study samples vary. Take no more than is there.
        gains, axes = np.linalg.eigh(covariance.T @ weights)
        taken = gains.clip(0, 1)
        if of_pools:
            taken = 1 - np.sqrt(1 - taken * self.unprotected)
        weights = basis @ weights @ (axes * taken / np.maximum(gains, 1e-12)) @ axes.T
        return _Predictor(self.spread, weights, found.patterns)


def _projected(scaled: _Singles, weights: Floats) -> Floats:
    return (weights.T.astype(np.float32) @ scaled).astype(np.float64)


def _protected_effects(design: Design, study: Ints) -> Floats:
    """Study samples by an orthonormal basis of their classes and of slow change in each batch."""
    effects = [np.eye(design.classes.max() + 1)[design.classes[study]]]
    for batch in design.batches:
        own = design.mask(batch.columns)[study]
        degree = 0 if batch.order is None else int(np.clip(own.sum() // 8, 1, 3))
        effects.append(np.zeros((len(study), degree + 1)))
        effects[-1][own] = np.vander(np.linspace(-1, 1, own.sum()), degree + 1)
    basis, sizes, _ = np.linalg.svd(np.hstack(effects), full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-8])


def _without(matrix: Floats, basis: Floats) -> Floats:
    return matrix - matrix @ basis @ basis.T


def _centred(logs: Floats) -> Floats:
    return logs - row_median(logs)[:, None]


def _scaled(deviations: Floats | _Singles, spread: Floats) -> Floats:
    return np.nan_to_num(deviations / spread).clip(-_LARGEST_DEVIATION, _LARGEST_DEVIATION)
