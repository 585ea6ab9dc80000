"""What a finished alignment found."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import APIRouter, Depends, Query, Response
from pydantic import Field, StrictFloat

from peakbridge import FeatureTable, ParameterError
from peakbridge.export import FORMATS, MERGED_FORMATS, export_grouped
from peakbridge.internal import (
    AlignmentModel,
    Record,
    Review,
    merged_table,
    with_study_ids,
)
from peakbridge_service.api import examples
from peakbridge_service.api.inputs.caller import Reader
from peakbridge_service.api.inputs.fields import Id
from peakbridge_service.api.replies.downloads import (
    RowSource,
    download_as,
    download_merged,
    page_or_file,
    serve_rows,
)
from peakbridge_service.api.replies.paging import Page, cut_page, rows_response
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.replies.row_models import Anchor, Line, Pair, Unmatched
from peakbridge_service.api.routes.alignments.jobs import NO_ALIGNMENT
from peakbridge_service.api.routes.alignments.queries import (
    LinkQuery,
    MatchQuery,
    PairQuery,
    ResultQuery,
    StatsQuery,
    TableQuery,
    UnmatchedQuery,
    ViewQuery,
)
from peakbridge_service.api.state.service import TheService
from peakbridge_service.errors import ConflictError
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.results.reading import StoredResult, load_alignment, open_result
from peakbridge_service.store.review.features import unmatched_rows
from peakbridge_service.store.review.reviewed import review_of, with_review

NO_RESULT = NO_ALIGNMENT | problems({409: "The alignment has not succeeded."})

router = APIRouter(prefix="/v1/alignments/{alignment_id}", tags=["results"], responses=NO_RESULT)

_CELLS_PER_PAGE = 500_000


def _result(service: TheService, caller: Reader, alignment_id: Id) -> StoredResult:
    return open_result(service.database, caller.project, alignment_id)


TheResult = Annotated[StoredResult, Depends(_result)]
"""As it was computed."""


def review_for(result: StoredResult, query: ViewQuery) -> Review | None:
    return None if query.computed else review_of(result)


def _viewed(result: StoredResult, query: ViewQuery) -> StoredResult:
    return with_review(result, review_for(result, query))


class ProjectionRequest(LinkQuery):
    rt: Annotated[list[StrictFloat], Field(max_length=100_000, examples=[[2.5, 11.0]])]
    """RTs on X's run, in minutes."""


class ProjectedRt(Record):
    rt: float
    rt_projected: float | None
    """On Y's run."""
    rt_lower: float | None
    rt_upper: float | None
    """With `rt_lower`, a 95% interval."""
    extrapolated: bool
    """Whether the RT lies outside the range that the model was fitted on."""


@dataclass(frozen=True)
class _WithStudyIds:
    pairs: RowSource
    tables: Sequence[FeatureTable]

    def page(self, after: int, limit: int) -> pd.DataFrame:
        return with_study_ids(self.pairs.page(after, limit), self.tables)

    def blocks(self) -> Iterator[pd.DataFrame]:
        return (with_study_ids(block, self.tables) for block in self.pairs.blocks())

    def count(self) -> int:
        return self.pairs.count()


@router.get("/matches", responses=page_or_file(FORMATS.values(), Pair))
def list_matches(result: TheResult, query: Annotated[MatchQuery, Query()]) -> Response:
    """The accepted pairs, one-to-one between any two datasets.

    If finished studies were aligned, `feature_id_x` and `feature_id_y` map their ids.
    """
    rows = _viewed(result, query).matches(query.dataset).where(*query.conditions())
    tables = load_tables(result.database, result.project, result.dataset_ids)
    return serve_rows(_WithStudyIds(rows, tables), "matches", query, query.format)


@router.get("/pairs", responses=page_or_file(FORMATS.values(), Pair))
def list_pairs(result: TheResult, query: Annotated[PairQuery, Query()]) -> Response:
    """Every candidate pair, by group and falling score."""
    result = _viewed(result, query)
    if query.format == "metabcombiner":
        if query.conditions():
            raise ParameterError("The grouped report holds every pair; leave the filters out.")
        alignment = load_alignment(result, [result.link(query.dataset).dataset])
        return download_as(export_grouped(alignment), "metabcombiner", FORMATS["csv"])
    rows = result.pairs(query.dataset).where(*query.conditions())
    return serve_rows(rows, "pairs", query, query.format)


@router.get("/anchors", responses=page_or_file(FORMATS.values(), Anchor))
def list_anchors(result: TheResult, query: Annotated[ResultQuery, Query()]) -> Response:
    """The pairs that the RT curve rests on, with their weights and outlier flags."""
    return serve_rows(result.anchors(query.dataset), "anchors", query, query.format)


@router.get("/unmatched", responses=page_or_file(FORMATS.values(), Unmatched))
def list_unmatched(result: TheResult, query: Annotated[UnmatchedQuery, Query()]) -> Response:
    """The features that found no partner, each with the reason and its best candidate."""
    rows = unmatched_rows(result, review_for(result, query), query.dataset, query.reason)
    return serve_rows(rows, "unmatched", query, query.format)


@router.get("/table", responses=page_or_file(MERGED_FORMATS.values(), Line))
def get_table(result: TheResult, query: Annotated[TableQuery, Query()]) -> Response:
    """One line per merged feature, by m/z, with every dataset's samples.

    Matching does not make intensities comparable. A page of a wide table holds fewer lines.
    """
    result, tables = _viewed(result, query), result.tables()
    if query.format is not None:
        return download_merged(tables, result.shown(), query.format, query.polarity)
    width = sum(len(t.sample_names) + len(t.summary.columns.extra) + 6 for t in tables)
    limit = min(query.limit, max(1, _CELLS_PER_PAGE // width))
    lines, cursor = cut_page(result.shown_lines().page(query.after, limit + 1), limit)
    page = result.consensus(lines).without_idle_marks(result.fewest_datasets, len(tables))
    return rows_response(merged_table(tables, page), cursor)


@router.get("/model")
def get_model(result: TheResult, query: Annotated[LinkQuery, Query()]) -> AlignmentModel:
    """The fitted model, as knots and coefficients, with its errors and the weights used."""
    return _model(result, query.dataset)


def _model(result: StoredResult, dataset: int | None) -> AlignmentModel:
    if (model := result.link(dataset).model) is None:
        message = "There is no model, because the tables could not be related; see `quality`."
        raise ConflictError(message, code="no_model")
    return model


@router.get("/stats", responses={200: examples.response("Counts and figures.", examples.STATS)})
def get_stats(result: TheResult, query: Annotated[StatsQuery, Query()]) -> dict[str, Any]:
    """The alignment's `stats`; with `dataset`, that dataset's, with its `quality`."""
    result = _viewed(result, query)
    if query.dataset is None:
        return result.document().stats
    link = result.link(query.dataset)
    return {**link.stats, "quality": link.quality}


@router.post("/project", response_model=Page[ProjectedRt])
def project_rts(
    result: TheResult, request: ProjectionRequest, query: Annotated[LinkQuery, Query()]
) -> Response:
    """Map RTs of X onto Y's run through the stored model. Nothing is stored."""
    model = _model(result, request.dataset or query.dataset)
    return rows_response(model.project(np.array(request.rt)), None)
