"""Looking up features in a finished alignment."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from fastapi import APIRouter, Path, Query, Response

from peakbridge import ParameterError
from peakbridge.export import FORMATS, FormatName
from peakbridge.internal import (
    MAX_DATASETS,
    FeatureIndex,
    FeatureSearch,
    FoundFeature,
    Ints,
    feature_answer,
)
from peakbridge.lookup import FeatureAnswer
from peakbridge_service.api.replies.downloads import page_or_file, serve_rows
from peakbridge_service.api.replies.paging import RowQuery
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.routes.alignments.queries import ViewQuery
from peakbridge_service.api.routes.alignments.results import NO_RESULT, TheResult, review_for
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.review.features import feature_index, pairs_of_feature
from peakbridge_service.store.review.reviewed import with_review

router = APIRouter(
    prefix="/v1/alignments/{alignment_id}/features", tags=["results"], responses=NO_RESULT
)

_ROWS_PER_BLOCK = 20_000


class FoundQuery(RowQuery, ViewQuery, FeatureSearch):
    format: FormatName | None = None
    """All rows as one file, in place of a page."""


@dataclass(frozen=True)
class _FoundRows:
    index: FeatureIndex
    numbers: Ints

    def page(self, after: int, limit: int) -> pd.DataFrame:
        return self.index.describe(self.numbers[self.numbers > after][:limit])

    def blocks(self) -> Iterator[pd.DataFrame]:
        blocks = np.array_split(self.numbers, 1 + self.count() // _ROWS_PER_BLOCK)
        return map(self.index.describe, blocks)

    def count(self) -> int:
        return len(self.numbers)


@router.get("", responses=page_or_file(FORMATS.values(), FoundFeature))
def find_features(result: TheResult, query: Annotated[FoundQuery, Query()]) -> Response:
    """Find features by name, m/z and RT: the rows of all datasets, each with its line."""
    index = feature_index(result, review_for(result, query))
    return serve_rows(_FoundRows(index, index.find(query)), "features", query, query.format)


@router.get(
    "/{dataset}/{row}", responses=problems({404: "The project has no such alignment or feature."})
)
def explain_feature(
    result: TheResult,
    dataset: Annotated[int, Path(ge=1, le=MAX_DATASETS, description="By its number, from 1.")],
    row: Annotated[int, Path(ge=1, le=2**31 - 1, description="In that dataset, from 1.")],
    query: Annotated[ViewQuery, Query()],
) -> FeatureAnswer:
    """One feature: its line, all its candidates, and what each kind of evidence said of them."""
    review = review_for(result, query)
    index = feature_index(result, review)
    try:
        number = index.number_of(dataset, row)
    except ParameterError as unknown:
        raise NotFoundError(str(unknown), code=unknown.code) from None
    pairs = pairs_of_feature(with_review(result, review), dataset, row)
    return feature_answer(index, number, pairs)
