"""Recovering the values of filtered rows, which release 0.1.0 kept only in the uploaded file."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from sqlalchemy.exc import IntegrityError

from peakbridge import FeatureTable, PeakbridgeError, read_table
from peakbridge.internal import with_filtered_cells_of
from peakbridge_service.store.feature_tables.cells import CellsWithFiltered, filtered_chunks
from peakbridge_service.store.feature_tables.chunks import write_together
from peakbridge_service.store.feature_tables.datasets import stored_files
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.worker.kinds.context import JobContext


def recover_filtered_rows(job: JobContext) -> Iterator[str]:
    """Store what the job's datasets lack. Gives a warning for each where that fails."""
    tables = load_tables(job.database, job.lease.project, job.dataset_ids)
    for number, (dataset_id, table) in enumerate(zip(job.dataset_ids, tables, strict=True), 1):
        if not isinstance(table.cells, CellsWithFiltered) or table.cells.is_whole():
            continue
        try:
            whole = with_filtered_cells_of(_read_again(job, dataset_id, table), table)
        except PeakbridgeError:
            yield (
                f"Dataset {number} ({table.name}) was stored without the values of its filtered"
                " rows, so their lines in `table` are empty. Upload it again to have them."
            )
            continue
        with suppress(IntegrityError):  # Another job was first.
            chunks = filtered_chunks(whole, table.cells.filtered.chunk_height)
            write_together(job.database, dataset_id, chunks)


def _read_again(job: JobContext, dataset_id: str, table: FeatureTable) -> FeatureTable:
    with job.database.read() as connection:
        files = stored_files(connection, job.lease.project, dataset_id)
    if "file" not in files:
        raise PeakbridgeError("The uploaded file has been erased.")
    with tempfile.TemporaryDirectory() as folder:
        paths = {role: Path(folder, role) for role in ("file", "companion") if role in files}
        for role, path in paths.items():
            with path.open("wb") as copy:
                copy.writelines(files[role].read(job.database))
        return read_table(paths["file"], table.summary.options, companion=paths.get("companion"))
