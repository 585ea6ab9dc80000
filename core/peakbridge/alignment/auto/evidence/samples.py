"""The evidence of shared samples, by the correlation of two features' log abundances in them."""

import numpy as np

from peakbridge.alignment.auto.evidence.base import Similarity
from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.arrays import Floats
from peakbridge.arrays.matrices import blocks, paired_correlation

FEWEST_SHARED_SAMPLES = 3


def sample_evidence(pairs: Pairs, _weight: Floats) -> Similarity | None:
    profiles_x, profiles_y = pairs.sides.x.profile, pairs.sides.y.profile
    if profiles_x is None or profiles_y is None:
        return None
    correlation = np.empty(len(pairs))
    for block in blocks(len(pairs), profiles_x.shape[1]):
        x, y = profiles_x[pairs.ix[block]], profiles_y[pairs.iy[block]]
        correlation[block] = paired_correlation(x, y, FEWEST_SHARED_SAMPLES)
    return Similarity(correlation)
