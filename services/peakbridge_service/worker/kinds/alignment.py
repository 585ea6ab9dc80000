"""The alignment job."""

from dataclasses import replace
from functools import partial

from peakbridge.internal import parse_params, run_alignment
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.results.alignments import save_result
from peakbridge_service.store.results.reading import load_alignment, open_result
from peakbridge_service.store.review.reviewed import review_of, with_review
from peakbridge_service.worker.kinds.context import JobContext, Save
from peakbridge_service.worker.kinds.filtered_rows import recover_filtered_rows
from peakbridge_service.worker.kinds.parallel_links import run_links_in_parallel

_DECISIONS_LEFT = (
    "The changed parameters made this a fresh alignment, so the earlier one's decisions are not in"
    " it. Post them again if they still apply."
)


def alignment_job(job: JobContext) -> Save:
    database, project = job.database, job.lease.project
    tables = load_tables(database, project, job.dataset_ids)
    warnings = list(recover_filtered_rows(job, tables))
    earlier = review = None
    if job.based_on is not None:
        computed = open_result(database, project, job.based_on)
        review = review_of(computed)
        earlier = load_alignment(with_review(computed, review))
    params = parse_params(job.request["params"])
    alignment = run_alignment(
        tuple(tables),
        params,
        based_on=earlier,
        progress=job.progress,
        run_links=partial(run_links_in_parallel, job),
    )
    if earlier and review and alignment.links[0] is not earlier.links[0]:
        warnings.append(_DECISIONS_LEFT)
    alignment = replace(alignment, warnings=(*alignment.warnings, *warnings))
    return lambda connection: save_result(connection, job.lease.job_id, alignment)
