"""Replaying a stored result's decisions. What is derived from them is cached, never stored."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from cachetools import LRUCache, cached

from peakbridge.internal import REVIEWED_COLUMNS, Review, Reviewer, number_conflicts
from peakbridge.review import Decision
from peakbridge_service.store.results.reading import StoredResult
from peakbridge_service.store.review.decisions import Revision, decisions_in_force, revision_of

CACHED_RESULTS = 4


@dataclass(frozen=True, eq=False)
class ReviewState:
    """The decisions that are not undone, by id, and what they come to."""

    decisions: Mapping[int, Decision]
    review: Review

    def overruled(self) -> set[int]:
        return set(np.array(list(self.decisions))[~self.review.holds].tolist())

    def holding(self) -> set[Decision]:
        both = zip(self.decisions.values(), self.review.holds, strict=True)
        return {decision for decision, holds in both if holds}


def review_state(result: StoredResult) -> ReviewState | None:
    """None while no decision is in force."""
    with result.database.read() as connection:
        made, undone = revision_of(connection, result.job_id)
    return _state_at(result, (made, undone)) if made > undone else None


def cache_key(result: StoredResult, *more: object) -> tuple[object, ...]:
    return result.job_id, result.result_id, *more


@cached(LRUCache(CACHED_RESULTS), key=cache_key, condition=threading.Condition())
def _state_at(result: StoredResult, _revision: Revision) -> ReviewState:
    with result.database.read() as connection:
        decisions = decisions_in_force(connection, result.job_id)
    return ReviewState(decisions, reviewer_of(result).review(list(decisions.values())))


@cached(LRUCache(CACHED_RESULTS), key=cache_key, condition=threading.Condition())
def reviewer_of(result: StoredResult) -> Reviewer:
    """Of a computed result. Its pairs are indexed by position."""
    reference = result.document().stats["reference"]
    candidates = result.pairs().columns(REVIEWED_COLUMNS)
    return Reviewer(result.tables(), result.params, reference, result.consensus(), candidates)


@cached(LRUCache(CACHED_RESULTS), key=cache_key, condition=threading.Condition())
def conflicts_of(result: StoredResult) -> pd.DataFrame:
    """The alternatives of a computed result's conflicts, indexed by position."""
    contested = pd.concat(result.pairs().where(lambda pair: pair["subgroup"] > 0).blocks())
    found = number_conflicts(contested, result.params.method)
    return found[~found["dataset"].isin(result.document().stats.get("set_aside", []))]
