"""A stored result as its decisions leave it. It reads like the computed one."""

from dataclasses import dataclass, replace

import pandas as pd

from peakbridge.internal import Consensus, LinkSummary, Review
from peakbridge.review import Decision
from peakbridge_service.documents import AlignmentDocument
from peakbridge_service.store.results.reading import StoredResult
from peakbridge_service.store.results.selections import FrameRows, Rows
from peakbridge_service.store.review.state import review_state
from peakbridge_service.store.schema import alignments as schema


@dataclass(frozen=True)
class _ReviewedResult(StoredResult):
    """Its `unmatched` stays as computed; see `unmatched_rows`."""

    review: Review

    def decisions(self) -> tuple[Decision, ...]:
        return (*super().decisions(), *self.review.decisions)

    def document(self) -> AlignmentDocument:
        computed = super().document()
        return computed.model_copy(update={"stats": {**computed.stats, **self.review.overall}})

    def link(self, dataset: int | None = None) -> LinkSummary:
        computed = super().link(dataset)
        stats = computed.stats | {"matches": self.review.matches[computed.dataset]}
        return computed.model_copy(update={"stats": stats})

    def pairs(self, dataset: int | None = None) -> Rows:
        return replace(super().pairs(dataset), review=self.review)

    def shown_lines(self) -> Rows:
        lines = self.review.consensus.lines
        shown = lines[lines["n_datasets"] >= self.fewest_datasets]
        return FrameRows.of(schema.lines, shown)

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
