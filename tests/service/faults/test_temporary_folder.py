"""A server whose TMPDIR is cleaned while it runs, or has a long path."""

import shutil
import tempfile
from pathlib import Path

import pytest

from tests.service.calls import aligned, expect, finished, problem, submit, upload, upload_all
from tests.service.deployment import Deployment
from tests.support.servers import wait_until

PAST_THE_SPOOL = 2**20


@pytest.fixture
def short_folder():
    with tempfile.TemporaryDirectory(prefix="peakbridge-test-") as folder:
        yield Path(folder)


def test_work_goes_on_when_the_folder_is_removed(tmp_path, short_folder, pair_files):
    with Deployment(tmp_path) as site:
        site.start_server(variables={"TMPDIR": str(short_folder)})
        api = site.client
        pair = upload_all(api, pair_files)
        running = submit(api, pair, {})
        wait_until(lambda: site.logged("job started", job_id=running))
        shutil.rmtree(short_folder)

        upload(api, pair_files[0] + b"\n" * PAST_THE_SPOOL)
        assert finished(api, running)["attempts"] == 1
        job_id = aligned(api, pair)
        assert api.get(f"/v1/alignments/{job_id}/matches?format=xlsx").status_code == 200

        shutil.rmtree(short_folder)
        short_folder.touch()
        problem(api.get("/readyz"), 503, "cannot_start_work")
        short_folder.unlink()
        assert site.server.terminate() == 0


def test_the_folders_path_may_be_too_long_for_a_socket(tmp_path, pair_files):
    (long := tmp_path / ("long" * 30)).mkdir()
    with Deployment(tmp_path) as site:
        site.start_server(variables={"TMPDIR": str(long)})
        aligned(site.client, upload_all(site.client, pair_files))
        expect(site.client.get("/readyz"))
        assert site.server.terminate() == 0
