"""The prediction interval around the RT curve."""

import numpy as np

from peakbridge.alignment.classic.anchors import Anchors
from peakbridge.alignment.classic.scoring import RtMap, score_pairs
from peakbridge.alignment.classic.table_arrays import RESOLUTION
from peakbridge.arrays import Floats, Ints
from peakbridge.curves.band import ErrorBand

_LIKELY_SCORE = 0.5
# Beyond the anchors, the interval allows for a slope that is off by this share of the mean slope.
_SLOPE_DOUBT = 0.5


def prediction_band(anchors: Anchors, in_use: Ints, held_out: Floats, curve: RtMap) -> ErrorBand:
    """From the `held_out` errors of the anchors `in_use`, and the errors of all likely pairs.

    Anchors alone would give too narrow a band, since those that fit worst were dropped. A likely
    pair is mutually best under the default weights, so a strict score cannot narrow the band.
    """
    scored = score_pairs(anchors.candidates, curve)
    pairs = scored.candidates
    rt_x, anchor_rt = pairs.x.features.rt[pairs.ix], pairs.x.features.rt[anchors.ix[in_use]]
    likely = (
        (scored.rank_x == 1)
        & (scored.rank_y == 1)
        & (scored.score >= _LIKELY_SCORE)
        & (anchor_rt.min() <= rt_x)
        & (rt_x <= anchor_rt.max())
        & ~np.isin(pairs.ix, anchors.ix[in_use])
    )
    errors = pairs.y.features.rt[pairs.iy[likely]] - scored.rt_projected[likely]
    return ErrorBand.from_errors(
        np.concatenate([anchor_rt, rt_x[likely]]),
        np.concatenate([held_out, errors]),
        floor=RESOLUTION,
        growth=_SLOPE_DOUBT * np.ptp(pairs.rt_range_y) / np.ptp(pairs.rt_range_x),
    )
