"""The evidence of correlation structure, which needs no shared sample.

A compound correlates with the same other compounds in any similar set of samples. This is the idea
of GromovMatcher (Breeur et al., eLife 2024). The likeliest pairs serve as anchors. With `r(i)` the
correlations of X's feature `i` with the anchors over X's samples, and `r(j)` those of Y's feature
`j` with the anchors' partners over Y's samples, a pair's similarity is the cosine of `r(i)` and
`r(j)`. The cost is linear in the pairs, since the anchors are limited in number.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit

from peakbridge.alignment.auto.evidence.base import Similarity
from peakbridge.alignment.auto.one_to_one import greedy_pairs
from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.alignment.results.split_peaks import peak_width
from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.matrices import blocks

_FEWEST_SAMPLES = 8
"""With fewer, unrelated features correlate above 0.7 once in twenty times."""
_MOST_ANCHORS, _MOST_COMPONENTS = 500, 40
"""These bound the cost. On real tables, twice as many anchors added little."""
_SAME_MASS_DALTON = 0.5


def correlation_evidence(pairs: Pairs, probability: Floats) -> Similarity | None:
    """Return each pair's similarity, or None if a table has too few samples.

    The anchors are chosen once, without this evidence, or two pairs would vouch for each other.
    """
    x, y = pairs.sides.x, pairs.sides.y
    if min(x.sample_count, y.sample_count) < _FEWEST_SAMPLES:
        return None
    # Strong features are preferred, since their correlations are the least noisy.
    merit = probability * expit(pairs.covariates["level"])
    anchors = np.flatnonzero(greedy_pairs(pairs.ix, pairs.iy, probability))
    anchors = anchors[np.argsort(-merit[anchors], kind="stable")[:_MOST_ANCHORS]]
    in_x, in_y = _Variation.of(x, pairs.ix), _Variation.of(y, pairs.iy)
    weight, cosine = np.sqrt(probability[anchors]), np.empty(len(pairs))
    for block in blocks(len(pairs), len(anchors)):
        of_x, of_y = (each.against(block, anchors, weight) for each in (in_x, in_y))
        cosine[block] = np.einsum("pa,pa->p", of_x, of_y)
    return Similarity(cosine)


@dataclass(frozen=True, eq=False)
class _Variation:
    """How the feature that each pair has in one table varies over that table's samples."""

    scores: Floats
    mz: Floats
    rt: Floats
    peak_width: float

    @classmethod
    def of(cls, side: Side, feature: Ints) -> Self:
        """Rank each feature's values, and damp the principal components that all features share.

        Batches, drift and dilution make a few large components, which would drown the rest. A
        component of variance `v` is divided by `sqrt(v + mean variance)`.
        """
        used, index = np.unique(feature, return_inverse=True)
        ranks = pd.DataFrame(np.nan_to_num(side.abundances(used))).rank(axis=1).to_numpy()
        ranks = _unit_rows(ranks - ranks.mean(axis=1, keepdims=True))
        variances, components = np.linalg.eigh(ranks.T @ ranks)
        damped = components / np.sqrt(variances + max(variances.mean(), 1e-9))
        scores = _unit_rows(ranks @ damped[:, -_MOST_COMPONENTS:])
        scores -= scores.mean(axis=0)
        return cls(scores[index], side.mz[feature], side.rt[feature], peak_width(side.rt))

    def against(self, block: slice, anchors: Ints, weight: Floats) -> Floats:
        """Return the weighted correlations of a block of pairs with the anchors, as unit rows.

        An anchor of the feature's own mass or peak is left out. Two isomers each correlate with
        their own isotopes and adducts, and so would look alike through them.
        """
        correlation = self.scores[block] @ (self.scores[anchors].T * weight)
        correlation *= np.abs(self.rt[block, None] - self.rt[anchors]) > self.peak_width / 2
        correlation *= np.abs(self.mz[block, None] - self.mz[anchors]) > _SAME_MASS_DALTON
        return _unit_rows(correlation)


def _unit_rows(matrix: Floats) -> Floats:
    length = np.sqrt(np.einsum("rc,rc->r", matrix, matrix))
    return np.asarray(matrix / np.maximum(length, 1e-9)[:, None])
