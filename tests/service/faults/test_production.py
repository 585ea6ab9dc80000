"""Postgres, Redis, a Celery worker and the API, each killed, frozen or restarted under a job."""

import os
import signal
from contextlib import closing, contextmanager, suppress

import psycopg
import pytest

from peakbridge import harmonize
from peakbridge_service.store.schema.jobs import jobs
from peakbridge_service.worker.broker import Publisher
from tests.service.amendments import amendments, assert_each_applied_once
from tests.service.calls import (
    assert_same_rows,
    expect,
    finished,
    problem,
    result,
    submit,
    submit_harmonization,
    upload_all,
)
from tests.service.deployment import Deployment
from tests.service.job_rows import assert_ended_once, current, pid_of, stored_results
from tests.support.servers import Postgres, Redis, wait_until

POOL = 2


@pytest.fixture(scope="module")
def servers():
    with Postgres() as postgres, Redis() as redis:
        yield postgres, redis


@pytest.fixture(scope="module")
def shared_site(servers, tmp_path_factory, pair_files):
    postgres, redis = servers
    urls = {"database_url": postgres.new_database(), "broker_url": redis.new_database()}
    # On a busy machine so short a lease can also run out by itself, which must not fail a job.
    hasty = {"lease_seconds": 2, "max_attempts": 10}
    with Deployment(tmp_path_factory.mktemp("faults"), **hasty, **urls) as site:
        site.worker = site.start_worker(POOL)
        site.start_server()
        site.pair = upload_all(site.client, pair_files)
        yield site


@pytest.fixture
def site(shared_site, servers):
    """The deployment, with whatever the test before has ended started again."""
    for server in servers:
        server.start()
    if shared_site.worker.popen.poll() is not None:
        shared_site.worker = shared_site.start_worker(POOL)
    if shared_site.server.popen.poll() is not None:
        shared_site.start_server()
    shared_site.worker.wait_for_log("worker ready")
    return shared_site


@contextmanager
def jobs_held(site):
    """During the block, every job stops halfway through writing its result."""
    with closing(psycopg.connect(site.settings.database_url)) as connection:
        connection.execute("LOCK TABLE alignment_anchors, saved_members IN EXCLUSIVE MODE")
        yield


def saving(site, job_id):
    """The job's row, once it has reached the point where it is held."""

    def reached():
        job = current(site, job_id)
        return job.stage == "saving" and job

    return wait_until(reached, "the job to start saving")


def start_held_job(site):
    return saving(site, submit(site.client, site.pair))


def test_a_job_shows_its_stage_and_no_part_of_its_result(site, local):
    with jobs_held(site):
        path = f"/v1/alignments/{start_held_job(site).id}"
        job = expect(site.client.get(path, params={"wait": 0.1}))
        assert (job["status"], job["stage"]) == ("running", "saving")
        assert 0.5 < job["progress"] < 1
        problem(site.client.get(f"{path}/pairs"), 409, "not_finished")
    assert_ended_once(site, job["id"], local.pairs)


def test_a_worker_frozen_past_its_lease_cannot_write_when_it_wakes(site, local):
    with jobs_held(site):
        job = start_held_job(site)
        os.kill(pid_of(job), signal.SIGSTOP)
    try:
        ended = assert_ended_once(site, job.id, local.pairs)
    finally:
        os.kill(pid_of(job), signal.SIGCONT)
    site.worker.wait_for_log("job abandoned", job_id=job.id)
    assert ended["attempts"] >= 2
    assert assert_ended_once(site, job.id, local.pairs) == ended


def test_running_and_queued_jobs_can_be_cancelled(site):
    with jobs_held(site):
        running = [start_held_job(site).id for _ in range(POOL)]
        queued = submit(site.client, site.pair)
        for job_id in (queued, *running, queued):
            cancelled = expect(site.client.post(f"/v1/alignments/{job_id}/cancel"))
            assert cancelled["status"] == "cancelled"
    for job_id in running:
        site.worker.wait_for_log("job abandoned", job_id=job_id)
        assert stored_results(site, job_id) == 0
    finished(site.client, submit(site.client, site.pair))
    assert finished(site.client, queued, "cancelled")["attempts"] == 0


def alignments_made_by(site, job_id):
    with site.database.read() as connection:
        return [row.id for row in connection.execute(jobs.select().filter_by(made_by=job_id))]


def test_a_harmonization_cancelled_while_it_saves_leaves_no_alignment(site):
    with jobs_held(site):
        job_id = saving(site, submit_harmonization(site.client, site.pair)).id
        cancelled = expect(site.client.post(f"/v1/harmonizations/{job_id}/cancel"))
    site.worker.wait_for_log("job abandoned", job_id=job_id)
    assert finished(site.client, job_id, "cancelled", "harmonizations") == cancelled
    problem(site.client.get(f"/v1/harmonizations/{job_id}/abundances"), 409, "no_result")
    assert alignments_made_by(site, job_id) == []


def test_a_harmonization_whose_process_is_killed_while_it_saves_ends_once(site, pair_tables):
    with jobs_held(site):
        job = saving(site, submit_harmonization(site.client, site.pair))
        os.kill(pid_of(job), signal.SIGKILL)
    ended = finished(site.client, job.id, among="harmonizations")
    assert ended["attempts"] >= 2
    assert alignments_made_by(site, job.id) == ended["alignments"] != []
    served = result(site.client, job.id, "abundances", among="harmonizations")
    assert_same_rows(served, harmonize(pair_tables).abundances)


@pytest.mark.parametrize("victim", ["process", "postgres", "api"])
def test_a_study_gets_each_change_once_whatever_dies_while_it_is_amended(site, servers, victim):
    first, *later = amendments(site.client)
    study = (
        f"/v1/studies/{expect(site.client.post('/v1/studies', json={'name': victim}), 201)['id']}"
    )
    delivered = expect(site.client.post(f"{study}/versions?wait=120", json=first), 202)["id"]

    def send_all():
        keyed = (({"Idempotency-Key": f"{victim}-{n}"}, change) for n, change in enumerate(later))
        answers = (
            site.client.post(f"{study}/versions", json=one, headers=key) for key, one in keyed
        )
        return [expect(answer, 202)["id"] for answer in answers]

    with jobs_held(site):
        job_ids = send_all()
        job = saving(site, job_ids[0])
        if victim == "process":
            os.kill(pid_of(job), signal.SIGKILL)
        elif victim == "api":
            site.server.kill()
            site.start_server()
        assert expect(site.client.get(study))["latest"] == delivered
        if victim == "postgres":
            servers[0].restart()
    wait_until(lambda: site.client.get("/readyz").status_code == 200, "the service")
    assert send_all() == job_ids  # A client that is unsure of its requests repeats them.
    finished(site.client, job_ids[-1], among="harmonizations")
    assert_each_applied_once(site.client, study)


def test_jobs_outlive_a_redis_that_comes_back_empty(site, servers, local):
    _, redis = servers
    with jobs_held(site):
        job_ids = [start_held_job(site).id for _ in range(POOL)]
        job_ids.append(submit(site.client, site.pair))
        wait_until(Publisher(site.settings, site.database).queue_length, "a message to wait")
        redis.stop()
        problem(site.client.get("/readyz"), 503, "broker_unavailable")
        job_ids.append(submit(site.client, site.pair))
    for job_id in job_ids[:POOL]:
        finished(site.client, job_id)  # With no Redis to tell, the worker must not stay full.
    redis.start()
    for job_id in job_ids:
        assert_ended_once(site, job_id, local.pairs)
    expect(site.client.get("/readyz"))


def test_the_api_and_a_running_job_sit_out_a_restart_of_postgres(site, servers, local):
    postgres, _ = servers
    with jobs_held(site):
        job = start_held_job(site)
        postgres.stop()
    refused = [
        site.client.get(f"/v1/alignments/{job.id}"),
        site.client.post("/v1/alignments", json={"datasets": site.pair}),
        site.client.get("/readyz"),
    ]
    for response in refused:
        problem(response, 503, "database_unavailable")
        assert int(response.headers["retry-after"]) > 0
    expect(site.client.get("/healthz"))
    assert "peakbridge_database_up 0.0" in site.client.get("/metrics").text
    postgres.start()
    assert_ended_once(site, job.id, local.pairs)


def test_the_api_and_a_running_job_sit_out_a_frozen_postgres(site, servers, local):
    postgres, _ = servers
    with jobs_held(site):
        job = start_held_job(site)
        with postgres.frozen():
            problem(site.client.get(f"/v1/alignments/{job.id}"), 503, "database_unavailable")
            expect(site.client.get("/healthz"))
    assert_ended_once(site, job.id, local.pairs)


def test_a_connection_that_died_at_rest_is_replaced_unnoticed(site, servers, monkeypatch):
    monkeypatch.setattr("peakbridge_service.store.engine.postgres._TRUSTED_SECONDS", 0)
    postgres, _ = servers
    for _ in range(2):
        postgres.restart()
        with site.database.read() as connection:
            assert connection.exec_driver_sql("SELECT 1").scalar() == 1


def test_a_write_after_a_read_is_still_all_or_nothing(site):
    with site.database.read() as connection:
        connection.exec_driver_sql("SELECT 1")
    with suppress(ZeroDivisionError), site.database.write() as connection:
        connection.exec_driver_sql("DELETE FROM alembic_version")
        raise ZeroDivisionError
    expect(site.client.get("/readyz"))


def test_a_job_outlives_the_worker_killed_under_it(site, local):
    with jobs_held(site):
        job = start_held_job(site)
        site.worker.kill()
    site.worker = site.start_worker(POOL)
    assert assert_ended_once(site, job.id, local.pairs)["attempts"] >= 2


def test_a_job_runs_though_the_api_is_killed_before_it_could_publish(site, servers, local):
    _, redis = servers
    redis.stop()
    job_id = submit(site.client, site.pair)
    site.server.kill()
    redis.start()
    wait_until(lambda: current(site, job_id).status == "succeeded", "the worker to find the job")
    site.start_server()
    assert_ended_once(site, job_id, local.pairs)


def test_sigterm_lets_a_worker_finish_its_job(site, local):
    with jobs_held(site):
        job = start_held_job(site)
        site.worker.popen.terminate()
        site.worker.wait_for_log("worker stopping")
    assert site.worker.popen.wait(120) == 0
    assert current(site, job.id).status == "succeeded"
    assert_ended_once(site, job.id, local.pairs)
