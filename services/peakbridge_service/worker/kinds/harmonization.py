"""The harmonization job."""

import io

from peakbridge import Alignment, Harmonization, HarmonizationParams
from peakbridge.internal import run_harmonization
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.results.harmonizations import (
    HARMONIZATION,
    open_harmonization,
    save_harmonization,
)
from peakbridge_service.store.results.reading import load_alignment, open_result
from peakbridge_service.store.review.reviewed import reviewed
from peakbridge_service.worker.kinds.context import JobContext, Save


def harmonization_job(job: JobContext) -> Save:
    project, sheet, earlier = job.lease.project, job.request["sample_sheet"], _earlier(job)
    tables = load_tables(job.database, project, job.dataset_ids)
    if isinstance(earlier, Harmonization):  # Its own know what its sample sheet said.
        tables = (*earlier.tables, *tables[len(earlier.tables) :])
    result = run_harmonization(
        tables,
        HarmonizationParams.parse(job.request["params"]),
        earlier,
        None if sheet is None else io.BytesIO(sheet.encode()),
        job.progress,
    )
    return lambda connection: save_harmonization(connection, project, job.lease.job_id, result)


def _earlier(job: JobContext) -> Harmonization | Alignment | None:
    if job.based_on is None:
        return None
    if job.request["base_kind"] == HARMONIZATION:
        return open_harmonization(job.database, job.lease.project, job.based_on).whole()
    return load_alignment(reviewed(open_result(job.database, job.lease.project, job.based_on)))
