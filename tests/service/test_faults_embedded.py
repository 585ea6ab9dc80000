"""An embedded server keeps the same promises when it, or a child of it, is killed."""

import os
import signal

import psutil
import pytest

from tests.servers import wait_until
from tests.service.calls import expect, finished, submit, upload_all
from tests.service.deployment import Deployment
from tests.service.faults import assert_ended_once, current, job_row, pid_of, stored_results


@pytest.fixture(scope="module")
def shared_site(tmp_path_factory, pair_files):
    with Deployment(tmp_path_factory.mktemp("faults"), concurrency=2, drain_seconds=4) as site:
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
    quick, slow = start_frozen_job(site), start_frozen_job(site)
    queued = submit(site.client, site.pair)
    site.server.signal_all(signal.SIGTERM)
    site.server.wait_for_log("draining")
    os.kill(pid_of(quick), signal.SIGCONT)
    assert site.server.popen.wait(120) == 0
    states = [current(site, job_id) for job_id in (quick.id, slow.id, queued)]
    assert [(job.status, job.attempts) for job in states] == [
        ("succeeded", 1),
        ("queued", 0),
        ("queued", 0),
    ]

    site.start_server(lease_seconds=2)
    for job_id in (quick.id, slow.id, queued):
        assert_ended_once(site, job_id, local.pairs)
    running = start_frozen_job(site)
    accepted = submit(site.client, site.pair)
    site.server.kill()
    site.start_server(lease_seconds=2)
    assert assert_ended_once(site, running.id, local.pairs)["attempts"] >= 2
    assert_ended_once(site, accepted, local.pairs)
