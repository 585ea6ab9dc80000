"""Matching a peak that a peak picker reported in more than one row.

Such twin rows compete for one partner, and would split its probability so that neither is matched.
Two rows of a table are twins if they could be parts of one peak (see `results/split_peaks.py`), lie
within 0.1 minutes, and correlate above 0.8 over the samples. With too few samples to tell, they
must lie within a tenth of a peak's width. The row that is left over points at the other's line
through `part_of`.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from peakbridge.alignment.results.split_peaks import peak_width, possible_parts
from peakbridge.arrays import Floats
from peakbridge.arrays.matrices import blocks, log_abundances, paired_correlation
from peakbridge.tables.table import FeatureTable

_MOST_MINUTES, _LEAST_CORRELATION = 0.1, 0.8
"""These describe the twins in real tables from two peak pickers."""
_FEWEST_SAMPLES = 6
"""With fewer, unrelated features pass `_LEAST_CORRELATION` more than once in twenty times."""
_SHARE_OF_PEAK = 0.1
"""No peak picker resolves two compounds that are closer than this."""


def twin_peaks(table: FeatureTable, rt_step: float) -> Floats | None:
    """Give the rows of one peak one number, and a row without a twin NaN. None means no twins."""
    rt, row, samples = table.features.rt, table.features.row, len(table.summary.samples)
    one, other = possible_parts(table)
    gap = np.abs(rt[one] - rt[other]) + rt_step
    close = gap <= _MOST_MINUTES
    one, other, gap = one[close], other[close], gap[close]
    correlation = np.full(len(one), np.nan)
    for block in blocks(len(one), samples) if samples >= _FEWEST_SAMPLES else ():
        rows, index = np.unique(row[np.array([one[block], other[block]])], return_inverse=True)
        logs = log_abundances(table.cells.abundances(rows))[index]
        correlation[block] = paired_correlation(logs[0], logs[1], _FEWEST_SAMPLES)
    unresolved = gap <= _SHARE_OF_PEAK * peak_width(rt)
    twins = np.where(np.isnan(correlation), unresolved, correlation > _LEAST_CORRELATION)
    if not twins.any():
        return None
    edges = coo_array((twins[twins], (one[twins], other[twins])), shape=(len(rt), len(rt)))
    peak = connected_components(edges, directed=False)[1]
    return np.where(np.bincount(peak)[peak] > 1, peak, np.nan)
