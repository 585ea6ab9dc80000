"""Reading an upload and storing it. It runs in a child, where it can stall no request."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass

from peakbridge import FeatureTable, TableOptions, read_table
from peakbridge.internal import TableSummary
from peakbridge_service.documents import Metadata
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.datasets import FileRole, Upload, stage_dataset


@dataclass(frozen=True)
class Reading:
    """Files, and how to read them."""

    uploads: Mapping[FileRole, Upload]
    options: TableOptions
    name: str | None
    metadata: Metadata


def inspect_upload(settings: Settings, reading: Reading) -> TableSummary:
    return _read(settings, reading).summary


def stage_upload(settings: Settings, reading: Reading, project: str) -> str:
    """The id of the new dataset, which is yet to be published."""
    table = _read(settings, reading)
    with closing(Database(settings)) as database:
        return stage_dataset(database, project, table, reading.uploads, reading.metadata)


def _read(settings: Settings, reading: Reading) -> FeatureTable:
    paths = {role: upload.path for role, upload in reading.uploads.items()}
    return read_table(
        paths["file"],
        reading.options,
        name=reading.name,
        companion=paths.get("companion"),
        sample_sheet=paths.get("sample_sheet"),
        spectra=paths.get("spectra"),
        limits=settings.limits,
    )
