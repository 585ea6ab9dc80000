"""Work that runs out of memory ends once, with a cure.

A failed allocation is provoked with a limit on one child. The kernel's kill is acted out with
SIGKILL and a counter file of the test's own, since a real one would need the machine's memory.
"""

import itertools
import os
import signal
import sys
from contextlib import suppress

import psutil
import pytest

from peakbridge_service.store.schema.jobs import jobs
from peakbridge_service.worker.children import forking, memory
from tests.service.calls import aligned, finished, simulated_files, submit, upload_all
from tests.service.deployment import Deployment
from tests.service.job_rows import current, pid_of
from tests.support.servers import wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it limits another process")

WITH_COUNTER = (
    "import sys, pathlib; from peakbridge_service.worker.children import memory;"
    "memory._OOM_COUNTERS = [pathlib.Path({!r})];"
    "from peakbridge_service.cli import main; sys.exit(main())"
)


@pytest.fixture(scope="module", params=["sqlite", "celery"])
def site(request, tmp_path_factory, pair_files):
    folder, urls = tmp_path_factory.mktemp("memory"), {}
    if request.param == "celery":
        urls["database_url"] = request.getfixturevalue("postgres").new_database()
        urls["broker_url"] = request.getfixturevalue("redis").new_database()
    with Deployment(folder, **urls) as site:
        site.counter = folder / "memory.events"
        site.counter.write_text("oom 9\noom_kill 0\n")
        program = ["-c", WITH_COUNTER.format(str(site.counter))]
        if urls:
            site.start_worker(program=program)
        site.start_server(program=program)
        site.small = upload_all(site.client, pair_files)
        site.pair = upload_all(site.client, simulated_files(features=30_000))
        yield site


def stopped_job(site):
    """A job that is under way, and its process, which is suspended and holds no lock."""
    while True:
        job_id = submit(site.client, site.pair, {})
        wait_until(lambda job_id=job_id: current(site, job_id).worker, "the job to start")
        with site.database.write() as connection:  # The job cannot end during this block.
            job = connection.execute(jobs.select().filter_by(id=job_id).with_for_update()).one()
            if job.status == "running" and job.progress < 0.5:
                process = psutil.Process(pid_of(job))
                process.suspend()
                wait_until(lambda process=process: process.status() == psutil.STATUS_STOPPED)
                return job_id, process


def assert_out_of_memory(site, job_id):
    job = finished(site.client, job_id, "failed")
    assert (job["error"]["code"], job["attempts"]) == ("out_of_memory", 1)
    assert "more memory" in job["error"]["message"]


def test_a_job_whose_allocation_fails_is_not_tried_again(site):
    job_id, process = stopped_job(site)
    soft, hard = process.rlimit(psutil.RLIMIT_AS)
    process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 2**22, hard))
    process.resume()
    assert_out_of_memory(site, job_id)
    with suppress(psutil.NoSuchProcess):
        process.rlimit(psutil.RLIMIT_AS, (soft, hard))


def test_a_job_that_the_kernel_kills_for_memory_is_not_tried_again(site):
    job_id, process = stopped_job(site)
    site.counter.write_text("oom 9\noom_kill 1\n")
    process.kill()
    assert_out_of_memory(site, job_id)
    aligned(site.client, site.small)


def test_a_child_of_a_request_that_lacks_memory_is_told_from_one_that_just_dies(monkeypatch):
    with pytest.raises(memory.OutOfMemoryError):
        forking.call_in_child(bytearray, 2**62)  # No address space has room, so nothing is taken.
    with pytest.raises(forking.ChildDiedError):
        forking.call_in_child(signal.raise_signal, signal.SIGKILL)
    monkeypatch.setattr(forking, "count_oom_kills", itertools.count().__next__)
    with pytest.raises(memory.OutOfMemoryError):
        forking.call_in_child(signal.raise_signal, signal.SIGKILL)


def test_a_fork_server_that_was_killed_is_replaced():
    first = psutil.Process(forking.call_in_child(os.getppid))
    first.kill()
    wait_until(lambda: first.status() == psutil.STATUS_ZOMBIE, "the fork server to die")
    assert forking.call_in_child(os.getppid) != first.pid
