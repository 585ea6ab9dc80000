"""The alignment job."""

from functools import partial

from peakbridge.alignment.params import parse_params
from peakbridge.alignment.run import align
from peakbridge_service.store.alignments import save_result
from peakbridge_service.store.results import load_alignment, open_result
from peakbridge_service.store.tables import load_tables
from peakbridge_service.worker.context import JobContext, Save
from peakbridge_service.worker.spreading import spread_links


def run_alignment(job: JobContext) -> Save:
    database, project = job.database, job.lease.project
    tables = load_tables(database, project, job.dataset_ids)
    earlier = None
    if job.based_on is not None:
        earlier = load_alignment(open_result(database, project, job.based_on))
    params = parse_params(job.request["params"])
    alignment = align(
        tables,
        params,
        based_on=earlier,
        progress=job.progress,
        run_links=partial(spread_links, job),
    )
    return lambda connection: save_result(connection, job.lease.job_id, alignment)
