"""A stored result as its decisions leave it. It reads like the computed one."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from sqlalchemy import BigInteger, ColumnElement, bindparam, case
from sqlalchemy.sql.visitors import replacement_traverse

from peakbridge.internal import ACCEPTED, REJECTED, Consensus, LinkSummary, Review
from peakbridge_service.documents import AlignmentDocument
from peakbridge_service.store.results.reading import Rows, StoredResult
from peakbridge_service.store.review.state import review_state
from peakbridge_service.store.schema import alignments as schema


@dataclass(frozen=True)
class _ReviewedPairs(Rows):
    """Stored pairs. Conditions and frames see `matched` and `label` as the review has them."""

    review: Review

    def where(self, *conditions: ColumnElement[bool]) -> Self:
        return super().where(*map(self._as_reviewed, conditions))

    def page(self, after: int, limit: int) -> pd.DataFrame:
        return self.review.applied_to(super().page(after, limit))

    def _as_reviewed(self, condition: ColumnElement[bool]) -> Any:
        matched, columns = self.review.changes["matched"], self.table.c
        accepted, rejected = (self._at(matched.index[matched == state]) for state in (True, False))

        def reviewed(element: Any, **_: Any) -> Any:
            if element is columns.matched:
                return (accepted | (columns.matched & ~rejected)).self_group()
            if element is columns.label:
                return case((accepted, ACCEPTED), (rejected, REJECTED), else_=columns.label)
            return None

        return replacement_traverse(condition, {}, reviewed)

    def _at(self, positions: pd.Index) -> ColumnElement[bool]:
        # As literals, since there can be more of them than a statement takes parameters.
        values = bindparam(None, positions.tolist(), BigInteger, literal_execute=True)
        return self.table.c.position.in_(values)


@dataclass(frozen=True)
class DerivedRows(Rows):
    """Rows that are in memory, and take no conditions."""

    rows: pd.DataFrame

    def page(self, after: int, limit: int) -> pd.DataFrame:
        return self.rows.loc[after + 1 :].iloc[:limit]

    def count(self) -> int:
        return len(self.rows)


@dataclass(frozen=True)
class _ReviewedResult(StoredResult):
    """Its `unmatched` stays as computed; see `unmatched_rows`."""

    review: Review

    def document(self) -> AlignmentDocument:
        computed = super().document()
        return computed.model_copy(update={"stats": {**computed.stats, **self.review.overall}})

    def link(self, dataset: int | None = None) -> LinkSummary:
        computed = super().link(dataset)
        stats = computed.stats | {"matches": self.review.matches[computed.dataset]}
        return computed.model_copy(update={"stats": stats})

    def pairs(self, dataset: int | None = None) -> Rows:
        return _ReviewedPairs(self, schema.pairs, super().pairs(dataset).conditions, self.review)

    def shown_lines(self) -> Rows:
        lines = self.review.consensus.lines
        shown = lines[lines["n_datasets"] >= self.fewest_datasets]
        return DerivedRows(self, schema.lines, (), shown)

    def consensus(self, lines: pd.DataFrame | None = None) -> Consensus:
        whole = self.review.consensus
        return whole if lines is None else whole.restricted_to(lines)


def review_of(computed: StoredResult) -> Review | None:
    current = review_state(computed)
    return None if current is None else current.review


def with_review(computed: StoredResult, review: Review | None) -> StoredResult:
    return computed if review is None else _ReviewedResult(**vars(computed), review=review)


def reviewed(computed: StoredResult) -> StoredResult:
    """The result under the decisions of this moment; later ones do not reach it."""
    return with_review(computed, review_of(computed))
