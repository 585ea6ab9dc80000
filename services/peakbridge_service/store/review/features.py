"""Every feature of a stored result, with its line and the reason why it has no partner."""

import threading
from typing import Any

import numpy as np
import pandas as pd
from cachetools import LRUCache, cached

from peakbridge.internal import (
    WEIGHED_COLUMNS,
    FeatureIndex,
    Review,
    UnmatchedReason,
)
from peakbridge_service.store.results.reading import StoredResult, load_outline
from peakbridge_service.store.results.selections import FrameRows, Rows
from peakbridge_service.store.review.reviewed import with_review
from peakbridge_service.store.review.state import CACHED_RESULTS, cache_key
from peakbridge_service.store.schema import alignments as schema


@cached(LRUCache(CACHED_RESULTS), key=cache_key, condition=threading.Condition())
def feature_index(computed: StoredResult, review: Review | None) -> FeatureIndex:
    """The stored reasons serve unless there is a review, or the result was stored without any."""
    outline = load_outline(with_review(computed, review))
    if computed.stores_reasons and review is None:
        return FeatureIndex(outline, computed.unmatched().frame())
    pairs = _weighed_pairs(computed)
    pairs = pairs if review is None else review.applied_to(pairs)
    return FeatureIndex.from_pairs(outline, pairs, by_model=computed.reasons_by_model)


@cached(LRUCache(CACHED_RESULTS), key=cache_key, condition=threading.Condition())
def _weighed_pairs(computed: StoredResult) -> pd.DataFrame:
    return computed.pairs().columns(WEIGHED_COLUMNS)


def unmatched_rows(
    computed: StoredResult,
    review: Review | None,
    dataset: int | None,
    reason: UnmatchedReason | None,
) -> Rows:
    stored = computed.unmatched(dataset)  # Refuses an unknown dataset.
    if computed.stores_reasons and review is None:
        return stored if reason is None else stored.where(lambda row: row["reason"] == reason)
    rows = feature_index(computed, review).unmatched
    wanted = np.ones(len(rows), dtype=np.bool_)
    if not computed.has_reasons:
        # Such a result never listed the rows that a filter took.
        wanted &= rows["reason"].to_numpy() != "filtered"
    for name, value in ("dataset", dataset), ("reason", reason):
        if value is not None:
            wanted &= rows[name].to_numpy() == value
    return FrameRows.of(schema.unmatched, rows[wanted])


def pairs_of_feature(result: StoredResult, dataset: int, row: int) -> pd.DataFrame:
    def holds_it(pair: Any) -> Any:
        x, y = ((pair[f"dataset_{s}"] == dataset) & (pair[f"row_{s}"] == row) for s in "xy")
        return x | y

    return result.pairs().where(holds_it).frame()
