"""The features that found no partner, each with the reason and its best candidate.

- `no_candidate_in_mz`: no other dataset has a feature near its m/z.
- `too_far_in_rt`: its best candidate elutes elsewhere.
- `too_far_in_mz`: its best candidate's mass differs too much.
- `lost_to_rival`: its best candidate is matched with the feature `rival_row`. It is not too far, or
  else that rival is another part of the same peak.
- `too_unsure`: its best candidate is free and not too far, but misses `max_fdr` or `classic`'s
  limits. Other evidence may speak against the pair, or it may have close rivals.
- `not_compared`: `classic` did not carry it on to the table that holds a near feature.
- `rejected`: a decision in review rejected its best candidate.
- `filtered`: a filter kept it from matching.
- `dataset_set_aside`: its dataset does not fit the study.
- `tables_unrelated`: the alignment failed before any pair was weighed.

The best candidate is the feature's likeliest pair or, if none has a probability of 1%, the pair
with the best evidence. Without any pair, it is the feature at its m/z that is nearest in RT.

Under `auto`, a pair is too far only if its evidence as a whole is against it, and m/z or RT is so
by 3 to 1 or more. The stronger of the two is named, but never an RT inside the model's 95% band. A
pair without evidence is too far beyond that band and six times the matches' median error, though
never within 10 ppm and a peak's width. These rules only choose the reason, and do not affect
matching.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from peakbridge.alignment.params.decision import PAIR_KEY, REJECTED, Decision
from peakbridge.alignment.results.frames import EVIDENCE_COLUMNS
from peakbridge.alignment.results.merged import SET_ASIDE, Consensus
from peakbridge.alignment.results.placed_members import NO_MEMBER, PlacedMembers
from peakbridge.arrays import Bools, Ints, Texts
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
WEIGHED_COLUMNS = (*PAIR_KEY, "matched", "label", "score", "probability", *EVIDENCE_COLUMNS)
"""All that the reasons need of `pairs`."""

_CLEARLY_AGAINST = -np.log(3)
_LEAST_PROBABILITY = 0.01
"""Below it, a probability says more of the pair's rivals than of the pair."""


def unmatched_features(
    tables: Sequence[FeatureTable],
    consensus: Consensus,
    members: PlacedMembers,
    pairs: Sequence[pd.DataFrame],
    decisions: Sequence[Decision],
    *,
    method: str,
    failed: bool,
) -> pd.DataFrame:
    """A row for each line of one member, by dataset and row.

    `pairs` are all that were weighed: those of the links, and their `line_pairs`.
    """
    alone = np.flatnonzero(members.size == 1)
    alone = alone[np.argsort(members.keys[alone])]
    best = _best_pairs(consensus, members, pairs).reindex(alone)
    unrelated = failed and best["other"].isna().all()
    # Of two tables, `classic` lists every pair of an m/z group.
    if not unrelated and (method == "auto" or len(tables) > 2):
        best = _with_unlisted(members, best, is_study=len(tables) > 2)
    other = _others(best)
    far_in_rt, far_in_mz = _too_far(members, best)
    rival = members.rival(alone, other)
    rejected = (best["label"] == REJECTED).to_numpy() | _are_rejected(
        consensus, members, decisions, alone, other
    )
    lines = consensus.lines.iloc[members.line[alone]]
    excluded = lines["excluded"].to_numpy(object)
    # The spare part of a peak has lost to its twin, however the evidence judged its place.
    best_line = consensus.lines["feature_id"].to_numpy()[members.line[other]]
    has_twin = (lines["part_of"].to_numpy(np.int64, na_value=0) == best_line) & (rival != NO_MEMBER)
    has_twin &= best["log_odds"].notna().to_numpy()
    causes: dict[UnmatchedReason, Bools] = {
        "dataset_set_aside": excluded == SET_ASIDE,
        "filtered": excluded != "",
        "tables_unrelated": np.full(len(alone), unrelated),
        "no_candidate_in_mz": other == NO_MEMBER,
        "rejected": rejected & (rival == NO_MEMBER),
        "too_far_in_rt": far_in_rt & ~has_twin,
        "too_far_in_mz": far_in_mz & ~has_twin,
        "lost_to_rival": rival != NO_MEMBER,
        "not_compared": best["label"].isna().to_numpy() & (method != "auto"),
    }
    reasons: Texts = np.select(list(causes.values()), list(causes), "too_unsure")
    return feature_rows(tables, members.dataset[alone], members.row[alone]).assign(
        feature_id=lines["feature_id"].to_numpy(),
        reason=pd.array(reasons, dtype="str"),
        excluded=lines["excluded"].array,
        part_of=lines["part_of"].array,
        best_dataset=pd.arrays.IntegerArray(members.dataset[other], other == NO_MEMBER),
        best_row=pd.arrays.IntegerArray(members.row[other], other == NO_MEMBER),
        best_probability=best["probability"].to_numpy(),
        best_score=best["score"].to_numpy(),
        rival_row=pd.arrays.IntegerArray(members.row[rival], rival == NO_MEMBER),
    )


def _best_pairs(
    consensus: Consensus, members: PlacedMembers, weighed: Sequence[pd.DataFrame]
) -> pd.DataFrame:
    """By lone member: the `other` member of its best pair, and that pair's figures."""
    sides = []
    for pairs in weighed:
        x, y = (consensus.locate(pairs, f"row_{s}", f"dataset_{s}") for s in "xy")
        for own, other in (x, y), (y, x):
            wanted = (members.size[own] == 1) & members.used[own] & members.used[other]
            figures = pairs[wanted].reindex(columns=list(WEIGHED_COLUMNS))
            sides.append(figures.assign(own=own[wanted], other=other[wanted]))
    both: pd.DataFrame = pd.concat(sides, ignore_index=True)
    both = both.assign(
        log_odds=both[list(EVIDENCE_COLUMNS)].astype(float).sum(axis=1, min_count=1),
        chance=both["probability"].where(both["probability"] >= _LEAST_PROBABILITY, 0),
    )
    both = both.sort_values(["chance", "log_odds", "probability", "score"], ascending=False)
    return both.drop_duplicates("own").set_index("own")


def _with_unlisted(members: PlacedMembers, best: pd.DataFrame, *, is_study: bool) -> pd.DataFrame:
    """Add candidates that were never weighed: those far in RT, or of datasets without a link."""
    alone, listed = best.index.to_numpy(), best["other"].notna().to_numpy()
    settled = listed
    if is_study:
        is_near = ~np.logical_or(*_too_far(members, best)) | members.near(alone, _others(best))
        settled = listed & is_near
    seeking = np.flatnonzero(~settled & members.used[alone])
    nearest = members.nearest_in_rt(alone[seeking])
    better = ~listed[seeking] | members.near(alone[seeking], nearest)
    unlisted = pd.DataFrame({"other": nearest[better]}, alone[seeking[better]])
    return pd.concat([best.drop(unlisted.index), unlisted]).reindex(alone)


def _others(best: pd.DataFrame) -> Ints:
    return np.asarray(best["other"].fillna(NO_MEMBER), dtype=np.int64)


def _too_far(members: PlacedMembers, best: pd.DataFrame) -> tuple[Bools, Bools]:
    """Whether each best pair is too far in RT, and whether in m/z, by this module's rules."""
    one, other = best.index.to_numpy(), _others(best)
    log_odds, by_mz, by_rt = best[["log_odds", "evidence_mz", "evidence_rt"]].to_numpy(float).T
    by_rt = np.where(members.in_band(one, other), 0, np.nan_to_num(by_rt))
    has_evidence = ~np.isnan(log_odds)
    against = (log_odds < 0) & (np.minimum(by_mz, by_rt) <= _CLEARLY_AGAINST)
    far = np.where(has_evidence, against, ~members.near(one, other))
    far &= ~(best["probability"].to_numpy(float) > 0.5)
    in_rt = np.where(has_evidence, by_rt < by_mz, ~members.near_in_rt(one, other))
    return far & in_rt, far & ~in_rt


def _are_rejected(
    consensus: Consensus,
    members: PlacedMembers,
    decisions: Sequence[Decision],
    one: Ints,
    other: Ints,
) -> Bools:
    """Whether a decision parted the one from the other's line. Only a link's pair has a label."""
    rejections = [each.model_dump() for each in decisions if each.action == "reject"]
    parted = pd.DataFrame(rejections, columns=list(PAIR_KEY)).dropna()
    x, y = (consensus.locate(parted, f"row_{s}", f"dataset_{s}") for s in "xy")
    x, y = x[(x >= 0) & (y >= 0)], y[(x >= 0) & (y >= 0)]
    refused = np.r_[x << 32 | members.line[y], y << 32 | members.line[x]]
    return np.isin(one << 32 | members.line[other], refused)


def feature_rows(tables: Sequence[FeatureTable], datasets: Ints, rows: Ints) -> pd.DataFrame:
    """`dataset` and the feature's columns, for features in the order of their datasets."""
    frames = []
    for number, table in enumerate(tables, 1):
        frame = with_abundance(table, features_of(table, rows[datasets == number])).to_frame()
        frame.insert(0, "dataset", number)
        frames.append(frame.astype(dict.fromkeys(("key", "id", "adduct"), "str")))
    return pd.concat(frames, ignore_index=True)
