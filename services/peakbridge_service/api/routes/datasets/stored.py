"""Stored datasets."""

from datetime import datetime
from typing import Annotated

import numpy as np
import pandas as pd
from fastapi import APIRouter, Query, Response
from sqlalchemy import RowMapping

from peakbridge.export import FORMATS, FormatName, export_blocks
from peakbridge.internal import Record, Role, Roles, Sample, SampleRoles
from peakbridge_service.api import examples
from peakbridge_service.api.inputs.caller import Reader, Writer
from peakbridge_service.api.inputs.fields import Id
from peakbridge_service.api.replies.downloads import BYTES, download, download_as, page_or_file
from peakbridge_service.api.replies.paging import (
    ListQuery,
    Page,
    RowQuery,
    cut_page,
    list_page,
    rows_response,
)
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.replies.row_models import Feature, RemovedFeature
from peakbridge_service.api.state.service import TheService
from peakbridge_service.documents import DatasetDocument, Metadata
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.feature_tables import datasets
from peakbridge_service.store.feature_tables.datasets import FileRole
from peakbridge_service.store.feature_tables.loading import load_tables

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])

NO_DATASET = problems({404: "There is no such dataset."})


class DatasetEntry(Record):
    """A dataset in a listing."""

    id: str
    name: str
    format: str
    sha256: str | None
    feature_count: int
    """After the filters."""
    sample_count: int
    created_at: datetime
    metadata: Metadata


class DatasetSample(Sample):
    """A sample, with the role that its type, class or name gives it."""

    role: Role
    role_source: str
    """What gave the role: `type`, `class`, `name`, `sheet: ` and a column's header, or `default`
    where nothing tells."""


class FeatureQuery(RowQuery):
    removed: bool = False
    """List what the filters took, and why."""
    format: FormatName | None = None
    """All rows as one file, in place of a page."""


def dataset_document(row: RowMapping) -> DatasetDocument:
    return DatasetDocument.model_validate({**row, **row["summary"]})


@router.get("")
def list_datasets(
    service: TheService, caller: Reader, query: Annotated[ListQuery, Query()]
) -> Page[DatasetEntry]:
    """The project's datasets, newest first."""
    with service.database.read() as connection:
        rows = datasets.list_datasets(
            connection,
            caller.project,
            metadata=query.metadata,
            before=query.cursor,
            limit=query.limit + 1,
        )
    return list_page(rows, query.limit, DatasetEntry.model_validate)


@router.get(
    "/{dataset_id}",
    responses={200: examples.response("The dataset.", examples.DATASET), **NO_DATASET},
)
def get_dataset(service: TheService, caller: Reader, dataset_id: Id) -> DatasetDocument:
    """How the table was read: its columns, samples, filter counts and warnings."""
    with service.database.read() as connection:
        return dataset_document(datasets.get_dataset(connection, caller.project, dataset_id))


@router.get(
    "/{dataset_id}/features",
    response_model=None,
    responses=page_or_file(FORMATS.values(), Feature, RemovedFeature) | NO_DATASET,
)
def list_features(
    service: TheService, caller: Reader, dataset_id: Id, query: Annotated[FeatureQuery, Query()]
) -> Response:
    """The features that passed the filters, in file order, or those that did not."""
    (table,) = load_tables(service.database, caller.project, [dataset_id])
    if query.format is not None:
        frame = table.removed if query.removed else table.features.to_frame()
        pieces = export_blocks([frame], query.format, row_count=len(frame))
        stem = "removed" if query.removed else "features"
        return download_as(pieces, stem, FORMATS[query.format])
    start, stop = query.after + 1, query.after + query.limit + 2
    if query.removed:
        return rows_response(*cut_page(table.removed.iloc[start:stop], query.limit))
    positions = np.arange(len(table.features))[start:stop]
    frame = table.features.take(positions).to_frame().set_axis(pd.Index(positions))
    return rows_response(*cut_page(frame, query.limit))


@router.get("/{dataset_id}/samples", responses=NO_DATASET)
def list_dataset_samples(
    service: TheService, caller: Reader, dataset_id: Id
) -> Page[DatasetSample]:
    """All samples in one page, with the roles that they have unless parameters give others."""
    samples = get_dataset(service, caller, dataset_id).samples
    roles = Roles.of(samples, SampleRoles())
    items = [
        DatasetSample(**dict(sample), role=role, role_source=source)
        for sample, role, source in zip(samples, roles.assigned, roles.sources, strict=True)
    ]
    return Page(items=items, next=None)


@router.get(
    "/{dataset_id}/file",
    response_class=Response,
    responses={200: {"content": {BYTES: {"schema": {"contentMediaType": BYTES}}}}, **NO_DATASET},
)
def get_file(
    service: TheService, caller: Reader, dataset_id: Id, part: FileRole = "file"
) -> Response:
    """The upload, byte for byte."""
    with service.database.read() as connection:
        file = datasets.stored_files(connection, caller.project, dataset_id).get(part)
    if file is None:
        message = f"No `{part}` was uploaded for this dataset, or it has been erased."
        raise NotFoundError(message, code="file_not_found")
    pieces = file.read(service.database)
    return download(pieces, file.filename, BYTES, file.size)


@router.delete(
    "/{dataset_id}",
    status_code=204,
    responses=NO_DATASET | problems({409: "A job refers to the dataset."}),
)
def delete_dataset(service: TheService, caller: Writer, dataset_id: Id) -> None:
    """Delete the dataset and its upload. The jobs that refer to it must be deleted first."""
    with service.database.write() as connection:
        datasets.delete_dataset(connection, caller.project, dataset_id)
