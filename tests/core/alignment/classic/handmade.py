"""Small inputs whose results can be worked out by hand."""

import numpy as np

from peakbridge.alignment.classic import group_features, score_pairs
from peakbridge.tables.features import Features


def features(mz, rt, q=0.5, id="", adduct=""):
    """Rows count from 1; a single value stands for every feature."""
    mz, rt, q, id, adduct = np.broadcast_arrays(*map(np.atleast_1d, (mz, rt, q, id, adduct)))
    return Features(
        row=np.arange(1, len(mz) + 1),
        key=np.full(len(mz), "", dtype=object),
        id=id.astype(object),
        adduct=adduct.astype(object),
        mz=mz.astype(float),
        rt=rt.astype(float),
        q=q.astype(float),
        abundance=1000.0 * q,
    )


def unchanged(rt):
    return rt


def scored_by_rt(rt_x, rt_y, id_x="", id_y=""):
    """One group, in which a pair scores exp(-|RT difference|)."""
    x, y = features(100, rt_x, id=id_x), features(100, rt_y, id=id_y)
    return score_pairs(group_features(x, y), unchanged, {"B": np.ptp(rt_y) or 1})


def by_rows(frame, column):
    return dict(zip(rows_of(frame), frame[column], strict=True))


def rows_of(frame):
    return list(zip(frame["row_x"], frame["row_y"], strict=True))
