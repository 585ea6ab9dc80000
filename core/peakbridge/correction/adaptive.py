"""The trends of `auto`: for each feature, as flexible as its values bear out.

Every feature is tried with the same candidates for the variance of its slope and of its random
walk. How often each candidate fits is learnt from all features and serves as the prior, as does
their typical noise, so a feature with few QCs leans on the rest.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from peakbridge.arrays import Bools, Floats, Ints, Texts
from peakbridge.arrays.cores import in_parallel
from peakbridge.arrays.matrices import all_missing, blocks, robust_spread, row_median
from peakbridge.correction import kalman
from peakbridge.correction.design import Design
from peakbridge.correction.trends import FEWEST_FOR_LEVEL
from peakbridge.quality.samples.run_order import Batch

# Variances of the slope and the walk over one batch, in units of the noise. The first is flat.
_CANDIDATES = np.array(
    [*itertools.product((0, 3, 20, 150, 1000), (0, 2, 10, 50, 300)), (8000, 0), (1e8, 0)]
)
_PRIOR_VALUES = 3
"""How many values the typical noise counts for, beside a feature's own."""
_LEAST_NOISE = 1e-6
_OUTLIER = 3.0
"""Standard deviations, beyond which a value loses weight."""
_NOISY_INJECTION = 3.0
"""The variance of an injection over the usual one, beyond which all its values lose weight."""
_LONGEST_GAP = 10
_CELLS_IN_CACHE, _CELLS_PER_PASS = 16_000, 1_000_000


class AdaptiveFit(NamedTuple):
    trend: Floats
    """Features by samples, NaN in a batch with too few values. At a QC, it left that QC out."""
    noise: Floats
    """The variance of a value of weight 1 around the trend."""
    shape: Texts
    """`level`, `line` or `curve`."""


class _Choice(NamedTuple):
    slope: Floats
    walk: Floats
    noise: Floats
    shape: Texts


@dataclass(frozen=True, eq=False)
class _Series:
    """What one batch's trend is fitted to, as injections by features."""

    batch: Batch
    times: Floats
    """Of all the batch's samples."""
    used: Bools
    columns: Ints
    centre: Floats
    values: Floats
    """Less the centre; 0 where missing."""
    weights: Floats
    """0 where missing. They are revised in place."""


def fit_adaptive(
    logs: Floats, design: Design, fitted: Bools, offsets: Floats, qc_noise: Floats | None = None
) -> AdaptiveFit:
    """Fit to the `fitted` samples, less the `offsets` of their kinds.

    A study sample weighs as much less than a QC as it varies more than `qc_noise`.
    """
    all_series = [
        _series(logs, offsets[:, design.kinds[batch.having(fitted)]], batch, times, fitted)
        for batch, times in zip(design.batches, _times(design.batches), strict=True)
        if len(batch.having(fitted)) >= FEWEST_FOR_LEVEL
    ]
    trend = all_missing(logs.shape)
    if not all_series:
        return AdaptiveFit(
            trend, np.full(len(logs), np.nan), np.full(len(logs), "level", dtype=object)
        )
    _discount_spikes(all_series, design.qc)
    study_variance = _discount_spikes(all_series, design.study)
    study_weight = np.ones(len(logs))
    if qc_noise is not None:
        study_weight = np.fmin(1, qc_noise / study_variance)
    for series in all_series:
        series.weights[design.study[series.columns]] *= study_weight
    _reweight(all_series, _choose(all_series), design.study, study_weight)
    choice = _choose(all_series)
    in_parallel(lambda series: _evaluate(series, choice, design.qc, trend), all_series)
    return AdaptiveFit(trend, choice.noise, choice.shape)


def _times(batches: list[Batch]) -> list[Floats]:
    """A typical batch takes a time of 1. A mistyped number must not stretch it."""
    times = []
    for batch in batches:
        order = np.zeros(len(batch.columns)) if batch.order is None else batch.order
        gaps = np.diff(order, prepend=order[0])
        usual = np.median(gaps[gaps > 0]) if gaps.any() else 1
        times.append(np.minimum(gaps / usual, _LONGEST_GAP).cumsum())
    typical = np.median([own[-1] for own in times if own[-1]] or 1)
    return [own / typical for own in times]


def _series(logs: Floats, offsets: Floats, batch: Batch, times: Floats, fitted: Bools) -> _Series:
    columns = batch.having(fitted)
    values = logs[:, columns] - offsets
    centre = row_median(values)
    values = np.ascontiguousarray((values - centre[:, None]).T)
    weights = np.isfinite(values).astype(np.float64)
    np.nan_to_num(values, copy=False)
    return _Series(batch, times, fitted[batch.columns], columns, centre, values, weights)


def _discount_spikes(all_series: list[_Series], kind: Bools) -> Floats:
    """Take weight from values far off their running median, lest they pass for noise or drift.

    Gives each feature's variance from one sample of this kind to the next.
    """
    chosen = [(one, at) for one in all_series if len(at := np.flatnonzero(kind[one.columns])) > 1]
    spread = np.full(all_series[0].values.shape[1], np.nan)
    if not chosen:
        return spread

    def seen(series: _Series, at: Ints, part: slice) -> Floats:
        return np.where(series.weights[at, part] > 0, series.values[at, part], np.nan).T

    for part in blocks(len(spread), sum(len(at) for _, at in chosen), _CELLS_PER_PASS):
        steps = np.hstack([np.diff(seen(series, at, part)) for series, at in chosen])
        spread[part] = robust_spread(steps) / np.sqrt(2)
    typical = np.fmax(row_median(spread), np.sqrt(_LEAST_NOISE))
    spread = np.where(np.isnan(spread), typical, np.maximum(spread, typical / 2))

    def discount(series: _Series, at: Ints) -> None:
        for part in blocks(len(spread), 5 * len(at)):
            values = seen(series, at, part)
            padded = np.pad(values, [(0, 0), (2, 2)], constant_values=np.nan)
            distance = (values - row_median(sliding_window_view(padded, 5, axis=1))).T / spread[
                part
            ]
            series.weights[at, part] *= _trust(distance * distance)

    in_parallel(lambda one: discount(*one), chosen)
    return np.asarray(spread**2)


def _trust(squared_distance: Floats) -> Floats:
    return np.asarray(_OUTLIER**2 / np.fmax(squared_distance, _OUTLIER**2))


def _choose(all_series: list[_Series]) -> _Choice:
    count = all_series[0].values.shape[1]
    squares, log_determinant = np.zeros((2, len(_CANDIDATES), count))
    freedom, (slopes, walks) = np.zeros(count), _CANDIDATES.T[:, :, None]
    for series in all_series:
        freedom += np.maximum((series.weights > 0).sum(axis=0) - 1, 0)

    def add_misfits(part: slice) -> None:
        for series in all_series:
            seen = series.values[:, part], series.weights[:, part]
            own = kalman.misfit(series.times[series.used], *seen, slopes, walks)
            squares[:, part] += own[0]
            log_determinant[:, part] += own[1]

    in_parallel(add_misfits, blocks(count, len(_CANDIDATES), _CELLS_IN_CACHE))
    squares = np.maximum(squares, 0) + _LEAST_NOISE * freedom
    known, total = freedom > 0, freedom + _PRIOR_VALUES
    if not known.any():
        return _Choice(freedom, freedom, freedom + np.nan, np.full(count, "level", dtype=object))
    # The first guess at the typical noise is that of the one candidate that suits all best.
    alone = (log_determinant + freedom * np.log(squares + ~known)).sum(axis=1)
    noise = squares[alone.argmin()] / np.maximum(freedom, 1)
    for _ in range(2):
        shrunk = squares + _PRIOR_VALUES * np.median(noise[known])
        chances = _posterior(np.where(known, -(log_determinant + total * np.log(shrunk)) / 2, 0))
        noise = (chances * shrunk).sum(axis=0) / total
    slope, walk = np.exp(np.log(_CANDIDATES.T + 0.1) @ chances) - 0.1
    is_flat, is_curve = chances[0] > 0.5, chances[_CANDIDATES[:, 1] > 0].sum(axis=0) > 0.5
    shape = np.select([is_flat, is_curve], ["level", "curve"], "line").astype(object)
    slope, walk = np.maximum(slope, 0) * ~is_flat, np.maximum(walk, 0) * ~is_flat
    return _Choice(slope, walk, noise, shape)


def _posterior(log_likelihood: Floats) -> Floats:
    """Candidates by features. Unless the features together show drift, all are flat."""
    candidates, count = log_likelihood.shape
    log_likelihood = log_likelihood - log_likelihood.max(axis=0)
    likelihood, prior = np.exp(log_likelihood), np.full(candidates, 1 / candidates)
    for _ in range(30):
        shares = prior * (likelihood @ (1 / (prior @ likelihood)))
        prior = (shares + 1 / candidates) / (count + 1)
    evidence = prior @ likelihood
    if (np.log(evidence) - log_likelihood[0]).sum() < 2:
        return np.repeat(np.eye(candidates)[:, :1], count, axis=1)
    return np.asarray(prior[:, None] * likelihood / evidence)


def _reweight(
    all_series: list[_Series], choice: _Choice, is_study: Bools, study_weight: Floats
) -> None:
    """Weigh each value, and each injection, by how well the others foretell it."""

    def usual_distances(series: _Series) -> Floats:
        full = np.where(is_study[series.columns, None], study_weight, 1.0)
        for part in blocks(len(choice.noise), len(series.columns)):
            seen = series.values[:, part], series.weights[:, part]
            fit = kalman.smooth(
                series.times[series.used], *seen, choice.slope[part], choice.walk[part]
            )
            expected = choice.noise[part] * (fit.left_out_variance + 1 / full[:, part])
            # The weights' array holds the squared distances meanwhile, to spare a copy.
            distances = np.nan_to_num(fit.left_out_error**2 / expected)
            series.weights[:, part] = np.where(seen[1] > 0, distances, np.nan)
        return row_median(series.weights)

    usual = in_parallel(usual_distances, all_series)
    limit = _NOISY_INJECTION * np.fmax(row_median(np.concatenate(usual)), 0.1)
    for series, own in zip(all_series, usual, strict=True):
        excess = np.fmax(own / limit, 1)[:, None]
        seen_cells = np.isfinite(series.weights)
        series.weights[:] = seen_cells * _trust(series.weights / excess) / excess
        series.weights[is_study[series.columns]] *= study_weight


def _evaluate(series: _Series, choice: _Choice, is_qc: Bools, trend: Floats) -> None:
    """Enter the batch's trend. Before a feature's first value and after its last, it stays level.

    Between two fitted injections, the expected path of a slope and a random walk is straight. So
    only those are smoothed, and the others are interpolated.
    """
    knots = series.times[series.used]
    place = np.interp(series.times, knots, np.arange(len(knots)))
    left = np.minimum(place.astype(np.int64), len(knots) - 2)
    share, times = (place - left)[:, None], knots[:, None]
    for part in blocks(len(trend), len(series.times), _CELLS_PER_PASS):
        values, weights = series.values[:, part], series.weights[:, part]
        seen = weights > 0
        first, last = knots[seen.argmax(axis=0)], knots[::-1][seen[::-1].argmax(axis=0)]
        fit = kalman.smooth(
            times.clip(first, last), values, weights, choice.slope[part], choice.walk[part]
        )
        level = fit.trend + series.centre[part]
        level[:, seen.sum(axis=0) < FEWEST_FOR_LEVEL] = np.nan
        own = level[left] + share * np.diff(level, axis=0)[left]
        left_out = values - fit.left_out_error - fit.trend
        own[series.used] = level + np.where(seen & is_qc[series.columns, None], left_out, 0)
        trend[part, series.batch.columns] = own.T
