"""The features that found no partner, each with the reason and its best candidate.

- `no_candidate_in_mz`: no other dataset has a feature near its m/z.
- `too_far_in_rt`: its best candidate elutes elsewhere.
- `too_far_in_mz`: its best candidate elutes near it, but the masses differ too much.
- `lost_to_rival`: its best candidate is near, but is matched with another feature.
- `too_unsure`: its best candidate is near and free, but misses `max_fdr` or `classic`'s limits.
- `not_compared`: `classic` did not carry it on to the table that holds a near feature.
- `rejected`: a decision in review rejected its best candidate.
- `filtered`: a filter kept it from matching.
- `dataset_set_aside`: its dataset does not fit the study.
- `tables_unrelated`: the alignment failed before any pair was weighed.

The best candidate is the feature's likeliest pair, or else the feature at its m/z that is nearest
in RT. It is near if its probability is above a half, or if both of its distances are within six
times the matches' median error, though never less than 10 ppm and a peak's width. These limits only
choose the reason, and have no effect on matching.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from peakbridge.alignment.results.merged import SET_ASIDE, Consensus, member_keys
from peakbridge.alignment.results.split_peaks import peak_width
from peakbridge.alignment.results.verdict import Quality
from peakbridge.arrays import Bools, Floats, Ints, Texts
from peakbridge.arrays.sorting import expand_ranges, run_starts
from peakbridge.tables.filtered_rows import features_of, with_abundance
from peakbridge.tables.table import FeatureTable

UnmatchedReason = Literal[
    "no_candidate_in_mz",
    "too_far_in_mz",
    "too_far_in_rt",
    "lost_to_rival",
    "too_unsure",
    "not_compared",
    "rejected",
    "filtered",
    "dataset_set_aside",
    "tables_unrelated",
]

_NONE = -1
_MEDIAN_ERRORS = 6
"""How far a candidate may be and still count as near; four standard deviations, if normal."""
_LEAST_PPM = 10
_PAIRS_PER_BLOCK = 2_000_000


def unmatched_features(
    tables: Sequence[FeatureTable],
    consensus: Consensus,
    pairs: pd.DataFrame,
    quality: Quality,
    method: str,
) -> pd.DataFrame:
    """A row for each line of one member, by dataset and row.

    Of `pairs`, only the rows, datasets, `probability`, `score` and `label` are read.
    """
    members = _Members(consensus, quality, method)
    alone = np.flatnonzero(members.size == 1)
    alone = alone[np.argsort(members.keys[alone])]
    best = _best_pairs(consensus, members, pairs).reindex(alone)
    unrelated = quality.verdict == "failed" and best["other"].isna().all()
    # Of two tables, `classic` lists every pair of an m/z group.
    if not unrelated and (method == "auto" or len(tables) > 2):
        best = _with_unlisted(members, best, is_study=len(tables) > 2)
    other, near = _others(best), _is_near(members, best)
    lines = consensus.lines.iloc[members.line[alone]]
    excluded = lines["excluded"].to_numpy(object)
    causes: dict[UnmatchedReason, Bools] = {
        "dataset_set_aside": excluded == SET_ASIDE,
        "filtered": excluded != "",
        "tables_unrelated": np.full(len(alone), unrelated),
        "no_candidate_in_mz": other == _NONE,
        "rejected": (best["label"] == "REJECTED").to_numpy() & ~members.taken(alone, other),
        "too_far_in_rt": ~near & ~members.near_in_rt(alone, other),
        "too_far_in_mz": ~near,
        "lost_to_rival": members.taken(alone, other),
        "not_compared": best["label"].isna().to_numpy() & (method != "auto"),
    }
    reasons: Texts = np.select(list(causes.values()), list(causes), "too_unsure")
    return feature_rows(tables, members.dataset[alone], members.row[alone]).assign(
        feature_id=lines["feature_id"].to_numpy(),
        reason=pd.array(reasons, dtype="str"),
        excluded=lines["excluded"].array,
        part_of=lines["part_of"].array,
        best_dataset=pd.arrays.IntegerArray(members.dataset[other], other == _NONE),
        best_row=pd.arrays.IntegerArray(members.row[other], other == _NONE),
        best_probability=best["probability"].to_numpy(),
        best_score=best["score"].to_numpy(),
    )


class _Members:
    """Every feature, by its position among the members, at the place of its line."""

    def __init__(self, consensus: Consensus, quality: Quality, method: str) -> None:
        lines, members = consensus.lines, consensus.members
        self.keys = member_keys(members)
        self.dataset, self.row = (members[name].to_numpy(np.int64) for name in ("dataset", "row"))
        self.line = pd.Index(lines["feature_id"]).get_indexer(pd.Index(members["feature_id"]))
        self.size = lines["n_datasets"].to_numpy()[self.line]
        self.used = (lines["excluded"] == "").to_numpy()[self.line]
        self._mz, self._rt = (lines[name].to_numpy()[self.line] for name in ("mz", "rt"))
        self._seats = pd.Index(self.line << 16 | self.dataset)
        ppm = max(_MEDIAN_ERRORS * (quality.mass_error_ppm or 0), _LEAST_PPM)
        # Only `auto` calibrates the masses of its lines.
        self._mz_reach = 1e-6 * (ppm + (method != "auto") * abs(quality.mass_shift_ppm or 0))
        width = peak_width(self._rt[self.used])
        self._rt_reach = max(_MEDIAN_ERRORS * (quality.rt_error or 0), width)

    def near_in_rt(self, one: Ints, other: Ints) -> Bools:
        gap = np.abs(self._rt[one] - self._rt[other])
        return np.asarray((gap <= self._rt_reach) & (other != _NONE))

    def near(self, one: Ints, other: Ints) -> Bools:
        in_mz = np.abs(self._mz[one] - self._mz[other]) <= self._mz_reach * self._mz[one]
        return np.asarray(in_mz & self.near_in_rt(one, other))

    def taken(self, one: Ints, other: Ints) -> Bools:
        """Whether the other's line holds a feature of the one's dataset."""
        return np.asarray(self._seats.get_indexer(self.line[other] << 16 | self.dataset[one]) >= 0)

    def nearest_in_rt(self, seekers: Ints) -> Ints:
        """For each, a member of another dataset from the nearest line at its m/z, or `_NONE`."""
        order = np.flatnonzero(self.used)
        order = order[np.argsort(self._seats.to_numpy()[order])]
        starts = np.flatnonzero(run_starts(self.line[order]))
        starts = starts[np.argsort(self._mz[order[starts]], kind="stable")]
        # Of a line's first two members, one is of another dataset than the seeker.
        first = order[starts]
        second = order[starts + (self.size[first] > 1)]
        low, high = (
            np.searchsorted(self._mz[first], self._mz[seekers] * (1 + sign * self._mz_reach))
            for sign in (-1, 1)
        )
        nearest = np.full(len(seekers), _NONE)
        cuts = np.flatnonzero(np.diff(np.cumsum(high - low) // _PAIRS_PER_BLOCK)) + 1
        for block in np.split(np.arange(len(seekers)), cuts):
            owner, at = expand_ranges(low[block], (high - low)[block])
            seeker = seekers[block][owner]
            other = np.where(self.dataset[first[at]] == self.dataset[seeker], second[at], first[at])
            gap = np.abs(self._rt[other] - self._rt[seeker])
            gap[self.dataset[other] == self.dataset[seeker]] = np.inf
            least = np.full(len(block), np.inf)
            np.minimum.at(least, owner, gap)
            wins = (gap == least[owner]) & np.isfinite(gap)
            nearest[block[owner[wins]]] = other[wins]
        return nearest


def _best_pairs(consensus: Consensus, members: _Members, pairs: pd.DataFrame) -> pd.DataFrame:
    """By lone member: the `other` member of its likeliest pair, and that pair's figures."""
    x, y = (consensus.locate(pairs, f"row_{s}", f"dataset_{s}") for s in "xy")
    own, other, pair = np.r_[x, y], np.r_[y, x], np.tile(np.arange(len(pairs)), 2)
    wanted = (members.size[own] == 1) & members.used[own] & members.used[other]
    own, other, pair = own[wanted], other[wanted], pair[wanted]
    merits: list[Floats] = [
        -np.nan_to_num(pairs[name].to_numpy(np.float64)[pair]) for name in ("score", "probability")
    ]
    order = np.lexsort((*merits, own))
    best = order[run_starts(own[order])]
    figures = pairs[["probability", "score", "label"]].take(pair[best])
    return figures.assign(other=other[best]).set_axis(pd.Index(own[best]))


def _with_unlisted(members: _Members, best: pd.DataFrame, *, is_study: bool) -> pd.DataFrame:
    """Add candidates that `pairs` lacks: those far in RT, and those of datasets without a link."""
    alone, listed = best.index.to_numpy(), best["other"].notna().to_numpy()
    settled = _is_near(members, best) if is_study else listed
    seeking = np.flatnonzero(~settled & members.used[alone])
    nearest = members.nearest_in_rt(alone[seeking])
    better = ~listed[seeking] | members.near(alone[seeking], nearest)
    unlisted = pd.DataFrame({"other": nearest[better]}, alone[seeking[better]])
    return pd.concat([best.drop(unlisted.index), unlisted]).reindex(alone)


def _others(best: pd.DataFrame) -> Ints:
    return np.asarray(best["other"].fillna(_NONE), dtype=np.int64)


def _is_near(members: _Members, best: pd.DataFrame) -> Bools:
    """A pair that is likelier right than wrong counts as near, whatever its distances."""
    likely = best["probability"].to_numpy() > 0.5
    return np.asarray(likely | members.near(best.index.to_numpy(), _others(best)))


def feature_rows(tables: Sequence[FeatureTable], datasets: Ints, rows: Ints) -> pd.DataFrame:
    """`dataset` and the feature's columns, for features in the order of their datasets."""
    frames = []
    for number, table in enumerate(tables, 1):
        frame = with_abundance(table, features_of(table, rows[datasets == number])).to_frame()
        frame.insert(0, "dataset", number)
        frames.append(frame.astype(dict.fromkeys(("key", "id", "adduct"), "str")))
    return pd.concat(frames, ignore_index=True)
