"""Analyses as jobs, in both ways to run."""

import hashlib
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from peakbridge import read_table
from peakbridge.analysis import analyze, table_frame
from peakbridge.quality import rsd
from peakbridge.simulate import simulate
from peakbridge_service.api.examples import ANALYSIS_REQUESTS
from tests.docs.pages import blocks_in, write_narrow_example
from tests.service.calls import aligned, all_pages, assert_same_rows, expect, problem, upload
from tests.service.marks import embedded_only, production_only
from tests.support.drifting_runs import drifting_run

QUALITY = {"operation": "quality"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three batches that drift."""
    folder = tmp_path_factory.mktemp("batches")
    study = simulate(
        {"tables": 3, "features": 600, "samples": 12, "qc_samples": 6, "blank_samples": 1}
    )
    for n, (table, sheet) in enumerate(zip(study.tables, study.sample_sheets, strict=True), 1):
        table.to_csv(folder / f"batch{n}.csv", index=False)
        sheet.drop(columns="batch").to_csv(folder / f"batch{n}-samples.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def table(folder):
    return read_table(folder / "batch1.csv", sample_sheet=folder / "batch1-samples.csv")


@pytest.fixture(scope="module")
def batch(api, folder):
    return upload_batch(api, folder, 1)


def upload_batch(api, folder, n):
    sheet = {"sample_sheet": ("samples.csv", (folder / f"batch{n}-samples.csv").read_bytes())}
    return upload(api, (folder / f"batch{n}.csv").read_bytes(), f"batch{n}.csv", files=sheet)


def analysed(api, params, status="succeeded", **request):
    body = {"params": params, **request}
    job = expect(api.post("/v1/analyses", json=body, params={"wait": 120}), 202)
    assert job["status"] == status, job["error"]
    return job


def download(api, path):
    response = api.get(path, params={"format": "parquet"})
    assert response.status_code == 200, response.text
    return pd.read_parquet(io.BytesIO(response.content))


@pytest.mark.parametrize("operation", ANALYSIS_REQUESTS)
def test_a_job_gives_what_the_library_gives(api, batch, table, operation):
    params = ANALYSIS_REQUESTS[operation]["value"]["params"]
    job, local = analysed(api, params, dataset=batch), analyze(table, params)
    assert_same_rows(download(api, f"/v1/analyses/{job['id']}/results"), local.results)
    assert (job["result_count"], job["warnings"]) == (len(local.results), local.warnings)
    assert job["params"] == local.params.model_dump(mode="json")
    assert job["stats"].keys() == local.stats.keys()
    assert job["quality"] == (local.quality and local.quality.model_dump())
    if local.quality is None:
        for name in ("report", "samples"):
            problem(api.get(f"/v1/analyses/{job['id']}/{name}"), 409, "no_report")
    assert (job["new_dataset"] is None) == (local.table is None)
    if local.table is not None:
        served = download(api, f"/v1/datasets/{job['new_dataset']}/table")
        assert_same_rows(served, table_frame(local.table))


@production_only
def test_a_failed_injection_is_named_in_the_samples_and_the_report_and_stays_flagged(api):
    run = drifting_run(batches=2, weight=np.arange(62) + 50)
    run.values[:, 15] *= 0.03
    sheet = {"sample_sheet": ("samples.csv", run.sheet.to_csv(index=False).encode())}
    dataset = upload(api, run.frame().to_csv(index=False).encode(), "run.csv", files=sheet)
    params = {"operation": "correction", "normalize": {"column": "weight"}}
    job = analysed(api, params, dataset=dataset, metadata={"run": dataset})
    path = f"/v1/analyses/{job['id']}"
    samples = pd.DataFrame(all_pages(api, f"{path}/samples", limit=50))
    assert samples.loc[15, ["flags", "weight"]].tolist() == ["failed;low_signal", "65"]
    assert len(samples) == len(download(api, f"{path}/samples")) == 62
    (listed,) = all_pages(api, "/v1/analyses", metadata=f"run:{dataset}")
    assert listed["verdict"] == job["quality"]["verdict"]
    report = api.get(f"{path}/report")
    assert "default-src 'none'" in report.headers["Content-Security-Policy"]
    assert report.text.count("<img") == 9
    assert "<td>inj015</td>" in report.text
    checked = analysed(api, {**QUALITY, "impute": "knn"}, dataset=job["new_dataset"])
    assert checked["stats"]["failed_injections"] == ["inj015"]
    assert "What each filter removed" in api.get(f"/v1/analyses/{checked['id']}/report").text


def test_a_job_records_the_hash_of_the_sample_sheet(api, batch, folder):
    (given,) = analysed(api, QUALITY, dataset=batch)["inputs"]
    sheet = (folder / "batch1-samples.csv").read_bytes()
    assert given["sample_sheet_sha256"] == hashlib.sha256(sheet).hexdigest()


@embedded_only
def test_the_recipe_leads_from_batches_to_one_table(deployment, tmp_path, monkeypatch):
    write_narrow_example(tmp_path)
    monkeypatch.chdir(tmp_path)
    finals = []
    for script in blocks_in("how-to/analyses.md", "python"):
        exec(script.replace("http://127.0.0.1:8000", deployment.url), {})
        finals.append(pd.read_csv("final.csv"))
        Path("final.csv").unlink()
    assert_same_rows(*finals)
    assert len(finals[0]) > 250
    assert finals[0].filter(regex=r"T\d_S").shape[1] == 72
    assert np.median(rsd(finals[0].filter(like="_QC"))) < 0.12


def test_results_page_across_chunks(api, batch):
    transformations = [{"group": f"copy {n}", "formula": "CH2"} for n in range(700)]
    job = analysed(
        api, {"operation": "network", "transformations": transformations, "ppm": 20}, dataset=batch
    )
    path = f"/v1/analyses/{job['id']}/results"
    paged = pd.DataFrame(all_pages(api, path, limit=7000))
    assert len(paged) == job["result_count"] > 20_000
    assert_same_rows(paged, download(api, path))
    assert expect(api.get(path, params={"cursor": "9" * 18})) == {"items": [], "next": None}


def test_an_empty_result_keeps_its_columns(api, batch):
    params = {"operation": "network", "transformations": [{"group": "none", "mass": 9999}]}
    path = f"/v1/analyses/{analysed(api, params, dataset=batch)['id']}/results"
    assert expect(api.get(path))["items"] == []
    assert api.get(path, params={"format": "csv"}).text.lstrip("\ufeff").startswith("row_source,")


def test_a_datasets_table_pages_and_exports(api, batch, table):
    path = f"/v1/datasets/{batch}/table"
    assert_same_rows(pd.DataFrame(all_pages(api, path, limit=250)), table_frame(table))
    assert (
        len(api.get(path, params={"format": "metaboanalyst"}).text.splitlines())
        == len(table.features) + 2
    )
    assert api.get(path, params={"format": "mztab"}).text.count("\nSMF\t") == len(table.features)


@embedded_only
def test_converted_datasets_can_be_aligned(api, pair):
    params = {
        "operation": "retention_index",
        "standards": [{"rt": 0, "index": 100}, {"rt": 25, "index": 2600}],
    }
    converted = [analysed(api, params, dataset=one)["new_dataset"] for one in pair]
    matches = download(api, f"/v1/alignments/{aligned(api, converted, {})}/matches")
    assert len(matches) > 300
    assert matches["rt_x"].min() >= 100


def test_what_an_analysis_reads_and_makes_has_a_life_of_its_own(api, folder):
    dataset = upload_batch(api, folder, 2)
    job = analysed(api, QUALITY, dataset=dataset, name="clean", metadata={"order": dataset})
    made = expect(api.get(f"/v1/datasets/{job['new_dataset']}"))
    assert (made["name"], made["metadata"]) == ("clean", {"order": dataset, "analysis": job["id"]})
    (listed,) = all_pages(api, "/v1/analyses", metadata=f"order:{dataset}")
    assert (listed["id"], listed["datasets"]) == (job["id"], [dataset])
    problem(api.get(f"/v1/alignments/{job['id']}"), 404, "alignment_not_found")
    problem(api.post(f"/v1/analyses/{job['id']}/cancel"), 409, "already_finished")
    problem(api.delete(f"/v1/datasets/{dataset}"), 409, "dataset_in_use")
    assert api.delete(f"/v1/analyses/{job['id']}").status_code == 204
    problem(api.get(f"/v1/analyses/{job['id']}/results"), 404, "analysis_not_found")
    assert api.delete(f"/v1/datasets/{dataset}").status_code == 204
    assert expect(api.get(f"/v1/datasets/{made['id']}/table"))["items"]


def test_a_repeated_request_starts_one_analysis(api, batch):
    request = {"json": {"dataset": batch, "params": QUALITY}, "headers": {"Idempotency-Key": batch}}
    first, second = (expect(api.post("/v1/analyses", **request), 202) for _ in range(2))
    assert first["id"] == second["id"]


def test_what_the_samples_cannot_serve_is_refused_at_once(api, pair, alignment):
    params = {"operation": "correction", "method": "linear"}
    for source in ({"dataset": pair[0]}, {"alignment": alignment}):
        response = api.post("/v1/analyses", json={**source, "params": params})
        assert "QC samples" in problem(response, 422, "too_few_samples")["detail"]


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ({"params": QUALITY}, 422, "either `dataset` or `alignment`"),
        ({"dataset": "x", "params": {"operation": "polish"}}, 422, "Set `operation`"),
        ({"dataset": "x", "params": {**QUALITY, "max_rds": 1}}, 422, "did you mean 'max_rsd'"),
        ({"dataset": "x", "params": QUALITY}, 404, "dataset"),
        ({"alignment": "x", "params": QUALITY}, 404, "alignment"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(api, body, status, cause):
    assert cause in expect(api.post("/v1/analyses", json=body), status)["detail"]


def test_a_job_that_cannot_succeed_says_why(api, batch):
    in_seconds = [{"rt": 600, "index": 100}, {"rt": 900, "index": 200}]
    job = analysed(
        api, {"operation": "retention_index", "standards": in_seconds}, "failed", dataset=batch
    )
    assert "in minutes" in job["error"]["message"]
    problem(api.get(f"/v1/analyses/{job['id']}/results"), 409, "no_result")


def test_the_parameters_in_the_docs_run(table):
    shown = [json.loads(text) for text in blocks_in("how-to/analyses.md", "json")]
    assert [len(analyze(table, params).stats) > 0 for params in shown] == [True] * 5
