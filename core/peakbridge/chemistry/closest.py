"""Matching rows, such as (m/z, RT), to the rows of a reference table."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.inputs import as_matrix, as_vector
from peakbridge.arrays.windows import SortedValues
from peakbridge.errors import ParameterError

_PAIRS_PER_BLOCK = 1_000_000


def closest_rows(
    rows: ArrayLike, table: ArrayLike, *, ppm: ArrayLike = 0.0, tolerance: ArrayLike = math.inf
) -> Ints:
    """For each row, the position in `table` of its closest row, or -1 if none is in tolerance.

    In each column, differences of at most tolerance + ppm are ranked; the smallest product of ranks
    wins. That is no distance: an unrelated table row can change the winner. `ppm` and `tolerance`
    hold a value per column; of any other length, the first serves for all.

    In R: `mclosest`.

    >>> closest_rows([[100.001, 5.1], [300, 1]], [[100, 9], [100, 5]], tolerance=[0.01, 0.2])
    array([ 1, -1])
    """
    queries, known = as_matrix(rows, "rows"), as_matrix(table, "table")
    width = queries.shape[1]
    if width == 0 or known.shape[1] != width:
        raise ParameterError("`rows` and `table` must have the same columns, and at least one.")
    relative = np.abs(queries) * _per_column(ppm, "ppm", width) * 1e-6
    reach = _per_column(tolerance, "tolerance", width) + relative
    columns = [SortedValues(column) for column in known.T]
    work = np.sum([c.counts(queries[:, n], reach[:, n]) for n, c in enumerate(columns)], axis=0)
    block_of = np.cumsum(work) // _PAIRS_PER_BLOCK
    closest = np.full(len(queries), -1)
    for block in np.split(np.arange(len(queries)), np.flatnonzero(np.diff(block_of)) + 1):
        ranks = [
            _ranks(queries[block, n], reach[block, n], known[:, n], column)
            for n, column in enumerate(columns)
        ]
        product = pd.concat(ranks, axis="columns", join="inner").prod(axis="columns")
        row, candidate = np.divmod(product.index.to_numpy(), max(len(known), 1))
        best_first = np.lexsort((candidate, product.to_numpy(), row))
        matched, first = np.unique(row[best_first], return_index=True)
        closest[block[matched]] = candidate[best_first[first]]
    return closest


def _ranks(
    queries: Floats, reach: Floats, known: Floats, column: SortedValues
) -> "pd.Series[float]":
    """The rank of each difference in reach, indexed by query x len(known) + table row."""
    query, candidate = column.pairs(queries, reach)
    difference = np.abs(queries[query] - known[candidate])
    near = difference <= reach[query]
    pair = (query * len(known) + candidate)[near]
    return pd.Series(difference[near], index=pair).groupby(query[near]).rank()


def _per_column(values: ArrayLike, name: str, width: int) -> Floats:
    given = as_vector(values, name)
    if len(given) == 0:
        raise ParameterError(f"Give `{name}` one value, or one per column.")
    return given if len(given) == width else np.full(width, given[0])
