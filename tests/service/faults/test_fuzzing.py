"""Schemathesis against a real server: no 500, and no answer that the contract doesn't allow.

For a longer run, set PEAKBRIDGE_FUZZ_EXAMPLES. That adds the boundary cases, a new seed and SQLite.
"""

import os
import subprocess
import sys

import pytest

from tests.service.api_keys import bearer, new_key
from tests.service.calls import aligned, all_pages, upload_all
from tests.service.deployment import Deployment

THOROUGH = os.environ.get("PEAKBRIDGE_FUZZ_EXAMPLES")
EFFORT = (
    [f"--max-examples={THOROUGH}", "--phases=examples,coverage,fuzzing"]
    if THOROUGH
    else ["--max-examples=12", "--phases=examples,fuzzing", "--seed=1"]
)
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
# Deletions get made-up ids, so that the real ones keep leading the other routes past their 404.
CONFIG = """
[[operations]]
include-name = "POST /v1/alignments"
parameters = {{ "body.datasets" = {datasets}, wait = 0 }}

[[operations]]
include-name = "POST /v1/analyses"
parameters = {{ "body.dataset" = "{datasets[0]}", wait = 0 }}

[[operations]]
include-name = "POST /v1/harmonizations"
parameters = {{ "body.datasets" = {datasets}, wait = 0 }}

[[operations]]
exclude-method = "DELETE"
parameters = {{ dataset_id = "{datasets[0]}", alignment_id = "{alignment}", wait = 0 }}
"""


@pytest.mark.parametrize("kind", ["postgres", "sqlite"] if THOROUGH else ["postgres"])
def test_generated_requests_get_answers_within_the_contract(kind, postgres, tmp_path, pair_files):
    location = {"database_url": postgres.new_database()} if kind == "postgres" else {}
    with Deployment(tmp_path, **location) as deployment:  # With no allow-list, no webhook is sent.
        deployment.start_server()
        api, key = deployment.client, new_key(deployment.settings, "lab")
        api.headers.update(bearer(key))
        datasets = upload_all(api, pair_files)
        config = CONFIG.format(datasets=datasets, alignment=aligned(api, datasets, {}))
        (tmp_path / "schemathesis.toml").write_text(config)
        done = subprocess.run(
            [
                *(
                    sys.executable,
                    "-m",
                    "schemathesis.cli",
                    "run",
                    f"{deployment.url}/openapi.json",
                ),
                *(f"--checks={','.join(CHECKS)}", f"--header=Authorization: Bearer {key}"),
                *("--generation-database=none", "--suppress-health-check=all", "--no-color"),
                *EFFORT,
            ],
            cwd=tmp_path,
            env=os.environ | {"no_proxy": "*"},
            capture_output=True,
            text=True,
        )
        jobs = all_pages(api, "/v1/alignments")
        ends = [api.get(f"/v1/alignments/{job['id']}?wait=120").json() for job in jobs]
        requests = deployment.logged("request")
    assert done.returncode == 0, done.stdout + done.stderr
    assert len([one for one in requests if one["status"] == 200]) > 50
    assert not [one for one in requests if one["status"] >= 500]
    assert len(ends) > 1
    assert not [job for job in ends if job["error"] and job["error"]["code"] == "internal_error"]
