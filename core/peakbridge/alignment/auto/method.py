"""The `auto` method on two tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.candidates import SCALES_IN_WINDOW
from peakbridge.alignment.auto.evidence.mass import near_in_mass
from peakbridge.alignment.auto.learning import Fit
from peakbridge.alignment.auto.match_selection import (
    accepted,
    decision_columns,
    matches_by_max_fdr,
    numbered_clusters,
)
from peakbridge.alignment.auto.matching import match_sides
from peakbridge.alignment.auto.stored_model import stored_model
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.alignment.params.classic import ScoreParams
from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.alignment.results.frames import anchor_frame, pair_frame
from peakbridge.alignment.results.link import Pairing
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import by_group_and_score, dense_ranks
from peakbridge.progress import Stages
from peakbridge.tables.features import Features

_ANCHOR_PROBABILITY, _MOST_ANCHORS, _OUTLIER_SCALES = 0.9, 500, 8
_LEAST_BAND_SHOWN = 0.06
"""Pairs within this share of the run from the curve are listed, however unlikely they are."""
_LEAST_PROBABILITY_SHOWN = 1e-3


def align_auto(
    x: Features,
    y: Features,
    sides: tuple[Side, Side],
    landmarks: tuple[Ints, Ints],
    max_fdr: float,
    stages: Stages,
) -> Pairing:
    """Learn the model and match. Raises `UnrelatedTables` if chance would do as well."""
    fit = match_sides(*sides, stages, landmarks if len(landmarks[0]) else None)
    with stages.stage("decide", 0.9):
        model = stored_model(fit)
        ix, iy = fit.pairs.positions
        projected = model.projected(x.rt)[ix]
        score = _scores(x, y, ix, iy, model, projected)
        shown = np.flatnonzero(_worth_showing(fit))
        groups = numbered_clusters(fit.pairs.ix[shown], fit.pairs.iy[shown])
        order = shown[by_group_and_score(groups, score[shown])]
        values = (projected[order], score[order], fit.probability[order])
        terms = {f"evidence_{kind}": term[order].round(3) for kind, term in fit.terms.items()}
        pairs = _pair_frame(x, y, max_fdr, ix[order], iy[order], *values, **terms)
        is_landmark = np.isin(ix * len(y) + iy, landmarks[0] * len(y) + landmarks[1])
        anchors = _anchor_frame(x, y, fit, projected, is_landmark)
    stats = _counts(x, y, pairs, anchors) | {
        "matches_by_max_fdr": matches_by_max_fdr(ix, iy, fit.probability),
        "rt_information": round(fit.rt_information, 2),
        "decoy_correction": round(fit.calibration_factor, 2),
    }
    return Pairing(pairs, anchors, model, stats, (*_landmark_warnings(anchors), *_remarks(model)))


def empty_pairing(x: Features, y: Features) -> Pairing:
    """The result for tables that have nothing in common."""
    nowhere, nothing = np.zeros(0, dtype=np.int64), np.zeros(0)
    pairs = _pair_frame(x, y, 0.0, nowhere, nowhere, nothing, nothing, nothing)
    anchors = anchor_frame(
        *(x, y, nowhere, nowhere),
        rt_projected=nothing,
        kind=nothing.astype(object),
        weight=nothing,
        outlier=nothing > 0,
    )
    return Pairing(pairs, anchors, None, _counts(x, y, pairs, anchors))


def _scores(
    x: Features, y: Features, ix: Ints, iy: Ints, model: AutoModel, projected: Floats
) -> Floats:
    """The classic score at its default weights, after calibration."""
    weights = ScoreParams()
    return np.exp(
        -weights.mz_weight * np.abs(y.mz[iy] - model.calibrated(x.mz, x.rt)[ix])
        - weights.rt_weight * np.abs(y.rt[iy] - projected) / max(np.ptp(y.rt[iy]), 1e-9)
        - weights.q_weight * np.abs(y.q[iy] - x.q[ix])
    ).round(4)


def _pair_frame(
    x: Features,
    y: Features,
    max_fdr: float,
    ix: Ints,
    iy: Ints,
    projected: Floats,
    score: Floats,
    probability: Floats,
    **terms: Any,
) -> pd.DataFrame:
    matched = accepted(ix, iy, probability, max_fdr)
    return pair_frame(
        x,
        y,
        ix,
        iy,
        rt_projected=projected,
        group=numbered_clusters(ix, iy),
        score=score,
        rank_x=dense_ranks(ix, score),
        rank_y=dense_ranks(iy, score),
        **decision_columns(x.row[ix], y.row[iy], probability, matched),
        **terms,
    )


def _anchor_frame(
    x: Features, y: Features, fit: Fit, projected: Floats, is_landmark: Bools
) -> pd.DataFrame:
    """The curve rests on all pairs. Its anchors are the landmarks and a spread of sure matches."""
    rt, (ix, iy) = fit.curve, fit.pairs.positions
    by_elution = np.argsort(fit.pairs.covariates["along"], kind="stable")
    sure = fit.probability[by_elution] >= _ANCHOR_PROBABILITY
    stride = 1 + int(sure.sum()) // _MOST_ANCHORS
    chosen = by_elution[sure & (np.cumsum(sure) % stride == 0) | is_landmark[by_elution]]
    return anchor_frame(
        *(x, y, ix[chosen], iy[chosen]),
        rt_projected=projected[chosen],
        kind=np.where(is_landmark[chosen], "M", "A").astype(object),
        weight=fit.probability[chosen],
        outlier=np.abs(rt.residual[chosen]) > _OUTLIER_SCALES * rt.scale[chosen],
    )


def _counts(x: Features, y: Features, pairs: pd.DataFrame, anchors: pd.DataFrame) -> dict[str, Any]:
    return {
        "features_x": len(x),
        "features_y": len(y),
        "groups": int(pairs["group"].to_numpy().max(initial=0)),
        "pairs": len(pairs),
        "anchors": len(anchors),
        "outliers": int(anchors["outlier"].sum()),
        "matches": int(pairs["matched"].sum()),
        "expected_matches": round(float(pairs["probability"].sum()), 1),
    }


def _landmark_warnings(anchors: pd.DataFrame) -> tuple[str, ...]:
    kind, outlier, row = (anchors[name].to_numpy() for name in ("kind", "outlier", "row_x"))
    stray = row[(kind == "M") & outlier].tolist()
    if not stray:
        return ()
    return (
        f"{len(stray)} landmarks lie far from the RT curve (row_x {stray[:10]}). They are matched"
        " as given; check them.",
    )


def _remarks(model: AutoModel) -> Iterator[str]:
    if model.rt.relation == "falling":
        yield (
            "The runs elute in reverse order, as reversed phase and HILIC do. The matching allows"
            " for it. If the columns are of one kind, check the RTs."
        )
    for jump in model.mass.jumps:
        yield (
            f"From {jump.start:.2f} to {jump.end:.2f} min, the m/z of {jump.table.upper()} is"
            f" off by {jump.ppm:+.0f} ppm against the rest of its run, as when a lock mass is lost."
            " The matching allows for it; see `model.mass.jumps`."
        )


def _worth_showing(fit: Fit) -> Bools:
    """Leave out the far pairs, which have served to show how common false ones are."""
    band = np.maximum(SCALES_IN_WINDOW * fit.curve.scale, _LEAST_BAND_SHOWN)
    is_near = (np.abs(fit.curve.residual) < band) & near_in_mass(fit.mass)
    return np.asarray(is_near | (fit.probability > _LEAST_PROBABILITY_SHOWN))
