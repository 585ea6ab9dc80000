"""The alignment job."""

from dataclasses import replace
from functools import partial

from peakbridge.internal import parse_params, run_alignment
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.results.alignments import save_result
from peakbridge_service.store.results.reading import load_alignment, open_result
from peakbridge_service.store.review.reviewed import reviewed
from peakbridge_service.worker.kinds.context import JobContext, Save
from peakbridge_service.worker.kinds.filtered_rows import recover_filtered_rows
from peakbridge_service.worker.kinds.parallel_links import run_links_in_parallel


def alignment_job(job: JobContext) -> Save:
    database, project = job.database, job.lease.project
    warnings = list(recover_filtered_rows(job))
    earlier = None
    if job.based_on is not None:
        earlier = load_alignment(reviewed(open_result(database, project, job.based_on)))
    alignment = run_alignment(
        load_tables(database, project, job.dataset_ids),
        parse_params(job.request["params"]),
        based_on=earlier,
        progress=job.progress,
        run_links=partial(run_links_in_parallel, job),
    )
    alignment = replace(alignment, warnings=(*alignment.warnings, *warnings))
    return lambda connection: save_result(connection, job.lease.job_id, alignment)
