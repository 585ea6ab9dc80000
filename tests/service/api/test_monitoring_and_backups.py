"""Logs, metrics, readiness, and backups."""

import sqlite3
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from peakbridge_service.store.feature_tables import datasets
from tests.service.calls import aligned, expect, problem, upload_all
from tests.support.servers import wait_until


def test_log_lines_lead_from_a_request_to_its_job(deployment, pair):
    response = deployment.client.post(
        "/v1/alignments",
        json={"datasets": pair},
        params={"wait": 120},
        headers={"X-Request-ID": "lims-42"},
    )
    assert response.headers["x-request-id"] == "lims-42"
    (accepted,) = deployment.logged("job accepted", request_id="lims-42")
    assert accepted["job_id"] == response.json()["id"]
    assert deployment.logged("job started", job_id=accepted["job_id"], attempt=1)
    for process in deployment.processes:
        lines = process.log_path.read_text().splitlines()
        assert [line for line in lines if not line.startswith("{")] == []


def test_metrics_count_jobs_and_requests_by_route(api, alignment):
    api.get(f"/v1/alignments/{alignment}/stats")
    families = text_string_to_metric_families(api.get("/metrics").text)
    values = {
        (sample.name, *sorted(sample.labels.values())): sample.value
        for family in families
        for sample in family.samples
    }
    assert values["peakbridge_jobs", "alignment", "succeeded"] >= 1
    route = "/v1/alignments/{alignment_id}/stats"
    assert values["peakbridge_http_requests_total", route, "200", "GET"] >= 1


def test_readiness_checks_the_schema(open_app):
    api = open_app()
    assert expect(api.get("/readyz"))["mode"] == "embedded"
    with api.app.state.service.database.write() as connection:
        connection.exec_driver_sql("DELETE FROM alembic_version")
    problem(api.get("/readyz"), 503, "schema_mismatch")
    expect(api.get("/healthz"))


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics", "/", "/docs", "/v1/nothing"])
def test_head_is_answered_as_get_is(embedded, path):
    head, get = embedded.client.head(path), embedded.client.get(path)
    assert (head.status_code, head.content) == (404 if "nothing" in path else 200, b"")
    assert head.headers["content-type"] == get.headers["content-type"]


def test_head_of_a_download_gives_its_headers_and_logs_no_fault(deployment, alignment):
    path, marked = f"/v1/alignments/{alignment}/pairs?format=csv", {"X-Request-ID": "head-1"}
    assert (
        "pairs.csv" in deployment.client.head(path, headers=marked).headers["content-disposition"]
    )
    (line,) = wait_until(lambda: deployment.logged("", request_id="head-1"))
    assert (line["method"], line["status"]) == ("HEAD", 200)


def test_a_fault_of_the_server_shows_an_id_and_no_cause(open_app, monkeypatch):
    def broken(*_, **__):
        raise RuntimeError("a private detail")

    monkeypatch.setattr(datasets, "list_datasets", broken)
    response = open_app().get("/v1/datasets")
    assert (
        problem(response, 500, "internal_error")["request_id"] == response.headers["x-request-id"]
    )
    assert "private" not in response.text


def everything(api, dataset_ids, job_id):
    tables = ("matches", "pairs", "anchors", "unmatched", "table")
    paths = [
        *(f"/v1/datasets/{d}{part}" for d in dataset_ids for part in ("", "/file", "/features")),
        *(f"/v1/alignments/{job_id}{part}" for part in ("", "/model", "/stats")),
        *(f"/v1/alignments/{job_id}/{name}?format=csv" for name in tables),
    ]
    return {path: api.get(path).raise_for_status().content for path in paths}


@pytest.mark.long
def test_a_restored_postgres_serves_the_same(production, postgres, pair_files, open_app, tmp_path):
    pair = upload_all(production.client, pair_files)
    job_id = aligned(production.client, pair)
    postgres.dump(production.settings.database_url, tmp_path / "backup")
    url = postgres.new_database()
    postgres.restore(url, tmp_path / "backup")

    restored = open_app(database_url=url)
    assert everything(restored, pair, job_id) == everything(production.client, pair, job_id)
    aligned(restored, [], {"score": {"A": 50}}, based_on=job_id)


@pytest.mark.long
def test_a_copy_of_a_live_sqlite_database_serves_the_same(embedded, pair_files, open_app, tmp_path):
    pair = upload_all(embedded.client, pair_files)
    job_id = aligned(embedded.client, pair)
    with closing(sqlite3.connect(embedded.settings.data_dir / "peakbridge.db")) as live:
        live.execute("VACUUM INTO ?", [str(tmp_path / "peakbridge.db")])

    restored = open_app(data_dir=tmp_path)
    assert everything(restored, pair, job_id) == everything(embedded.client, pair, job_id)
