"""The RT curve: drop outlying anchors, choose a size by cross-validation, and fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakbridge.alignment.classic.anchors import IDENTIFIED, MANUAL, MORE_ANCHORS, Anchors
from peakbridge.alignment.classic.interval import prediction_band
from peakbridge.alignment.classic.table_arrays import RESOLUTION
from peakbridge.alignment.params.classic import MAX_FIT_POINTS, FitParams, RtRange, Settings
from peakbridge.alignment.results.classic_model import ClassicModel, SizeTrial
from peakbridge.alignment.results.frames import anchor_frame
from peakbridge.arrays import Bools, Floats
from peakbridge.curves.loess import neighbour_count
from peakbridge.curves.smoothers import (
    LoessSmoother,
    PygamSmoother,
    Smoother,
    SplineForm,
    SplineSmoother,
)
from peakbridge.errors import AlignmentError, LimitError, ParameterError

MAX_LOESS_POINTS = 2_000
_FOLDS = 10
_FEWEST_POINTS = 6
_FEWEST_NEIGHBOURS = 4
_FEWEST_UNFLAGGED = 23


@dataclass(frozen=True, eq=False)
class RtFit:
    """The model, and what became of each anchor."""

    model: ClassicModel
    anchors: pd.DataFrame
    """`ANCHOR_COLUMNS`. An outlier has weight 0, and so has an anchor outside the RT ranges."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Points:
    """The first end, the anchors within the RT ranges, and the last end."""

    x: Floats
    y: Floats
    weights: Floats
    spared: Bools
    """Never taken for an outlier."""
    in_range: Bools
    """Which of the anchors these are."""


def fit_rt_model(anchors: Anchors, params: Settings[FitParams] = None) -> RtFit:
    """Fit Y's RT as a function of X's, through the anchors and the two ends of the runs."""
    settings = FitParams.parse(params)
    points = _points(anchors, settings)
    sizes, warnings = _usable_sizes(points, settings)
    smoother = _smoother(points, sizes, settings)
    weights = _without_outliers(smoother, points, settings)
    tested, errors = _held_out_errors(smoother, points, weights, settings.seed)
    squared = (errors**2).mean(axis=1)
    best = int(squared.argmin())
    curve = smoother.curve(weights, best)
    outlier = (weights == 0) & (points.weights > 0)
    in_use = np.flatnonzero(points.in_range)[tested[1:-1]]
    model = ClassicModel(
        curve=curve,
        size=sizes[best],
        cross_validation=[
            SizeTrial(size=size, mean_squared_error=error)
            for size, error in zip(sizes, squared, strict=True)
        ],
        band=prediction_band(anchors, in_use, errors[best], curve),
    )
    return RtFit(model, _anchor_frame(anchors, model, points, weights, outlier), warnings)


def _points(anchors: Anchors, params: FitParams) -> _Points:
    candidates = anchors.candidates
    low_x, high_x = _narrowed(candidates.rt_range_x, params.rt_range_x, "x")
    low_y, high_y = _narrowed(candidates.rt_range_y, params.rt_range_y, "y")
    x = np.concatenate([[low_x], candidates.x.rt[anchors.ix], [high_x]])
    y = np.concatenate([[low_y], candidates.y.rt[anchors.iy], [high_y]])
    trusted = (anchors.kind == MANUAL) | (params.use_ids & (anchors.kind == IDENTIFIED))
    spared = np.concatenate([[True], trusted, [True]])
    inside = (low_x <= x) & (x <= high_x) & (low_y <= y) & (y <= high_y)
    weights = _given_weights(params.weights, len(anchors))
    return _Points(x[inside], y[inside], weights[inside], spared[inside], inside[1:-1])


def _narrowed(observed: tuple[float, float], wanted: RtRange, side: str) -> tuple[float, float]:
    if observed[0] == observed[1]:
        raise AlignmentError(
            f"All of {side.upper()}'s features that have a partner in m/z elute at {observed[0]:g}"
            " min, so there is no RT curve to fit. Check its RT column, and that the tables share"
            " compounds.",
            code="too_few_anchors",
        )
    low = observed[0] if wanted[0] == "min" else max(observed[0], wanted[0])
    high = observed[1] if wanted[1] == "max" else min(observed[1], wanted[1])
    if low >= high:
        raise ParameterError(
            f"`fit.rt_range_{side}` (rt{side}) leaves nothing of the run, which lasts from"
            f" {observed[0]:g} to {observed[1]:g} min."
        )
    return low, high


def _given_weights(weights: float | tuple[float, ...], anchor_count: int) -> Floats:
    given = np.atleast_1d(np.asarray(weights, dtype=np.float64))
    if len(given) in (1, anchor_count + 2):
        return np.broadcast_to(given, anchor_count + 2)
    if len(given) == anchor_count:
        return np.concatenate([[1.0], given, [1.0]])
    raise ParameterError(
        f"`fit.weights` has {len(given)} values. Give one, one per anchor ({anchor_count}), or one"
        f" per anchor and end ({anchor_count + 2})."
    )


def _usable_sizes(points: _Points, params: FitParams) -> tuple[list[float], tuple[str, ...]]:
    """The sizes that the points can carry, and a warning for each setting that is passed over."""
    is_spline = params.model == "gam"
    if len(points.x) > (limit := MAX_FIT_POINTS if is_spline else MAX_LOESS_POINTS):
        raise LimitError(
            f"There are {len(points.x) - 2:,} anchors, and model {params.model} takes at most"
            f" {limit - 2:,}. Widen `anchors.rt_window_x` and `rt_window_y` (windx, windy).",
            code="too_many_anchors",
        )
    distinct = len(np.unique(points.x[points.weights > 0]))
    wanted: list[float] = list(dict.fromkeys(params.basis_sizes if is_spline else params.spans))
    if is_spline:
        sizes = [size for size in wanted if size <= distinct]
    else:
        sizes = [span for span in wanted if neighbour_count(distinct, span) >= _FEWEST_NEIGHBOURS]
    if not sizes or distinct < _FEWEST_POINTS:
        smaller = "lower `fit.basis_sizes` (k)" if is_spline else "raise `fit.spans`"
        raise AlignmentError(
            f"Only {np.count_nonzero(points.weights[1:-1])} anchors can be used, too few to fit the"
            f" RT curve. {MORE_ANCHORS} For small tables, {smaller}.",
            code="too_few_anchors",
        )
    warnings = []
    if skipped := [size for size in wanted if size not in sizes]:
        warnings.append(
            f"There are too few anchors for curves of size {skipped}; they were not tried."
        )
    if is_spline and params.family == "scat" and params.smoothing != "REML":
        warnings.append("The scat family is smoothed by REML; GCV.Cp needs family gaussian.")
    return sizes, tuple(warnings)


def _smoother(points: _Points, sizes: list[float], params: FitParams) -> Smoother:
    if params.model == "loess":
        return LoessSmoother(points.x, points.y, sizes, params.loess_iterations)
    form = SplineForm(
        degree=params.degree,
        penalty="derivative" if params.basis == "bs" else "difference",
        penalty_order=params.orders[1],
        errors="t" if params.family == "scat" else "normal",
        criterion="REML" if params.smoothing == "REML" else "GCV",
    )
    suits_pygam = (form.penalty, form.errors, form.criterion) == ("difference", "normal", "GCV")
    smoother = PygamSmoother if suits_pygam else SplineSmoother
    return smoother(points.x, points.y, [int(size) for size in sizes], form)


def _without_outliers(smoother: Smoother, points: _Points, params: FitParams) -> Floats:
    weights = points.weights
    for _ in range(params.outlier_rounds):
        residuals = np.abs(smoother.fitted(weights) - points.y)
        flagged = flag_outliers(residuals, weights > 0, params) & ~points.spared
        left = (weights > 0) & ~flagged
        if not flagged[weights > 0].any() or left.sum() < _FEWEST_UNFLAGGED:
            break
        weights = weights * left
    return weights


def flag_outliers(residuals: Floats, weighted: Bools, params: FitParams) -> Bools:
    """Which points stand out in enough of the fits, given absolute residuals by fit and point."""
    counted = residuals[:, weighted]
    if params.outlier_rule == "MAD":
        limits = params.outlier_factor * counted.mean(axis=1)
    else:
        lower, upper = np.quantile(counted, [0.25, 0.75], axis=1)
        limits = upper + params.outlier_factor * (upper - lower)
    stands_out = residuals > np.maximum(limits, RESOLUTION)[:, None]
    flagged: Bools = stands_out.mean(axis=0) > params.outlier_share
    return flagged


def _held_out_errors(
    smoother: Smoother, points: _Points, weights: Floats, seed: int
) -> tuple[Bools, Floats]:
    """The weighted anchors and, by size, their errors under fits that left their fold out."""
    tested = weights > 0
    tested[[0, -1]] = False
    along_run = np.flatnonzero(tested)[np.argsort(points.x[tested], kind="stable")]
    count = min(_FOLDS, len(along_run))
    # Each stretch of `count` neighbours is dealt out over all folds.
    stretches = np.tile(np.arange(count), (-(-len(along_run) // count), 1))
    fold = np.full(len(weights), -1)
    fold[along_run] = np.random.default_rng(seed).permuted(stretches, axis=1).flat[: len(along_run)]
    fitted = smoother.held_out(weights, fold == np.arange(count)[:, None])
    return tested, points.y[tested] - fitted[fold[tested], :, tested].T


def _anchor_frame(
    anchors: Anchors, model: ClassicModel, points: _Points, weights: Floats, outlier: Bools
) -> pd.DataFrame:
    x, y = anchors.candidates.x.features, anchors.candidates.y.features
    anchor_weight, anchor_outlier = np.zeros(len(anchors)), np.zeros(len(anchors), dtype=np.bool_)
    anchor_weight[points.in_range], anchor_outlier[points.in_range] = weights[1:-1], outlier[1:-1]
    return anchor_frame(
        x,
        y,
        anchors.ix,
        anchors.iy,
        rt_projected=model.curve(x.rt[anchors.ix]),
        kind=anchors.kind,
        weight=anchor_weight,
        outlier=anchor_outlier,
    )
