"""The whole job over HTTP, through the client and through the command."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import peakbridge
from peakbridge_service.cli import main
from peakbridge_service.client import Client
from tests.service.calls import aligned, all_pages, assert_same_rows, expect, problem, result
from tests.service.marks import embedded_only, production_only
from tests.support.batches import assert_delivered_stands, frames, sheet, write_study
from tests.support.reference_data import reference_path

JOBS = "/v1/harmonizations"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def expected(study):
    tables = list(map(peakbridge.read_table, study[0][:2]))
    return peakbridge.harmonize(tables, sample_sheet=study[1])


@pytest.fixture(scope="module")
def client(deployment):
    with Client(deployment.url) as client:
        yield client


@pytest.fixture(scope="module")
def datasets(client, study):
    return [client.upload(path).id for path in study[0]]


@pytest.fixture(scope="module")
def job(client, datasets, study):
    """Of the first two batches. Leave it as it is."""
    labels = {"study": datasets[0]}
    return client.wait(client.harmonize(datasets[:2], sample_sheet=study[1], metadata=labels))


def fetched(client, job):
    return [client.result(job, name) for name in ("abundances", "features", "samples")]


def test_the_tables_are_the_librarys(client, job, expected):
    assert (job.verdict, job.stats) == ("good", expected.stats)
    assert client.harmonization(job.id) == job
    for name, served in zip(
        ("abundances", "features", "samples"), fetched(client, job), strict=True
    ):
        assert_same_rows(served, getattr(expected, name))
    assert_same_rows(client.result(job, "abundances", uncorrected=True), expected.uncorrected)


def test_pages_add_up_to_the_tables(api, job, expected):
    lines = all_pages(api, f"{JOBS}/{job.id}/abundances", limit=97)
    assert_same_rows(pd.DataFrame(lines), expected.abundances)
    out = all_pages(api, f"{JOBS}/{job.id}/features", kept=False, limit=50)
    assert [one["reason"] for one in out] == expected.features.query("not kept")["reason"].tolist()
    (entry,) = all_pages(api, JOBS, metadata=f"study:{job.datasets[0]}")
    assert (entry["id"], entry["verdict"], entry["datasets"]) == (job.id, "good", job.datasets)


def test_what_the_plots_need(api, job, expected):
    feature_id = int(expected.abundances["feature_id"].iloc[7])
    values = pd.DataFrame(expect(api.get(f"{JOBS}/{job.id}/features/{feature_id}"))["values"])
    np.testing.assert_allclose(values["before"], expected.uncorrected.iloc[7, 1:])
    np.testing.assert_allclose(values["after"], expected.abundances.iloc[7, 1:])
    assert values["injection_order"].tolist() == expected.samples["injection_order"].tolist()
    problem(api.get(f"{JOBS}/{job.id}/features/999999"), 404, "feature_not_found")
    plots = expect(api.get(f"{JOBS}/{job.id}/correction"))
    assert len(plots["components"][1]["first"]) == len(plots["samples"]) == len(values)
    problem(api.get(f"{JOBS}/{job.id}/correction?polarity=negative"), 422, "unknown_polarity")
    assert_same_rows(result(api, job.alignments[0], "table"), expected.alignment.table)


@production_only
def test_exports(api, job, expected):
    def export(file_format):
        return io.BytesIO(api.get(f"{JOBS}/{job.id}/export?format={file_format}").content)

    assert len(pd.read_excel(export("xlsx"), sheet_name=None, engine="calamine")) == 4
    assert "dataMatrix.tsv" in zipfile.ZipFile(export("w4m")).namelist()
    assert_same_rows(peakbridge.load(export("peakbridge")).abundances, expected.abundances)
    book = api.get(f"/v1/alignments/{job.alignments[0]}/export?format=workbook").content
    values = pd.read_excel(io.BytesIO(book), engine="calamine")
    assert_same_rows(values, expected.alignment.table[list(values)])


def test_a_later_batch_outlives_the_job_that_it_is_based_on(api, client, datasets, study):
    rows = json.loads(sheet().to_json(orient="records"))
    body, key = {"datasets": datasets[:1], "sample_sheet": rows}, {"Idempotency-Key": datasets[0]}
    first, repeated = (expect(api.post(JOBS, json=body, headers=key), 202) for _ in range(2))
    assert repeated["id"] == first["id"]
    first = client.wait(client.harmonization(first["id"]))
    earlier = fetched(client, first)

    once_more = client.upload(study[0][0])
    later = client.harmonize([once_more, *datasets], based_on=first, sample_sheet=study[1])
    later = client.wait(later)
    client.delete_harmonization(first)
    assert later.datasets == datasets
    assert_delivered_stands(earlier, fetched(client, later))
    assert fetched(client, later)[2]["donor"].tolist() == sheet()["donor"].tolist()

    client.delete_harmonization(later)
    problem(api.get(f"{JOBS}/{later.id}/samples"), 404, "harmonization_not_found")
    problem(api.get(f"/v1/alignments/{later.alignments[0]}"), 404, "alignment_not_found")


@embedded_only
def test_the_decisions_on_an_alignment_are_used(api, client, datasets):
    alignment = aligned(api, datasets[:2], {})
    pair = result(api, alignment, "matches").loc[3, ["row_x", "row_y"]].astype(int).to_dict()
    client.decide(alignment, [{"action": "reject", **pair}])
    job = client.wait(client.harmonize([], {"correction": None}, based_on=alignment))
    features = client.result(job, "features")
    assert features.loc[features["row_1"] == pair["row_x"], "n_datasets"].tolist() == [1]
    problem(api.get(f"{JOBS}/{job.id}/correction"), 409, "not_corrected")


@pytest.mark.parametrize(
    ("changes", "status", "code"),
    [
        ({"datasets": []}, 422, "invalid_parameters"),
        ({"params": {"max_fdr": 0.1}}, 422, "invalid_parameters"),
        ({"sample_sheet": "sample,type\nnobody,QC\n"}, 422, "sample_sheet_mismatch"),
        ({"based_on": "nothing"}, 404, "harmonization_not_found"),
    ],
)
def test_what_cannot_run_is_refused_at_once(api, datasets, changes, status, code):
    problem(api.post(JOBS, json={"datasets": datasets, **changes}), status, code)


def test_the_command_writes_the_same_files_with_a_server(embedded, study, tmp_path):
    (*first, third), sheet_path = study
    sides = {"here": [], "there": ["--server", embedded.url]}
    for side, flags in sides.items():
        flags = [
            *flags,
            "--options",
            '{"rt_min": 1.5}',
            "--sample-sheet",
            str(sheet_path),
            "--out",
            str(tmp_path / side),
        ]
        assert main(["harmonize", *map(str, first), *flags]) == 0
        more = ["--based-on", str(tmp_path / side), "--format", "w4m,parquet"]
        assert main(["harmonize", str(first[0]), str(third), *flags, *more]) == 0
    here, there = ({p.name: p.read_bytes() for p in (tmp_path / side).iterdir()} for side in sides)
    documents = [json.loads(files.pop("result.json")) for files in (here, there)]
    assert [name for name in here | there if here.get(name) != there.get(name)] == []
    for field in ("params", "inputs", "quality", "steps", "stats", "warnings", "files"):
        assert documents[0][field] == documents[1][field]
    report = embedded.client.get(f"{JOBS}/{documents[1]['id']}/report")
    assert report.content == here["report.html"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_commands_sheet_reaches_an_earlier_alignment(
    embedded, study, tmp_path, monkeypatch, suffix
):
    monkeypatch.chdir(tmp_path)
    getattr(sheet(), {"csv": "to_csv", "xlsx": "to_excel"}[suffix])(f"sheet.{suffix}", index=False)
    flags = ["--server", embedded.url, "--out"]
    assert main(["align", *map(str, study[0][:2]), *flags, "aligned"]) == 0
    whole_job = ["harmonize", "--based-on", "aligned", "--sample-sheet", f"sheet.{suffix}"]
    assert main([*whole_job, *flags, "out"]) == 0
    assert pd.read_csv("out/samples.csv")["donor"].tolist() == sheet()["donor"].tolist()[:34]


def test_a_file_of_both_polarities(embedded):
    halves = zip(frames()[:2], frames(4)[:2], strict=True)
    files = [pd.concat([x.assign(polarity="+"), y.assign(polarity="-")]) for x, y in halves]
    with Client(embedded.url) as client:
        datasets = [client.upload(file, name=f"batch{n}") for n, file in enumerate(files, 1)]
        job = client.wait(client.harmonize(datasets, sample_sheet=sheet()))
        negative = client.result(job, "features", kept=True).query("polarity == 'negative'")
        lines = client.find_features(job.alignments[1], dataset=1).set_index("row")["feature_id"]
    assert job.verdict == "good"
    assert len(negative) > 100
    assert lines[negative["row_1"]].tolist() == negative["feature_id"].tolist()


@production_only
@pytest.mark.long
def test_three_real_batches(client):
    paths = [reference_path(f"data/tables/batch{number}.csv") for number in (1, 2, 3)]
    job = client.wait(client.harmonize(list(map(client.upload, paths))))
    values, _, samples = fetched(client, job)
    pools = values[samples.loc[samples["role"] == "qc", "sample"]]
    # Their files give no injection order, so the batches are levelled and keep their drift.
    assert [reason.code for reason in job.quality.reasons] == ["drift_not_corrected"]
    assert len(values) > 5000
    assert pools.shape[1] == 12
    assert (pools.std(axis=1) / pools.mean(axis=1)).median() < 0.1
