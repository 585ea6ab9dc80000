"""A dataset with its abundances, which is how a corrected or filtered table is fetched."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from fastapi import APIRouter, Query, Response
from pydantic import ConfigDict

from peakbridge import FeatureTable
from peakbridge.analysis import table_frame
from peakbridge.export import FORMATS, MERGED_FORMATS
from peakbridge.internal import Consensus, Record
from peakbridge_service.api.inputs.caller import Reader
from peakbridge_service.api.inputs.fields import Id
from peakbridge_service.api.replies.downloads import download_merged, page_or_file, serve_rows
from peakbridge_service.api.routes.alignments.queries import TableQuery
from peakbridge_service.api.routes.datasets.stored import NO_DATASET
from peakbridge_service.api.state.service import TheService
from peakbridge_service.store.feature_tables.loading import load_tables

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])

_CELLS_PER_BLOCK = 500_000


class DatasetLine(Record):
    """A feature. After these come its samples and extra columns."""

    model_config = ConfigDict(extra="allow")

    row: int
    key: str
    id: str
    mz: float
    rt: float
    adduct: str


@dataclass(frozen=True)
class _Lines:
    table: FeatureTable

    @property
    def block_height(self) -> int:
        width = len(self.table.sample_names) + len(self.table.summary.columns.extra)
        return max(1, _CELLS_PER_BLOCK // (width + len(DatasetLine.model_fields)))

    def page(self, after: int, limit: int) -> pd.DataFrame:
        frame = table_frame(self.table, slice(after + 1, after + 1 + limit))
        return frame.set_axis(frame.index + after + 1)

    def blocks(self) -> Iterator[pd.DataFrame]:
        starts = range(0, self.count(), self.block_height)
        return (self.page(start - 1, self.block_height) for start in starts)

    def count(self) -> int:
        return len(self.table.features)


@router.get(
    "/{dataset_id}/table", responses=page_or_file(MERGED_FORMATS.values(), DatasetLine) | NO_DATASET
)
def get_dataset_table(
    service: TheService, caller: Reader, dataset_id: Id, query: Annotated[TableQuery, Query()]
) -> Response:
    """One line per feature, by m/z, with its samples. A page of a wide table holds fewer lines."""
    (table,) = load_tables(service.database, caller.project, [dataset_id])
    if query.format is not None and query.format not in FORMATS:
        return download_merged([table], _line_per_feature(table), query.format, query.polarity)
    lines = _Lines(table)
    capped = query.model_copy(update={"limit": min(query.limit, lines.block_height)})
    return serve_rows(lines, "table", capped, query.format)


def _line_per_feature(table: FeatureTable) -> Consensus:
    """The formats of the field are written from merged tables; this is a merge of one."""
    features = table.features.take(np.argsort(table.features.mz, kind="stable"))
    lines = pd.DataFrame({"feature_id": features.row, "mz": features.mz, "rt": features.rt})
    members = pd.DataFrame({"feature_id": features.row, "dataset": 1, "row": features.row})
    return Consensus(lines.assign(n_datasets=1, confidence=np.nan), members)
