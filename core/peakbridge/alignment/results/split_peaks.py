"""Pointing the spare part of a split peak at the line that holds the whole peak.

Two rows of a table count as parts of one peak when their m/z agree within 10 ppm or 0.002, their
RTs lie within a peak's width, and they differ neither in name nor in ion mobility. The width is
taken as 1% of the run, from 0.05 to 0.5 minutes. At least as many datasets must have the peak whole
as split it. If the parts are too alike for either to be matched, both point at the whole peak's
line. A row that was filtered as a duplicate points at its peak's line too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from peakbridge.alignment.results.merged import Consensus
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import expand_ranges
from peakbridge.tables.compound_names import comparable_names, looks_generated
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.duplicates import SAME_MOBILITY

_PPM, _LEAST_DALTON = 10, 0.002
_WIDTH_OF_RUN, _WIDTH_LIMITS = 0.01, (0.05, 0.5)
_MOST_PARTS = 4
_CROWD = 200
"""Among more lines than this at one m/z, nearness says nothing."""


class _Twins(NamedTuple):
    """Each pair of twins, both ways round: their two lines, their dataset and their gap in RT."""

    spare: Ints
    host: Ints
    dataset: Ints
    gap: Floats

    def where(self, chosen: Bools) -> "_Twins":
        return _Twins(self.spare[chosen], self.host[chosen], self.dataset[chosen], self.gap[chosen])


def peak_width(rt: Floats) -> float:
    """In minutes. Tables don't give it, so it is taken as a share of the run that the RTs span."""
    return float(np.clip(_WIDTH_OF_RUN * np.ptp(rt), *_WIDTH_LIMITS))


def with_split_peaks(tables: Sequence[FeatureTable], consensus: Consensus) -> Consensus:
    """Add `part_of` to the lines: the id of the line that a line probably belongs to.

    Twins are rows of one table that could be one peak, and a feature without a twin is whole.
    A filtered duplicate points at the line of the feature that absorbed it.
    """
    lines, members = consensus.lines, consensus.members
    ids, size = lines["feature_id"].to_numpy(), lines["n_datasets"].to_numpy()
    line = pd.Index(ids).get_indexer(pd.Index(members["feature_id"]))
    took_part = (lines["excluded"] == "").to_numpy()
    found = [_twins(table, number) for number, table in enumerate(tables, 1)]
    keys, twin_keys, gap = map(np.concatenate, zip(*found, strict=True))
    part, other = consensus.locate_keys(keys), consensus.locate_keys(twin_keys)
    has_twin = np.bincount(part, minlength=len(line)) > 0
    whole = (size - np.bincount(line[has_twin], minlength=len(ids))) * took_part
    twins = _Twins(line[part], line[other], keys >> 32, gap).where(took_part[line[part]])
    hosts = _of_matched_twins(twins, size, whole)
    if (size > 1).any():  # Otherwise the lines are on no common scale.
        held = line << 16 | members["dataset"].to_numpy()
        hosts = np.hstack([hosts, _of_unmatched_twins(twins, lines, whole, held)])
    spare, first = np.unique(hosts[0], return_index=True)
    part_of = np.zeros(len(ids), dtype=np.int64)
    part_of[spare] = ids[hosts[1, first]]

    duplicates = np.hstack([_duplicates(table, n) for n, table in enumerate(tables, 1)])
    part, other = (line[consensus.locate_keys(each)] for each in duplicates)
    # The feature that absorbed it may be a spare part itself.
    part_of[part] = np.where(part_of[other], part_of[other], ids[other])
    return Consensus(lines.assign(part_of=pd.arrays.IntegerArray(part_of, part_of == 0)), members)


def _duplicates(table: FeatureTable, dataset: int) -> Ints:
    """The member keys of the filtered duplicates, over those of the features that absorbed them."""
    rows = np.array(
        [table.removed[name].to_numpy(np.int64, na_value=0) for name in ("row", "absorbed_by")]
    )
    return np.asarray(dataset << 32 | rows[:, rows[1] > 0])


def _of_matched_twins(twins: _Twins, size: Ints, whole: Ints) -> Ints:
    """Spare lines over their hosts, nearest first, where the host has a twin of each spare member.

    As many datasets as split the peak must have it whole.
    """
    both, index, count = np.unique(
        twins.spare << 32 | twins.host, return_inverse=True, return_counts=True
    )
    spare, host = np.divmod(both, 1 << 32)
    fits = (count == size[spare]) & (whole[host] >= size[spare])
    return _nearest_first(spare, host, np.bincount(index, twins.gap) / count, fits)


def _of_unmatched_twins(twins: _Twins, lines: pd.DataFrame, whole: Ints, held: Ints) -> Ints:
    """Likewise where the parts are too alike for either to be matched with the whole peak.

    `held` has each member's line and dataset as one number.
    """
    mz, rt, size = (lines[name].to_numpy() for name in ("mz", "rt", "n_datasets"))
    spare, _, dataset, _ = twins.where((size[twins.spare] == 1) & (size[twins.host] == 1))
    low, high = (np.searchsorted(mz, mz[spare] + sign * _reach(mz[spare])) for sign in (-1, 1))
    owner, host = expand_ranges(low, np.where(high - low > _CROWD, 0, high - low))
    gap = np.abs(rt[host] - rt[spare[owner]])
    fits = (gap <= peak_width(rt[size > 1])) & (2 * whole[host] >= size[host])
    fits[fits] = ~pd.Index((host << 16 | dataset[owner])[fits]).isin(held)
    return _nearest_first(spare[owner], host, gap, fits)


def _nearest_first(spare: Ints, host: Ints, gap: Floats, fits: Bools) -> Ints:
    return np.array([spare[fits], host[fits]])[:, np.lexsort((host[fits], gap[fits]))]


def _reach(mz: Floats) -> Floats:
    return np.maximum(1e-6 * _PPM * mz, _LEAST_DALTON)


def _twins(table: FeatureTable, dataset: int) -> tuple[Ints, Ints, Floats]:
    """The member keys of rows that could be one peak, both ways round, and their gap in RT."""
    rt, key = table.features.rt, dataset << 32 | table.features.row
    one, other = possible_parts(table)
    one, other = np.r_[one, other], np.r_[other, one]
    return key[one], key[other], np.abs(rt[one] - rt[other])


def possible_parts(table: FeatureTable) -> tuple[Ints, Ints]:
    """Return the positions of each two features that could be parts of one peak."""
    mz, rt = table.features.mz, table.features.rt
    reach, width = _reach(mz), peak_width(rt)
    by_mz = np.argsort(mz)
    group = np.cumsum(np.diff(mz[by_mz], prepend=-np.inf) > reach[by_mz])
    shared = np.bincount(group)[group] > 1
    order = by_mz[shared][np.lexsort((rt[by_mz][shared], group[shared]))]
    steps = range(1, _MOST_PARTS)
    one = np.concatenate([order[:-step] for step in steps])
    other = np.concatenate([order[step:] for step in steps])
    close = (np.abs(mz[one] - mz[other]) <= reach[one]) & (np.abs(rt[one] - rt[other]) <= width)
    one, other = one[close], other[close]
    alike = ~_told_apart(table, one, other)
    return one[alike], other[alike]


def _told_apart(table: FeatureTable, one: Ints, other: Ints) -> Bools:
    """Whether the table itself says that the features at these positions are two compounds."""
    texts = table.features.id[np.r_[one, other]]
    if texts.any():
        texts = np.where(looks_generated(texts), "", comparable_names(texts, ()))
    names = np.split(texts, 2)
    differ: Bools = (names[0] != names[1]) & (names[0] != "") & (names[1] != "")
    if len(one) and (mobility := table.mobility) is not None:
        differ |= np.abs(mobility[one] - mobility[other]) > SAME_MOBILITY * mobility[one]
    return differ | table.features.is_list
