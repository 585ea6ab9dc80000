"""The life of a job in the database: claims, fencing, retries and the sweeper."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from peakbridge.errors import AlignmentError
from peakbridge_service.errors import ConflictError, NotFoundError
from peakbridge_service.store.queue import jobs, leases
from peakbridge_service.store.schema.jobs import jobs as job_table
from peakbridge_service.worker.execute import execute
from peakbridge_service.worker.kinds.catalogue import KINDS
from peakbridge_service.worker.sweeper import Sweeper
from tests.service.job_rows import job_row
from tests.support.servers import wait_until

KIND = "trial"
EXPIRED = -1


def queue(database, **more):
    with database.write() as connection:
        return jobs.submit_job(connection, "lab", KIND, {}, **more)


def claim(database, job_id, seconds=600):
    with database.write() as connection:
        return leases.claim(connection, job_id, seconds)


def state(database, job_id):
    with database.read() as connection:
        job = job_row(connection, job_id)
    return job.status, job.attempts, job.error and job.error["code"]


def test_of_many_claims_one_wins(database):
    job_ids = [queue(database) for _ in range(10)]
    with ThreadPoolExecutor(8) as pool:
        won = pool.map(lambda job_id: claim(database, job_id), sorted(job_ids * 8))
    assert sorted(lease.job_id for lease in won if lease) == sorted(job_ids)


def test_a_lease_that_was_taken_over_writes_nothing(database):
    job_id = queue(database)
    late = claim(database, job_id)
    with database.write() as connection:
        leases.requeue(connection, late)
    claim(database, job_id)

    with database.write() as connection:
        assert not leases.renew(connection, late, 600, "host:1", "fit", 0.5)
        leases.requeue(connection, late)
        with pytest.raises(leases.LeaseLostError):
            leases.finish(connection, late, "succeeded")
    assert state(database, job_id) == ("running", 2, None)


def test_a_silent_worker_loses_its_job_until_the_attempts_are_spent(database, empty_settings):
    sweeper, job_id = Sweeper(empty_settings, database), queue(database)
    for after in [("queued", 1, None), ("queued", 2, None), ("failed", 3, "worker_lost")]:
        claim(database, job_id, EXPIRED)
        sweeper.sweep()
        sweeper.sweep()
        assert state(database, job_id) == after


def test_a_worker_that_reports_back_after_an_outage_keeps_its_job(database, empty_settings):
    sweeper, job_id = Sweeper(empty_settings, database), queue(database)
    lease = claim(database, job_id, EXPIRED)
    sweeper.sweep()
    with database.write() as connection:
        assert leases.renew(connection, lease, 600, "host:1", "fit", 0.5)
    sweeper.sweep()
    assert state(database, job_id) == ("running", 1, None)


def test_a_job_past_the_time_limit_fails_for_good(database, empty_settings):
    late, punctual = queue(database), queue(database)
    for job_id in (late, punctual):
        claim(database, job_id)
    with database.write() as connection:
        earlier = job_table.c.started_at - empty_settings.job_time_limit_seconds - 1
        connection.execute(job_table.update().filter_by(id=late).values(started_at=earlier))
    Sweeper(empty_settings, database).sweep()
    assert state(database, late) == ("failed", 1, "time_limit")
    assert state(database, punctual) == ("running", 1, None)


@pytest.mark.parametrize(
    ("fault", "end"),
    [
        (AlignmentError("No pairs."), ("failed", 1, "alignment_failed")),
        (ZeroDivisionError(), ("failed", 3, "internal_error")),
    ],
)
def test_only_unknown_faults_are_retried(database, empty_settings, monkeypatch, fault, end):
    def run(job):
        raise fault

    monkeypatch.setitem(KINDS, KIND, run)
    job_id = queue(database)
    while lease := claim(database, job_id):
        execute(empty_settings, database, lease)
    assert state(database, job_id) == end


def test_a_cancelled_job_is_stopped_at_its_next_report(database, empty_settings, monkeypatch):
    stopped = []

    def run(job):
        with database.write() as connection:
            jobs.cancel_job(connection, "lab", KIND, job.lease.job_id)
        with pytest.raises(leases.LeaseLostError) as stop:
            wait_until(lambda: job.progress("fit", 0.5))
        stopped.append(True)
        raise stop.value

    monkeypatch.setitem(KINDS, KIND, run)
    job_id = queue(database)
    execute(empty_settings, database, claim(database, job_id))
    assert stopped
    assert state(database, job_id) == ("cancelled", 1, None)


def test_a_job_is_unknown_in_another_project(database):
    job_id = queue(database)
    for action in (jobs.get_job, jobs.cancel_job, jobs.delete_job):
        with pytest.raises(NotFoundError), database.write() as connection:
            action(connection, "other", KIND, job_id)
    assert state(database, job_id) == ("queued", 0, None)


def test_a_job_stays_while_an_unfinished_one_is_based_on_it(database):
    base = queue(database)
    reader = queue(database, based_on=base)
    with pytest.raises(ConflictError, match=reader), database.write() as connection:
        jobs.delete_job(connection, "lab", KIND, base)
