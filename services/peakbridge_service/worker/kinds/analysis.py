"""The analysis job."""

from dataclasses import replace

from peakbridge import FeatureTable
from peakbridge.analysis import analyze
from peakbridge.internal import merge_tables
from peakbridge_service.store.feature_tables.datasets import stage_dataset
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.results.analyses import ANALYSIS, save_analysis
from peakbridge_service.store.results.reading import open_result
from peakbridge_service.store.review.reviewed import reviewed
from peakbridge_service.worker.kinds.context import JobContext, Save


def analysis_job(job: JobContext) -> Save:
    analysis = analyze(_source(job), job.request["params"], progress=job.progress)
    staged = None if analysis.table is None else _stage(job, analysis.table)
    return lambda connection: save_analysis(connection, job.lease.job_id, analysis, staged)


def _source(job: JobContext) -> FeatureTable:
    tables = load_tables(job.database, job.lease.project, job.dataset_ids)
    if job.based_on is None:
        return tables[0]
    job.progress("merging", 0.0)
    result = reviewed(open_result(job.database, job.lease.project, job.based_on))
    quality = result.document().quality
    assert quality is not None
    return merge_tables(tables, result.shown(), quality)


def _stage(job: JobContext, table: FeatureTable) -> str:
    """The new dataset takes the job's metadata, and names the job that made it."""
    job.progress("storing", 0.9)
    lease = job.lease
    with job.database.read() as connection:
        metadata = jobs.get_job(connection, lease.project, ANALYSIS, lease.job_id)["metadata"]
    summary = table.summary.model_copy(update={"name": job.request["name"] or table.name})
    named = replace(table, summary=summary)
    return stage_dataset(
        job.database, lease.project, named, {}, {ANALYSIS: lease.job_id} | metadata
    )
