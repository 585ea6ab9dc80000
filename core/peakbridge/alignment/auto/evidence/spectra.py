"""The evidence of MS/MS spectra, by their cosine similarity."""

import numpy as np

from peakbridge.alignment.auto.evidence.base import Similarity
from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.arrays import Floats
from peakbridge.arrays.sorting import expand_ranges

_FRAGMENT_DALTON = 0.02


def spectrum_evidence(pairs: Pairs, _weight: Floats) -> Similarity | None:
    x, y = pairs.sides.x.spectra, pairs.sides.y.spectra
    if x is None or y is None:
        return None
    known = (x.sizes[pairs.ix] > 0) & (y.sizes[pairs.iy] > 0)
    pair, fragment = expand_ranges(x.start[pairs.ix], x.sizes[pairs.ix] * known)
    # Y's spectra are laid end to end, so that one search finds every fragment's nearest.
    stride = max(x.mz.max(initial=0), y.mz.max(initial=0)) + 1
    laid_out = np.r_[-np.inf, np.repeat(np.arange(len(y)), y.sizes) * stride + y.mz, np.inf]
    wanted = pairs.iy[pair] * stride + x.mz[fragment]
    nearest = np.searchsorted(laid_out, wanted)
    nearest -= wanted - laid_out[nearest - 1] < laid_out[nearest] - wanted
    shared = np.abs(laid_out[nearest] - wanted) < _FRAGMENT_DALTON
    products = shared * x.intensity[fragment] * np.r_[0, y.intensity, 0][nearest]
    cosine = np.minimum(np.bincount(pair, products, len(pairs)), 1)
    return Similarity(np.where(known, cosine, np.nan))
