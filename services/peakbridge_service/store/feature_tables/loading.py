"""Stored datasets as the library's feature tables."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from cachetools import LRUCache, cached

from peakbridge import FeatureTable
from peakbridge.internal import Features, TableSummary, filtered_features
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.cells import FILTERED, CellsWithFiltered, StoredCells
from peakbridge_service.store.feature_tables.chunks import read_chunks
from peakbridge_service.store.feature_tables.datasets import (
    FEATURES_PER_CHUNK,
    get_dataset,
    require_datasets,
)
from peakbridge_service.store.packing import unpack_frame

_CACHED_FEATURES = 2_500_000


def load_tables(
    database: Database, project: str, dataset_ids: Sequence[str]
) -> tuple[FeatureTable, ...]:
    """The datasets' features. Their abundances and extra columns are fetched only on demand."""
    with database.read() as connection:
        require_datasets(connection, project, dataset_ids)
    return tuple(_load_table(database, project, dataset_id) for dataset_id in dataset_ids)


def _weight(table: FeatureTable) -> int:
    # A sample's description takes about as much memory as ten features, and so does a spectrum.
    summary = table.summary
    return 1000 + summary.stats.input_size + 10 * (len(summary.samples) + summary.spectrum_count)


@cached(LRUCache(_CACHED_FEATURES, getsizeof=_weight), lock=threading.Lock())
def _load_table(database: Database, project: str, dataset_id: str) -> FeatureTable:
    with database.read() as connection:
        dataset = get_dataset(connection, project, dataset_id)
    summary = TableSummary.model_validate(dataset["summary"])
    kept = dataset["feature_count"]
    frame = _read_frame(database, dataset_id, "features", kept)
    features = Features(**{name: frame[name].to_numpy() for name in frame.columns})
    removed = _read_frame(database, dataset_id, "removed", summary.stats.input_size - kept)
    cells = StoredCells(database, dataset_id, summary, features, dataset["chunk_height"])
    table = FeatureTable(summary, features, removed, cells)
    if not len(filtered := filtered_features(table)):
        return table
    filtered_cells = replace(cells, features=filtered, prefix=FILTERED)
    return replace(table, cells=CellsWithFiltered(cells, filtered_cells))


def _read_frame(database: Database, dataset_id: str, part: str, height: int) -> pd.DataFrame:
    numbers = range(max(1, math.ceil(height / FEATURES_PER_CHUNK)))
    return unpack_frame(read_chunks(database, dataset_id, part, numbers))
