"""Replaying decisions over a computed result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd

from peakbridge.alignment.params.decision import ACCEPTED, PAIR_KEY, REJECTED, Decision
from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.left_out import joined
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.review.consensus import with_moved_members
from peakbridge.alignment.review.line_membership import NO_TARGET, LineMembership
from peakbridge.alignment.study.compound_names import with_names
from peakbridge.arrays import Bools, Ints
from peakbridge.errors import ParameterError
from peakbridge.tables.table import FeatureTable

REVIEWED_COLUMNS = (*PAIR_KEY, "matched", "label", "subgroup", "score", "probability")
"""All that a review needs of `pairs`."""
_SAME_NOMINAL_MASS = 0.5
"""A decision on two features that are further apart in m/z has a slip in its numbers."""


@dataclass(frozen=True, eq=False)
class Review:
    """What a list of decisions comes to."""

    consensus: Consensus
    changes: pd.DataFrame
    """`matched` and `label` of the pairs that the decisions bear on, under their own index."""
    holds: Bools
    """Per decision: whether no later one has overruled it."""
    matches: Mapping[int, int]
    """How many each link has now, by its dataset."""
    overall: Mapping[str, Any]
    """The alignment's stats that decisions can change."""
    decisions: tuple[Decision, ...]

    def applied_to(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """Any selection of the reviewer's pairs, with the changes."""
        changes = self.changes[self.changes.index.isin(pairs.index)]
        pairs = pairs.copy()
        for column in changes:
            pairs.loc[changes.index, column] = changes[column]
        return pairs


class Reviewer:
    """A computed result, indexed for decisions. It never changes."""

    def __init__(
        self,
        tables: Sequence[FeatureTable],
        params: AlignmentParams,
        reference: int,
        consensus: Consensus,
        pairs: pd.DataFrame,
    ) -> None:
        self._tables, self._params, self._reference = tables, params, reference
        self._whole, aligned = consensus, consensus.aligned()
        members = aligned.members.sort_values(["feature_id", "dataset"], ignore_index=True)
        self._computed = Consensus(aligned.lines, members)
        self._line, self._dataset = members["feature_id"].to_numpy(), members["dataset"].to_numpy()
        self._source_side, self._target_side = ("x", "y") if params.method == "auto" else ("y", "x")
        source, target = self._ends(pairs)
        in_use = (source >= 0) & (target >= 0)
        self.pairs = pairs.loc[in_use, list(REVIEWED_COLUMNS)]
        """The candidates, but for those of datasets that are set aside."""
        self._source, self._target = source[in_use], target[in_use]
        self._candidates = pd.Index(self._source << 32 | self._target)

    @classmethod
    def of(cls, alignment: Alignment) -> Self:
        reference = alignment.stats["reference"]
        return cls(
            alignment.tables, alignment.params, reference, alignment.consensus, alignment.pairs
        )

    def locate(self, pairs: pd.DataFrame) -> Ints:
        """Where pairs, named by `PAIR_KEY`, stand in `pairs`; -1 for one that is no candidate."""
        source, target = self._ends(pairs)
        return np.asarray(self._candidates.get_indexer(pd.Index(source << 32 | target)))

    def two_datasets(self) -> dict[str, int]:
        """`dataset_x` and `dataset_y`, for whoever leaves them out."""
        if len(self._tables) > 2:
            raise ParameterError(
                "In a study, give `dataset_x` and `dataset_y` with each pair, as in `pairs`."
            )
        x = 2 if self._params.method == "auto" and self._reference == 1 else 1
        return {"dataset_x": x, "dataset_y": 3 - x}

    def checked(self, decisions: Iterable[Decision]) -> list[Decision]:
        """The decisions with their datasets filled in, and their sides as in `pairs`."""
        completed = [self._completed(decision) for decision in decisions]
        asked = _frame(completed)
        source, target = self._ends(asked)
        in_use = (source >= 0) & (target >= 0)
        shares_line = in_use & (source != target) & (self._line[source] == self._line[target])
        known = (self.locate(asked) >= 0) | shares_line
        if len(self._tables) > 2:
            # Most datasets of a study have no link to each other, and so no pairs.
            apart = in_use & (self._dataset[source] != self._dataset[target])
            mz = self._computed.lines.set_index("feature_id")["mz"]
            mz_source, mz_target = (mz[self._line[end]].to_numpy() for end in (source, target))
            known |= apart & (np.abs(mz_source - mz_target) < _SAME_NOMINAL_MASS)
        if not known.all():
            first = int(known.argmin())
            raise self._unknown(completed[first], in_use=bool(in_use[first]))
        return completed

    def applicable(self, decisions: Iterable[Decision]) -> list[Decision]:
        """The decisions of an earlier result whose two features both took part in this one.

        They need not be a candidate pair here, since the reference or the model may have changed.
        """
        completed = [self._completed(decision) for decision in decisions]
        source, target = self._ends(_frame(completed))
        return list(compress(completed, (source >= 0) & (target >= 0)))

    def check_agreement(self, decisions: Sequence[Decision]) -> None:
        """Refuse checked decisions that are made together, and cannot all hold."""
        if not (holds := self._replay(_frame(decisions))[1]).all():
            raise ParameterError(
                f"The decision on {decisions[int(holds.argmin())].describe_pair()} is at odds with"
                " a later one. A feature has one partner in each dataset: keep one of the two.",
                code="contradictory_decisions",
            )

    def review(self, decisions: Sequence[Decision]) -> Review:
        """Apply checked decisions in order; where two are at odds, the later wins."""
        asked = _frame(decisions)
        line, holds = self._replay(asked)
        holding = asked[holds]
        vouched = np.concatenate(self._ends(holding[holding["accept"]]))
        consensus = self._consensus(line, vouched)
        matched = line[self._source] == line[self._target]
        per_link = np.bincount(
            self._dataset[self._source[matched]], minlength=len(self._tables) + 1
        )
        counts = consensus.line_counts(len(self._tables), self._params)
        return Review(
            consensus,
            self._changes(holding, matched),
            holds,
            dict(enumerate(per_link.tolist())),
            {"matches": int(matched.sum()), **counts},
            tuple(decisions),
        )

    def _consensus(self, line: Ints, vouched: Ints) -> Consensus:
        if np.array_equal(line, self._line):
            return self._whole
        tables, params = self._tables, self._params
        consensus = with_moved_members(
            tables, params, self._reference, self._computed, line, vouched
        )
        if "excluded" in self._whole.lines:  # A result of 0.1.0 has no marks.
            consensus = joined(tables, consensus, self._whole.left_out())
        return with_names(tables, consensus) if params.carry_names else consensus

    def _replay(self, asked: pd.DataFrame) -> tuple[Ints, Bools]:
        """Every feature's line after the decisions, and which of these hold."""
        matched, targets = self.pairs["matched"].to_numpy(), np.full(len(self._line), NO_TARGET)
        targets[self._source[matched]] = self._target[matched]
        free_id = int(self._whole.lines["feature_id"].max()) + 1
        membership = LineMembership(self._line, self._dataset, targets, free_id)
        (source, target), accept = self._ends(asked), asked["accept"].to_numpy()
        for one, other, accepted in zip(source.tolist(), target.tolist(), accept, strict=True):
            (membership.join if accepted else membership.separate)(one, other)
        return membership.line, (membership.line[source] == membership.line[target]) == accept

    def _changes(self, holding: pd.DataFrame, matched: Bools) -> pd.DataFrame:
        """A pair is labelled if it is decided or changed, or has lost a conflict to a decision."""
        at = self.locate(holding)
        decided = np.isin(np.arange(len(matched)), at)
        won = decided & matched
        slots = self._target << 32 | self._dataset[self._source]
        beaten = np.isin(self._source, self._source[won]) | np.isin(slots, slots[won])
        beaten &= ~matched & (self.pairs["subgroup"].to_numpy() > 0)
        changed = decided | beaten | (matched != self.pairs["matched"].to_numpy())
        label = pd.array(np.where(matched[changed], ACCEPTED, REJECTED), dtype="str")
        return pd.DataFrame(
            {"matched": matched[changed], "label": label}, self.pairs.index[changed]
        )

    def _ends(self, pairs: pd.DataFrame) -> tuple[Ints, Ints]:
        """Each pair's source and target among the members; -1 for a feature that is in no line."""
        source, target = (
            self._computed.locate(pairs, f"row_{side}", f"dataset_{side}")
            for side in (self._source_side, self._target_side)
        )
        return source, target

    def _completed(self, decision: Decision) -> Decision:
        x, y = decision.dataset_x, decision.dataset_y
        if x is None or y is None:
            usual = self.two_datasets()
            x = x or (3 - y if y else usual["dataset_x"])
            y = y or 3 - x
        sides = {"dataset_x": x, "dataset_y": y}
        if x == self._reference if self._params.method == "auto" else x > y:
            sides = {
                "dataset_x": y,
                "dataset_y": x,
                "row_x": decision.row_y,
                "row_y": decision.row_x,
            }
        return decision.model_copy(update=sides)

    def _unknown(self, decision: Decision, *, in_use: bool) -> ParameterError:
        if not in_use:
            return ParameterError(
                f"One of {decision.describe_pair()} is not in the result: it does not exist, a"
                " filter removed it, or its dataset is set aside. Take the numbers from `pairs`.",
                code="unknown_row",
            )
        forced = "landmarks" if self._params.method == "auto" else "anchors.add"
        return ParameterError(
            f"There is no candidate pair of {decision.describe_pair()}. Take the numbers from"
            f" `pairs`; to bring in another pair of two tables, align again with `{forced}`.",
            code="unknown_pair",
        )


def apply_decisions(
    alignment: Alignment, decisions: Iterable[Decision | Mapping[str, Any]]
) -> Alignment:
    """A new alignment in which the decisions hold; where two are at odds, the later wins.

    Accepting a pair unmatches its rivals. The model, the probabilities and the verdict stay as they
    were computed.

    In `table`, the feature that its link brought in moves: X under `auto`, and Y under `classic`.
    The other's line keeps its `feature_id`, and a feature that is set free gets a new id or its
    computed line's. A line whose members change gets a new m/z and RT, and an accepted pair counts
    as 1 in its `confidence`. Two decisions that are at odds in one call are refused.
    """
    reviewer = Reviewer.of(alignment)
    checked = reviewer.checked(map(Decision.parse, decisions))
    reviewed = _with_review(alignment, reviewer.review(checked))
    return replace(reviewed, decisions=(*alignment.decisions, *checked))


def carry_decisions(alignment: Alignment, decisions: Sequence[Decision]) -> Alignment:
    """A freshly computed alignment under the decisions that were made on an earlier one.

    A decision on a feature that now takes no part is kept for later, with a warning.
    """
    if not decisions:
        return alignment
    reviewer = Reviewer.of(alignment)
    applicable = reviewer.applicable(decisions)
    reviewed = _with_review(alignment, reviewer.review(applicable)) if applicable else alignment
    warnings = list(alignment.warnings)
    if idle := len(decisions) - len(applicable):
        warnings.append(
            f"{idle:,} of the {len(decisions):,} decisions have no effect here, because a filter"
            " removed one of their features or its dataset is set aside."
        )
    return replace(reviewed, decisions=tuple(decisions), warnings=tuple(warnings))


def _with_review(alignment: Alignment, review: Review) -> Alignment:
    pairs, start = review.applied_to(alignment.pairs), 0
    links = []
    for link in alignment.links:
        own = pairs.iloc[start : (start := start + len(link.pairing.pairs))].reset_index(drop=True)
        stats = link.pairing.stats | {"matches": review.matches[link.dataset]}
        links.append(
            Link(link.dataset, replace(link.pairing, pairs=own, stats=stats), link.quality)
        )
    stats = {**alignment.stats, **review.overall}
    return replace(alignment, links=tuple(links), consensus=review.consensus, stats=stats)


def _frame(decisions: Sequence[Decision]) -> pd.DataFrame:
    columns = {name: [getattr(decision, name) for decision in decisions] for name in PAIR_KEY}
    accept = np.array([decision.action == "accept" for decision in decisions], dtype=np.bool_)
    return pd.DataFrame(columns, dtype=np.int64).assign(accept=accept)
