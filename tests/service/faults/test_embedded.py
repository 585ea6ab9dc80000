"""An embedded server keeps the same promises when it, or a child of it, is killed."""

import os
import signal
from types import SimpleNamespace

import psutil
import pytest

from peakbridge_service.api.app import create_app
from peakbridge_service.settings import Settings
from tests.service.calls import expect, finished, local_client, submit, upload_all
from tests.service.deployment import Deployment
from tests.service.job_rows import assert_ended_once, current, job_row, pid_of, stored_results
from tests.support.servers import wait_until


@pytest.fixture(scope="module")
def shared_site(tmp_path_factory, pair_files):
    with Deployment(tmp_path_factory.mktemp("faults"), concurrency=2, drain_seconds=100) as site:
        site.start_server()
        site.pair = upload_all(site.client, pair_files)
        yield site


@pytest.fixture
def site(shared_site):
    if shared_site.server.popen.poll() is not None:
        shared_site.start_server()
    return shared_site


def start_frozen_job(site):
    """The row of a running job whose process is stopped, holding no lock."""
    while True:
        job_id = submit(site.client, site.pair)
        wait_until(lambda job_id=job_id: current(site, job_id).worker, "the job to start")
        with site.database.write() as connection:  # The job cannot end during this block.
            job = job_row(connection, job_id)
            if job.status == "running":
                process = psutil.Process(pid_of(job))
                process.suspend()
                wait_until(lambda process=process: process.status() == psutil.STATUS_STOPPED)
                return job


def test_a_killed_child_harms_no_other_and_its_job_runs_again(site, local):
    killed, spared = start_frozen_job(site), start_frozen_job(site)
    os.kill(pid_of(killed), signal.SIGKILL)
    assert assert_ended_once(site, killed.id, local.pairs)["attempts"] == 2
    os.kill(pid_of(spared), signal.SIGCONT)
    assert assert_ended_once(site, spared.id, local.pairs)["attempts"] == 1


def test_cancelling_ends_even_a_process_that_does_not_listen(site):
    job = start_frozen_job(site)
    expect(site.client.post(f"/v1/alignments/{job.id}/cancel"))
    wait_until(lambda: not psutil.pid_exists(pid_of(job)), "the child to be killed")
    finished(site.client, job.id, "cancelled")
    assert stored_results(site, job.id) == 0


def test_sigterm_drains_and_a_kill_loses_nothing(site, local):
    draining = [start_frozen_job(site), start_frozen_job(site)]
    queued = submit(site.client, site.pair)
    site.server.signal_all(signal.SIGTERM)
    site.server.wait_for_log("draining")
    site.server.signal_all(signal.SIGCONT)
    assert site.server.popen.wait(120) == 0
    assert [current(site, job.id).status for job in draining] == ["succeeded"] * 2
    assert current(site, queued).status == "queued"

    site.start_server(lease_seconds=2, max_attempts=10)
    for job_id in (*(job.id for job in draining), queued):
        assert_ended_once(site, job_id, local.pairs)
    running = start_frozen_job(site)
    accepted = submit(site.client, site.pair)
    site.server.kill()
    site.start_server(lease_seconds=2, max_attempts=10)
    assert assert_ended_once(site, running.id, local.pairs)["attempts"] >= 2
    assert_ended_once(site, accepted, local.pairs)


def test_a_job_that_outlasts_the_drain_is_queued_again_unblamed(tmp_path, pair_files):
    app = create_app(Settings(data_dir=tmp_path, drain_seconds=0))
    with local_client(app) as api:
        pair = upload_all(api, pair_files)
        site = SimpleNamespace(client=api, database=app.state.service.database, pair=pair)
        job = start_frozen_job(site)
    wait_until(lambda: not psutil.pid_exists(pid_of(job)), "the child to be killed")
    after = current(site, job.id)
    assert (after.status, after.attempts) == ("queued", 0)
