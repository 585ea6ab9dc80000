"""Labels for the scored pairs, and their reduction to one-to-one matches."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd

from peakbridge.alignment.classic.conflicts import contested, find_conflicts
from peakbridge.alignment.classic.grouping import NO_NAME, Candidates
from peakbridge.alignment.classic.resolution import settle_subgroups
from peakbridge.alignment.classic.scoring import ScoredPairs
from peakbridge.alignment.classic.table_arrays import rounded
from peakbridge.alignment.params.classic import LabelParams, LabelRules, ReduceParams, Settings
from peakbridge.arrays import Bools, Ints


class Label(IntEnum):
    NONE = 0
    IDENTITY = 1
    CONFLICT = 2
    RESOLVED = 3
    REMOVE = 4


_TEXTS = pd.array(["" if label is Label.NONE else label.name for label in Label], dtype="str")


@dataclass(frozen=True, eq=False)
class Labels:
    """Each scored pair's label, its subgroup of conflicts, and any second subgroup."""

    label: Ints
    subgroup: Ints
    alt: Ints

    def counts(self) -> dict[str, int]:
        counts = np.bincount(self.label, minlength=len(Label))
        return {label.name.lower(): int(counts[label]) for label in Label}

    def to_frame(self, scored: ScoredPairs, selection: Bools, matched: Bools) -> pd.DataFrame:
        columns = {"label": _TEXTS.take(self.label), "subgroup": self.subgroup, "alt": self.alt}
        return scored.to_frame(selection, matched=matched, **columns)

    def shown(self, params: LabelParams) -> Bools:
        shown: Bools = (self.label != Label.REMOVE) | (not params.remove)
        return shown


def label_pairs(scored: ScoredPairs, params: Settings[LabelParams] = None) -> pd.DataFrame:
    """The pairs with their `label`, `subgroup` and `alt`. None is `matched` yet."""
    settings = LabelParams.parse(params)
    labels = assign_labels(scored, settings, resolve=settings.resolve_conflicts)
    return labels.to_frame(scored, labels.shown(settings), np.zeros_like(labels.label, np.bool_))


def reduce_pairs(scored: ScoredPairs, params: Settings[ReduceParams] = None) -> pd.DataFrame:
    """The one-to-one matches, with the labels that the reduction gave them."""
    labels = assign_labels(scored, ReduceParams.parse(params), resolve=True)
    matched = survivors(scored, labels)
    return labels.to_frame(scored, matched, matched)


def assign_labels(scored: ScoredPairs, rules: LabelRules, *, resolve: bool) -> Labels:
    """Label each scored pair by the rules, and with `resolve` settle the conflicts."""
    pairs, is_scored = scored.candidates, scored.rank_x > 0
    identity = np.zeros(len(pairs), dtype=np.bool_)
    if rules.use_ids:
        identity = is_scored & (pairs.shared_names(rules.brackets_ignore) != NO_NAME)
    removed = is_scored & ~identity & _ruled_out(scored, rules)
    conflicts = find_conflicts(scored, is_scored & ~removed, identity, rules)
    label = np.select(
        [identity, removed | conflicts.removed, conflicts.subgroup > 0],
        [Label.IDENTITY, Label.REMOVE, Label.CONFLICT],
        Label.NONE,
    )
    labels = Labels(label, conflicts.subgroup, conflicts.alt)
    return _resolved(scored, labels, rules.keep_rt_order) if resolve else labels


def survivors(scored: ScoredPairs, labels: Labels) -> Bools:
    """The pairs that resolved labels leave, made strictly one-to-one.

    Labels alone do not ensure that: identities are never removed, and two subgroups may share a
    feature. An identity then goes first, and after that the higher score.
    """
    ix, iy = scored.candidates.ix, scored.candidates.iy
    kept: Bools = (labels.label != Label.REMOVE) & (scored.rank_x > 0)
    rivals = contested(ix, iy, kept)
    taken_x, taken_y = set(), set()
    for pair in rivals[np.argsort(labels.label[rivals] != Label.IDENTITY, kind="stable")]:
        if ix[pair] in taken_x or iy[pair] in taken_y:
            kept[pair] = False
        else:
            taken_x.add(ix[pair])
            taken_y.add(iy[pair])
    return kept


def _ruled_out(scored: ScoredPairs, rules: LabelRules) -> Bools:
    pairs = scored.candidates
    rt_error = rounded(np.abs(pairs.y.rt[pairs.iy] - rounded(scored.rt_projected)))
    ruled_out: Bools = (
        (scored.score < rules.min_score)
        | (scored.rank_x > rules.max_rank_x)
        | (scored.rank_y > rules.max_rank_y)
        | (rt_error > rules.max_rt_error)
    )
    return ruled_out | _spare_in_balanced_group(scored) if rules.balanced else ruled_out


def _spare_in_balanced_group(scored: ScoredPairs) -> Bools:
    group, first_x, first_y = scored.candidates.group, scored.rank_x == 1, scored.rank_y == 1
    mutual = np.bincount(group, first_x & first_y)
    balanced = (np.bincount(group) == mutual**2) & (np.bincount(group, first_x ^ first_y) == 0)
    spare: Bools = balanced[group] & ~(first_x & first_y)
    return spare


def _resolved(scored: ScoredPairs, labels: Labels, keep_rt_order: bool) -> Labels:
    conflict = labels.label == Label.CONFLICT
    outranked = _shares_a_feature(scored.candidates, labels.label == Label.IDENTITY)
    competing = conflict & (labels.alt == 0) & ~outranked
    winners = settle_subgroups(scored, labels.subgroup * competing, keep_rt_order)
    label = np.select([winners, conflict], [Label.RESOLVED, Label.REMOVE], labels.label)
    return replace(labels, label=label)


def _shares_a_feature(pairs: Candidates, marked: Bools) -> Bools:
    return np.isin(pairs.ix, pairs.ix[marked]) | np.isin(pairs.iy, pairs.iy[marked])
