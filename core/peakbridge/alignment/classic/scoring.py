"""Scores and ranks of the candidate pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.classic.grouping import NO_NAME, Candidates
from peakbridge.alignment.classic.table_arrays import RESOLUTION, rounded
from peakbridge.alignment.params.classic import MzShiftParams, ScoreParams, Settings
from peakbridge.alignment.results.classic_model import ScoreWeights
from peakbridge.alignment.results.frames import pair_frame
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import by_group_and_score, dense_ranks
from peakbridge.curves.basis import SplineBasis
from peakbridge.curves.pygam_spline import fit_p_spline
from peakbridge.curves.spline import Spline
from peakbridge.errors import AlignmentError, ParameterError

RtMap = Callable[[Floats], Floats]
"""Maps X's RTs onto Y's run, as a model's `curve` does."""

_MOST_SHIFT_POINTS = 5_000


@dataclass(frozen=True, eq=False)
class ScoredPairs:
    """The candidates by group and falling score.

    Pairs outside the `groups` that were asked for have no score (NaN) and rank 0.
    """

    candidates: Candidates
    rt_projected: Floats
    score: Floats
    rank_x: Ints
    rank_y: Ints
    weights: ScoreWeights
    mz_shift: Spline | None

    def to_frame(self, selection: Bools | slice = slice(None), **columns: Any) -> pd.DataFrame:
        """`PAIR_COLUMNS`; unlabelled and unmatched, unless `columns` say otherwise."""
        pairs = self.candidates
        unset = np.zeros(len(pairs), dtype=np.int64)
        computed = {
            **{"rt_projected": self.rt_projected, "group": pairs.group, "score": self.score},
            **{"rank_x": self.rank_x, "rank_y": self.rank_y, "subgroup": unset, "alt": unset},
            **{"label": np.full(len(pairs), "", dtype=object), "matched": unset > 0},
            **columns,
        }
        return pair_frame(
            pairs.x.features,
            pairs.y.features,
            pairs.ix[selection],
            pairs.iy[selection],
            **{name: values[selection] for name, values in computed.items()},
        )


def score_pairs(
    candidates: Candidates, rt_map: RtMap, params: Settings[ScoreParams] = None
) -> ScoredPairs:
    """Score each pair from 0 to 1 by its distances in m/z, projected RT and abundance quantile."""
    settings = ScoreParams.parse(params)
    projected = rt_map(candidates.x.features.rt)
    mz_shift = None
    if settings.mz_shift:
        mz_shift = fit_mz_shift(candidates, projected, settings.mz_shift_fit)
    score = np.exp(
        -settings.mz_weight * mz_distance(candidates, settings.use_ppm, mz_shift)
        - settings.rt_weight * rt_distance(candidates, projected)
        - settings.q_weight * candidates.q_difference
    )
    if settings.use_adducts:
        adduct_x, adduct_y = candidates.name_codes("adduct", settings.brackets_ignore)
        differ = (adduct_x != adduct_y) & (adduct_x != NO_NAME) & (adduct_y != NO_NAME)
        score[differ] /= settings.adduct_penalty
    score = np.where(in_groups(candidates, settings.groups), rounded(score), np.nan)
    order = by_group_and_score(candidates.group, score)
    pairs, score = candidates.take(order), score[order]
    rank_x, rank_y = (dense_ranks(at, score) * ~np.isnan(score) for at in (pairs.ix, pairs.iy))
    weights = ScoreWeights(
        mz_weight=settings.mz_weight,
        rt_weight=settings.rt_weight,
        q_weight=settings.q_weight,
        use_ppm=settings.use_ppm,
        rt_range=_rt_span(candidates),
    )
    return ScoredPairs(pairs, projected[pairs.ix], score, rank_x, rank_y, weights, mz_shift)


def mz_distance(candidates: Candidates, use_ppm: bool, shift: Spline | None) -> Floats:
    """|dm/z| after the shift, absolute or in ppm of the smaller m/z."""
    corrected = candidates.x.mz if shift is None else candidates.x.mz + shift(candidates.x.mz)
    mz_x, mz_y = corrected[candidates.ix], candidates.y.mz[candidates.iy]
    distance: Floats = np.abs(mz_y - mz_x)
    return distance * 1e6 / np.maximum(np.minimum(mz_x, mz_y), RESOLUTION) if use_ppm else distance


def rt_distance(candidates: Candidates, projected: Floats) -> Floats:
    """The RT error as a share of Y's RT range, given a projected RT for each X feature."""
    error: Floats = np.abs(candidates.y.rt[candidates.iy] - rounded(projected)[candidates.ix])
    return error / _rt_span(candidates)


def in_groups(candidates: Candidates, groups: tuple[int, ...] | None) -> Bools:
    """Which pairs are in the listed groups; all, when there is no list."""
    if groups is None:
        return np.ones(len(candidates), dtype=np.bool_)
    if max(groups) > (last := candidates.group[-1]):
        raise ParameterError(f"`groups` lists {max(groups)}, but the groups are 1 to {last}.")
    return np.isin(candidates.group, groups)


def fit_mz_shift(candidates: Candidates, projected: Floats, params: MzShiftParams) -> Spline:
    """Y's m/z less X's as a smooth function of X's, from the pairs that are close in all else."""
    close = candidates.take(
        (candidates.mz_difference < params.mz)
        & (rt_distance(candidates, projected) < params.rt)
        & (candidates.q_difference < params.q)
    )
    mz_x, mz_y = close.x.mz[close.ix], close.y.mz[close.iy]
    if (distinct := len(np.unique(mz_x))) < 2 * params.basis_size:
        raise AlignmentError(
            f"Only {distinct} m/z values have a close pair, too few to fit the m/z shift. Widen"
            " `score.mz_shift_fit` (mzfit), lower its `basis_size`, or turn `mz_shift` off.",
            code="too_few_pairs",
        )
    basis = SplineBasis.covering(mz_x, params.basis_size, degree=3)
    sample = np.linspace(0, len(close) - 1, min(len(close), _MOST_SHIFT_POINTS)).astype(np.int64)
    return fit_p_spline(mz_x[sample], (mz_y - mz_x)[sample], np.ones(len(sample)), basis)


def _rt_span(candidates: Candidates) -> float:
    return (candidates.rt_range_y[1] - candidates.rt_range_y[0]) or 1.0
