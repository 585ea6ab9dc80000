"""The evidence of shared samples, by the correlation of two features' log abundances in them."""

import numpy as np

from peakbridge.alignment.auto.evidence.base import Similarity
from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.arrays import Floats

FEWEST_SHARED_SAMPLES = 3
_CELLS_AT_ONCE = 2_000_000


def sample_evidence(pairs: Pairs, _weight: Floats) -> Similarity | None:
    profiles_x, profiles_y = pairs.sides.x.profile, pairs.sides.y.profile
    if profiles_x is None or profiles_y is None:
        return None
    correlation = np.empty(len(pairs))
    step = max(1, _CELLS_AT_ONCE // profiles_x.shape[1])
    for block in (slice(start, start + step) for start in range(0, len(pairs), step)):
        x, y = profiles_x[pairs.ix[block]], profiles_y[pairs.iy[block]]
        both = np.isfinite(x + y)
        count = both.sum(axis=1, keepdims=True)
        x, y = (np.where(both, values, 0) for values in (x, y))
        x, y = (both * (v - v.sum(axis=1, keepdims=True) / np.maximum(count, 1)) for v in (x, y))
        spread = np.sqrt((x**2).sum(axis=1) * (y**2).sum(axis=1))
        usable = (count[:, 0] >= FEWEST_SHARED_SAMPLES) & (spread > 1e-12)
        correlation[block] = (x * y).sum(axis=1) / np.where(usable, spread, np.nan)
    return Similarity(correlation)
