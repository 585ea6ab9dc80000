"""The harmonization job, which makes a first version or the next one."""

from dataclasses import replace

from peakbridge.internal import run_plan
from peakbridge_service.store.review.decisions import count_missed
from peakbridge_service.store.studies.planning import basis_of
from peakbridge_service.store.studies.versions import change_of, settle_base, stage_version
from peakbridge_service.worker.kinds.context import JobContext, Save
from peakbridge_service.worker.kinds.filtered_rows import recover_filtered_rows


def harmonization_job(job: JobContext) -> Save:
    with job.database.write() as connection:
        based_on = settle_base(connection, job.lease)
        missed = count_missed(connection, job.lease.job_id)
    change = change_of(job.request, job.dataset_ids)
    warnings = list(recover_filtered_rows(job))
    warnings += [
        f"Decisions on the alignment {alignment_id} are not followed ({count:,} of them), because"
        " they were made after a later version had been based on its harmonization. Make them again"
        " on this version's `alignments`, and undo the earlier ones."
        for alignment_id, count in sorted(missed.items())
    ]
    basis = basis_of(job.database, job.lease.project, based_on)
    plan, dataset_ids = basis.plan(change)
    result = run_plan(plan, basis.result(), job.progress)
    if warnings:
        result = replace(result, warnings=(*result.warnings, *warnings))
    job.progress("storing", 1)
    return stage_version(job.lease, basis, change, dataset_ids, result).save
