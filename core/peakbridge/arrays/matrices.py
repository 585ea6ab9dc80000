"""Tools for matrices of features by samples that may be too large to copy often."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.sparse.linalg import svds

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.cores import in_parallel

MAD_TO_SD = 1.4826
_CELLS_PER_BLOCK = 250_000
_HUGE = 20_000_000
_REPRESENTATIVE_CELLS = 4_000_000
_LARGEST_DENSE = 1200


def detected(values: Floats) -> Floats:
    """Peak pickers write 0 for a peak that they did not find, so only positive values count."""
    return np.where(values > 0, values, np.nan)


def log_abundances(values: Floats) -> Floats:
    """Natural logs; NaN where nothing was detected."""
    logs = detected(values)
    return np.log(logs, out=logs)


def logs_of_rows(matrix: Floats, rows: Ints) -> Floats:
    """The `log_abundances` of some rows of a large matrix."""
    logs = np.empty((len(rows), matrix.shape[1]))

    def fill(part: slice) -> None:
        np.log(detected(matrix[rows[part]]), out=logs[part])

    in_parallel(fill, blocks(*logs.shape))
    return logs


def all_missing(shape: tuple[int, ...]) -> Floats:
    """A matrix of NaN for small figures. A huge one has single precision, to spare memory."""
    return np.full(shape, np.nan, np.float32 if np.prod(shape) > _HUGE else np.float64)


def blocks(height: int, width: int, cells: int = _CELLS_PER_BLOCK) -> Iterator[slice]:
    """Runs of rows that hold about so many cells."""
    step = max(1, cells // max(1, width))
    return (slice(start, start + step) for start in range(0, height, step))


def by_blocks(figure: Callable[[Floats], Floats], matrix: Floats) -> Floats:
    """A figure of each row, computed on all cores and without a copy of the whole matrix."""
    return np.concatenate(in_parallel(lambda rows: figure(matrix[rows]), blocks(*matrix.shape)))


def robust_spread(deviations: Floats) -> Floats:
    """Each row's standard deviation around zero, going by its median."""
    return MAD_TO_SD * row_median(np.abs(deviations))


def row_variance(values: Floats) -> Floats:
    """Of the values that are there; NaN with fewer than two."""
    count = np.count_nonzero(np.isfinite(values), axis=1)
    squares = np.fmax((values - row_mean(values)[:, None]) ** 2, 0).sum(axis=1)
    return np.asarray(squares / np.where(count > 1, count - 1, np.nan))


def representative_features(values: Floats) -> Ints:
    """A few thousand of the better detected rows, of all abundances, whatever their order."""
    wanted = int(np.clip(_REPRESENTATIVE_CELLS // max(1, values.shape[1]), 1000, 3000))
    if len(values) <= wanted:
        return np.arange(len(values))
    counts = by_blocks(lambda part: np.count_nonzero(part > 0, axis=1), values)
    rows = np.flatnonzero(counts >= min(np.sort(counts)[-wanted], values.shape[1] / 2))
    totals = by_blocks(lambda part: np.fmax(part, 0).sum(axis=1), values)[rows]
    evenly = np.linspace(0, len(rows) - 1, wanted).astype(np.int64)
    return rows[np.argsort(totals, kind="stable")[evenly]]


def standardized(logs: Floats) -> Floats:
    """Each row with mean 0 and variance 1; 0 where it is missing or constant."""
    spread = np.sqrt(row_variance(logs))
    centred = logs - row_mean(logs)[:, None]
    return np.nan_to_num(centred / np.where(spread > 1e-9, spread, np.nan)[:, None])


def leading_components(matrix: NDArray[np.floating[Any]], count: int) -> tuple[Floats, Floats]:
    """The first left singular vectors times their singular values, and the squares of those."""
    count = min(count, *matrix.shape)
    if min(matrix.shape) > _LARGEST_DENSE:
        left, singular, _ = svds(matrix, count, tol=1e-3, rng=0, return_singular_vectors="u")
        order = np.argsort(-singular)
        return (left * singular)[:, order].astype(float), singular[order].astype(float) ** 2
    is_tall = len(matrix) >= matrix.shape[1]
    gram = matrix.T @ matrix if is_tall else matrix @ matrix.T
    largest = (len(gram) - count, len(gram) - 1) if 0 < count < len(gram) // 20 else None
    if largest:
        squares, vectors = eigh(gram.astype(np.float64), subset_by_index=largest)
    else:
        squares, vectors = np.linalg.eigh(gram.astype(np.float64))
    squares, vectors = np.maximum(squares[::-1][:count], 0), vectors[:, ::-1][:, :count]
    loadings = matrix @ vectors.astype(matrix.dtype) if is_tall else vectors * np.sqrt(squares)
    return loadings.astype(np.float64), squares


def row_mean(values: Floats) -> Floats:
    """The mean of the values that are there; NaN, without a warning, where there are none."""
    counted = ~np.isnan(values)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        totals = np.where(counted, values, 0).sum(axis=-1)
        return np.asarray(totals / np.count_nonzero(counted, axis=-1))


def row_median(values: Floats) -> Floats:
    """The median of the values that are there; NaN, without a warning, where there are none."""
    if values.shape[-1] == 0:
        return np.full(values.shape[:-1], np.nan)
    count = np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2], axis=-1)
    return np.asarray(np.take_along_axis(np.sort(values), middle, axis=-1).mean(axis=-1))


def paired_correlation(one: Floats, other: Floats, fewest: int) -> Floats:
    """Return Pearson's correlation of each row of `one` with the same row of `other`.

    It uses the columns in which both have a value, and is NaN with under `fewest` of them.
    """
    both = np.isfinite(one + other)
    x, y = (np.where(both, values, np.nan) for values in (one, other))
    x, y = (np.nan_to_num(values - row_mean(values)[:, None]) for values in (x, y))
    spread = np.sqrt((x**2).sum(axis=1) * (y**2).sum(axis=1))
    usable = (both.sum(axis=1) >= fewest) & (spread > 1e-12)
    return np.asarray((x * y).sum(axis=1) / np.where(usable, spread, np.nan))
