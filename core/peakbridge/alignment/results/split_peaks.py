"""Pointing the spare part of a split peak at the line that holds the whole peak."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from peakbridge.alignment.results.merged import Consensus
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import expand_ranges, sort_order
from peakbridge.tables.compound_names import comparable_names, looks_generated
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.duplicates import SAME_MOBILITY

_PPM, _LEAST_DALTON = 10, 0.002
_WIDTH_OF_RUN, _WIDTH_LIMITS = 0.01, (0.05, 0.5)
_MOST_PARTS = 4
_CROWD = 200
"""Among more lines than this at one m/z, nearness says nothing."""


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
    twins = pd.concat(
        _twins(table).assign(dataset=number) for number, table in enumerate(tables, 1)
    )
    part, other = (consensus.locate(twins, name) for name in ("row", "twin"))
    whole = size - np.bincount(line[np.unique(part)], minlength=len(ids))
    whole[lines["excluded"].to_numpy() != ""] = 0
    twins = twins.assign(spare=line[part], host=line[other])
    twins = twins[(lines["excluded"] == "").to_numpy()[twins["spare"]]]
    hosts = _of_matched_twins(twins, size, whole)
    if (size > 1).any():  # Otherwise the lines are on no common scale.
        held = line << 16 | members["dataset"].to_numpy()
        hosts = pd.concat([hosts, _of_unmatched_twins(twins, lines, whole, held)])
    hosts = hosts.drop_duplicates("spare")
    part_of = np.zeros(len(ids), dtype=np.int64)
    part_of[hosts["spare"]] = ids[hosts["host"]]

    duplicates = pd.concat(
        table.removed[["row", "absorbed_by"]].dropna().assign(dataset=number)
        for number, table in enumerate(tables, 1)
    )
    part, other = (line[consensus.locate(duplicates, name)] for name in ("row", "absorbed_by"))
    # The feature that absorbed it may be a spare part itself.
    part_of[part] = np.where(part_of[other], part_of[other], ids[other])
    return Consensus(lines.assign(part_of=pd.arrays.IntegerArray(part_of, part_of == 0)), members)


def _of_matched_twins(twins: pd.DataFrame, size: Ints, whole: Ints) -> pd.DataFrame:
    """`spare` and `host` lines, nearest first, where the host has a twin of each spare member.

    As many datasets as split the peak must have it whole.
    """
    hosts = twins.groupby(["spare", "host"], as_index=False).agg(
        twins=("gap", "size"), gap=("gap", "mean")
    )
    needed = size[hosts["spare"]]
    hosts = hosts[(hosts["twins"] == needed) & (whole[hosts["host"]] >= needed)]
    return hosts.sort_values(["gap", "host"])[["spare", "host"]]


def _of_unmatched_twins(
    twins: pd.DataFrame, lines: pd.DataFrame, whole: Ints, held: Ints
) -> pd.DataFrame:
    """Likewise where the parts are too alike for either to be matched with the whole peak.

    `held` has each member's line and dataset as one number.
    """
    mz, rt, size = (lines[name].to_numpy() for name in ("mz", "rt", "n_datasets"))
    twins = twins[(size[twins["spare"]] == 1) & (size[twins["host"]] == 1)]
    spare, dataset = twins["spare"].to_numpy(), twins["dataset"].to_numpy()
    low, high = (np.searchsorted(mz, mz[spare] + sign * _reach(mz[spare])) for sign in (-1, 1))
    owner, host = expand_ranges(low, np.where(high - low > _CROWD, 0, high - low))
    gap = np.abs(rt[host] - rt[spare[owner]])
    fits = (gap <= peak_width(rt[size > 1])) & (2 * whole[host] >= size[host])
    fits[fits] = ~np.isin((host << 16 | dataset[owner])[fits], held)
    hosts = pd.DataFrame({"spare": spare[owner][fits], "host": host[fits], "gap": gap[fits]})
    return hosts.sort_values(["gap", "host"])[["spare", "host"]]


def _reach(mz: Floats) -> Floats:
    return np.maximum(1e-6 * _PPM * mz, _LEAST_DALTON)


def _twins(table: FeatureTable) -> pd.DataFrame:
    """`row`, `twin` and their `gap` in RT, both ways round, for rows that could be one peak."""
    mz, rt, row = table.features.mz, table.features.rt, table.features.row
    reach, width = _reach(mz), peak_width(rt)
    by_mz = sort_order(mz)
    group = np.cumsum(np.diff(mz[by_mz], prepend=-np.inf) > reach[by_mz])
    shared = np.bincount(group)[group] > 1
    order = by_mz[shared][np.lexsort((rt[by_mz][shared], group[shared]))]
    steps = range(1, _MOST_PARTS)
    one = np.concatenate([order[:-step] for step in steps])
    other = np.concatenate([order[step:] for step in steps])
    close = (np.abs(mz[one] - mz[other]) <= reach[one]) & (np.abs(rt[one] - rt[other]) <= width)
    one, other = one[close], other[close]
    alike = ~_told_apart(table, one, other)
    one, other = np.r_[one[alike], other[alike]], np.r_[other[alike], one[alike]]
    return pd.DataFrame({"row": row[one], "twin": row[other], "gap": np.abs(rt[one] - rt[other])})


def _told_apart(table: FeatureTable, one: Ints, other: Ints) -> Bools:
    """Whether the table itself says that the features at these positions are two compounds."""
    texts = table.features.id[np.r_[one, other]]
    names = np.split(np.where(looks_generated(texts), "", comparable_names(texts, ())), 2)
    differ: Bools = (names[0] != names[1]) & (names[0] != "") & (names[1] != "")
    if len(one) and (mobility := table.mobility) is not None:
        differ |= np.abs(mobility[one] - mobility[other]) > SAME_MOBILITY * mobility[one]
    return differ | table.features.is_list
