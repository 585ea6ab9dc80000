"""A job's parts: done by other workers, taken back, and gone with the attempt."""

import pandas as pd
import pytest

from peakbridge.alignment.linking import LinkTask, compute_link
from peakbridge.alignment.params.parsing import parse_params
from peakbridge_service.documents import JobError
from peakbridge_service.store.feature_tables import datasets
from peakbridge_service.store.queue import jobs, leases
from peakbridge_service.worker.execute import execute
from peakbridge_service.worker.kinds.context import JobContext
from peakbridge_service.worker.kinds.parallel_links import run_links_in_parallel

TASKS = [LinkTask(1, 2), LinkTask(2, 1), LinkTask(1, 1)]


@pytest.fixture
def stages():
    return []


@pytest.fixture
def job(database, empty_settings, pair_tables, stages):
    """A running job, which reports to `stages`."""
    ids = [datasets.stage_dataset(database, "lab", table, {}, {}) for table in pair_tables]
    with database.write() as connection:
        for dataset_id in ids:
            datasets.publish_dataset(connection, dataset_id)
        job_id = jobs.submit_job(connection, "lab", "alignment", {}, dataset_ids=ids)
        lease = leases.claim(connection, job_id, 600)

    def report(stage, done):
        stages.append(stage)

    return JobContext(empty_settings, database, lease, {"params": {}}, ids, None, report)


@pytest.fixture
def compute(pair_tables):
    return lambda t: compute_link(pair_tables[t.x - 1], pair_tables[t.y - 1], parse_params({}), t)


def claim_next(job):
    with job.database.write() as connection:
        queued = leases.queued_jobs(connection, 1)
        return leases.claim(connection, queued[0].id, 600) if queued else None


def test_links_made_elsewhere_come_back_whole_and_in_order(job, compute, stages):
    own = []

    def compute_while_others_work(task):
        own.append(task)
        while lease := claim_next(job):
            execute(job.settings, job.database, lease)
        return compute(task)

    links = run_links_in_parallel(job, TASKS, compute_while_others_work)

    assert own == TASKS[-1:]
    assert stages == ["linking: 0 of 3 done", "linking: 1 of 3 done"]
    for link, expected in zip(links, map(compute, TASKS), strict=True):
        assert (link.dataset, link.quality) == (expected.dataset, expected.quality)
        assert link.pairing.model == expected.pairing.model
        pd.testing.assert_frame_equal(link.pairing.pairs, expected.pairing.pairs)
        pd.testing.assert_frame_equal(link.pairing.anchors, expected.pairing.anchors)


def test_the_job_itself_does_the_parts_that_nobody_took_or_that_failed(job):
    def fail_one_elsewhere(task):
        if task == TASKS[-1]:
            lease, error = claim_next(job), JobError(code="worker_lost", message="")
            with job.database.write() as connection:
                leases.finish(connection, lease, "failed", error)
        return task

    assert run_links_in_parallel(job, TASKS, fail_one_elsewhere) == TASKS


def test_cancelling_the_job_withdraws_its_parts(job):
    def cancel(task):
        with job.database.write() as connection:
            jobs.cancel_job(connection, "lab", "alignment", job.lease.job_id)

    with pytest.raises(leases.LeaseLostError):
        run_links_in_parallel(job, TASKS, cancel)
    assert claim_next(job) is None
