"""A small file system that really fills up, under either database and under TMPDIR."""

import os
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from peakbridge_service.settings import Settings
from peakbridge_service.store.migrations import migrate
from peakbridge_service.store.queue import jobs, leases
from peakbridge_service.worker.execute import execute
from peakbridge_service.worker.sweeper import WAITING_FOR_DISK, Sweeper
from tests.service.calls import (
    aligned,
    all_pages,
    assert_same_rows,
    expect,
    finished,
    post_table,
    problem,
    result,
    simulated_files,
    submit,
    upload_all,
)
from tests.support.servers import wait_until

MEBIBYTE = 2**20


@pytest.fixture
def disk(postgres):
    """Ask for it before `open_app`, so that it outlasts the application."""
    folder = tempfile.mkdtemp(dir=postgres.folder)  # Where Postgres can reach it.
    owner = postgres.folder.stat()
    options = f"size=40m,mode=700,uid={owner.st_uid},gid={owner.st_gid}"
    mount = shutil.which("mount")
    if (
        not mount
        or subprocess.run([mount, "-t", "tmpfs", "-o", options, "tmpfs", folder]).returncode
    ):
        pytest.skip("this user cannot mount a tmpfs")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(disk, leaving=0):
    with tempfile.TemporaryFile(dir=disk) as filler:
        os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(disk).free - leaving)
        yield


@pytest.fixture
def url_on_disk(disk, postgres):
    postgres.execute(f"CREATE TABLESPACE small LOCATION '{disk}'")
    url = postgres.new_database("TABLESPACE small")
    migrate(Settings(database_url=url))
    yield url
    postgres.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")
    postgres.execute("DROP TABLESPACE small")


@pytest.fixture(params=["sqlite", "postgres"])
def place(request, disk):
    if request.param == "sqlite":
        return {"data_dir": disk, "min_free_bytes": 0}
    return {"database_url": request.getfixturevalue("url_on_disk")}


def test_a_full_disk_loses_nothing(disk, place, open_app, redis, pair_files, local, caplog):
    api = open_app(**place, broker_url=redis.new_database())  # The test is the worker.
    settings, database = api.app.state.service.settings, api.app.state.service.database
    pair = upload_all(api, pair_files)
    earlier, later = submit(api, pair), submit(api, pair)
    with database.write() as connection:
        first, second = (leases.claim(connection, job_id, 600) for job_id in (earlier, later))
    execute(settings, database, first)

    with ThreadPoolExecutor(1) as worker, filled(disk):
        problem(post_table(api, simulated_files(features=10_000)[0]), 507, "storage_full")
        problem(api.get("/readyz"), 503, "storage_full")
        running = worker.submit(execute, settings, database, second)
        wait_until(lambda: "job waits: the database's disk is full" in caplog.text)
        assert len(all_pages(api, "/v1/datasets")) == 2
        assert_same_rows(result(api, earlier, "pairs"), local.pairs)
    running.result()
    assert finished(api, later)["attempts"] == 1
    assert_same_rows(result(api, later, "pairs"), local.pairs)
    expect(api.get("/readyz"))


def test_sqlite_keeps_the_room_that_deleting_needs(disk, open_app, pair_files):
    api = open_app(data_dir=disk, min_free_bytes="8MiB")
    pair = upload_all(api, pair_files)
    job_id = aligned(api, pair)
    with filled(disk, leaving=4 * MEBIBYTE):
        problem(api.get("/readyz"), 503, "storage_full")
        problem(post_table(api, pair_files[0]), 507, "storage_full")
        problem(api.post("/v1/alignments", json={"datasets": pair}), 507, "storage_full")
        assert api.delete(f"/v1/alignments/{job_id}").status_code == 204


@pytest.mark.parametrize("size", [0, 2 * MEBIBYTE], ids=["kept in memory", "spooled"])
def test_a_full_temporary_folder_is_named(disk, open_app, pair_files, monkeypatch, size):
    api = open_app()
    monkeypatch.setattr(tempfile, "tempdir", disk)
    with filled(disk):
        problem(post_table(api, pair_files[0] + b"\n" * size), 507, "storage_full")
        problem(api.get("/readyz"), 503, "storage_full")
    expect(post_table(api, pair_files[0]), 201)


def test_a_job_that_waits_for_room_past_its_time_limit_says_why(database):
    with database.write() as connection:
        job_id = jobs.submit_job(connection, "lab", "alignment", {})
        leases.renew(connection, leases.claim(connection, job_id, 60), 60, "", WAITING_FOR_DISK, 0)
    sweeper = Sweeper(Settings(job_time_limit_seconds=0.001), database)

    def error():
        sweeper.sweep()
        with database.read() as connection:
            return jobs.get_job(connection, "lab", "alignment", job_id)["error"]

    assert wait_until(error)["code"] == "storage_full"
