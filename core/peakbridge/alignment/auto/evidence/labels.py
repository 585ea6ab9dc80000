"""The evidence of compound names and adduct labels, as far as they prove reliable."""

import numpy as np

from peakbridge.alignment.auto.evidence.base import Weights
from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.arrays import Floats, Texts

# Pseudo-counts of (disagreeing, agreeing) pairs among the true and the false. A few labels are
# taken at about this worth; many speak for themselves.
_NAME_PRIOR = np.array([[0.5, 9.5], [9.9, 0.1]])
_ADDUCT_PRIOR = np.array([[1.0, 9.0], [5.0, 5.0]])


class LabelEvidence:
    def __init__(self, labels_x: Texts, labels_y: Texts, prior: Floats) -> None:
        self._known = np.flatnonzero((labels_x != "") & (labels_y != ""))
        self._agrees = (labels_x == labels_y)[self._known].astype(np.int64)
        self._prior = prior

    def fit(self, weights: Weights) -> Floats:
        classes = (weights.true[self._known], weights.false[self._known])
        counts = self._prior + [np.bincount(self._agrees, each, 2) for each in classes]
        shares = counts / counts.sum(axis=1, keepdims=True)
        log_ratio = np.zeros(len(weights.true))
        log_ratio[self._known] = np.log(shares[0] / shares[1])[self._agrees]
        return log_ratio


def name_evidence(pairs: Pairs, _weight: Floats) -> LabelEvidence | None:
    x, y = pairs.sides.x.name, pairs.sides.y.name
    return None if x is None or y is None else LabelEvidence(x[pairs.ix], y[pairs.iy], _NAME_PRIOR)


def adduct_evidence(pairs: Pairs, _weight: Floats) -> LabelEvidence | None:
    x, y = pairs.sides.x.adduct, pairs.sides.y.adduct
    if x is None or y is None:
        return None
    return LabelEvidence(x[pairs.ix], y[pairs.iy], _ADDUCT_PRIOR)
