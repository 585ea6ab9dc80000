"""The Python client, and `peakbridge align --server`."""

import io
import json
import os

import httpx
import pandas as pd
import pytest

import peakbridge
from peakbridge.analysis import QualityParams, analyze, table_frame
from peakbridge.review import Decision, apply_decisions
from peakbridge.simulate import simulate
from peakbridge_service.cli import main
from peakbridge_service.client import ApiError, Client, ClientError, JobFailedError
from tests.service.api_keys import new_key
from tests.service.calls import CLASSIC, all_pages, assert_same_rows
from tests.service.deployment import Deployment
from tests.support.crowded import AS_WRITTEN, crowded_files, crowded_tables, match_and_rival, on
from tests.support.servers import HOST, free_port


@pytest.fixture(scope="module")
def simulation():
    return simulate({"features": 800})


@pytest.fixture
def client(embedded):
    with Client(embedded.url) as client:
        yield client


@pytest.fixture(scope="module")
def without_workers(tmp_path_factory, redis):
    """A server whose jobs stay queued, and a key to it."""
    settings = {"broker_url": redis.new_database(), "max_queued_jobs": 1}
    with Deployment(tmp_path_factory.mktemp("idle"), **settings) as deployment:
        deployment.serve_in_thread()
        yield deployment.url, new_key(deployment.settings, "lab")


def sabotage(monkeypatch, *faults):
    """The next requests reach the server, but each fault spoils one answer on its way back."""
    handle, waiting = httpx.HTTPTransport.handle_request, list(faults)

    def spoiled(transport, request):
        response = handle(transport, request)
        if not waiting:
            return response
        response.read()
        return waiting.pop(0)(response)

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", spoiled)


def lost(_):
    raise httpx.ReadError("the connection broke")


def cut_short(response):
    def pieces():
        yield response.content * 2
        lost(response)

    return httpx.Response(200, content=pieces())


def test_frames_go_in_and_the_librarys_results_come_out(client, simulation):
    params = peakbridge.ClassicParams(min_datasets=1)
    datasets = [client.upload(table, name=f"t{n}") for n, table in enumerate(simulation.tables)]
    seen = []
    job = client.wait(client.submit(datasets, params), progress=lambda *step: seen.append(step))

    tables = [peakbridge.read_table(t, name=f"t{n}") for n, t in enumerate(simulation.tables)]
    expected = peakbridge.align(tables, params)
    assert seen[-1] == ("done", 1)
    assert client.alignment(job.id) == job
    assert client.dataset(datasets[0].id) == datasets[0]
    assert_same_rows(client.result(job, "table"), expected.table)
    assert client.result(job, "matches", min_score=0.9)["score"].min() >= 0.9

    changed = client.wait(client.submit([], {"min_datasets": 2}, based_on=job))
    assert len(client.result(changed, "table")) == len(expected.matches)
    for alignment in (changed, job, job):
        client.delete_alignment(alignment)
    client.delete_dataset(datasets[0])
    with pytest.raises(ApiError) as refusal:
        client.dataset(datasets[0])
    assert (refusal.value.status, refusal.value.code) == (404, "dataset_not_found")


def test_a_review_reaches_the_analysis_of_the_merged_table(client):
    frames = [pd.read_csv(io.BytesIO(file)) for file in crowded_files(2)]
    datasets = [client.upload(f, AS_WRITTEN, name=f"batch{n}") for n, f in enumerate(frames, 1)]
    job = client.wait(client.submit(datasets))
    conflicts = client.conflicts(job, limit=7)
    assert [one["conflict"] for one in conflicts] == list(range(1, len(conflicts) + 1))
    assert len(conflicts) > 7

    computed = peakbridge.align(crowded_tables(2))
    match, rival = match_and_rival(computed.pairs)
    kept = [on(rival), on(computed.matches.query("subgroup == 0").iloc[0], "reject")]
    client.decide(job, [Decision(**decision) for decision in kept])
    (mistake,) = client.decide(job.id, [on(match)])
    client.undo(job, mistake["id"])
    assert [one["state"] for one in client.decisions(job)] == ["holds", "holds", "undone"]

    analysis = client.wait(client.analyze(QualityParams(), alignment=job))
    expected = analyze(apply_decisions(computed, kept), QualityParams())
    assert len(expected.results) < len(computed.table)
    assert client.analysis(analysis.id) == analysis
    assert_same_rows(client.result(analysis, "results"), expected.results)
    filtered = client.dataset(analysis.new_dataset)
    assert_same_rows(client.result(filtered, "table"), table_frame(expected.table))
    client.delete_analysis(analysis)
    with pytest.raises(ApiError, match="no analysis"):
        client.wait(analysis)


def test_a_file_name_need_not_be_utf8(client, simulation, tmp_path):
    path = simulation.write(tmp_path)[0].rename(tmp_path / os.fsdecode(b"M\xfcller.csv"))
    assert client.upload(path).name == peakbridge.read_table(path).name == "M\ufffdller"


@pytest.mark.parametrize("index", ["row numbers", "keys", "mz", "mz and rt"])
def test_a_frames_index_is_read_as_the_library_reads_it(client, simulation, index):
    table = simulation.tables[0]
    frame = {
        "row numbers": table.iloc[5:],
        "keys": table.rename(index="FT{:04}".format),
        "mz": table.set_index("mz", drop=False),
        "mz and rt": table.set_index(["mz", "rt"]),
    }[index]
    served, local = client.upload(frame), peakbridge.read_table(frame).summary
    assert (served.columns, served.preview) == (local.columns, local.preview)


def test_lost_answers_create_nothing_twice(client, embedded, simulation, tmp_path, monkeypatch):
    path = simulation.write(tmp_path)[0]
    sabotage(monkeypatch, lost, lambda _: httpx.Response(502))
    dataset = client.upload(path, metadata={"folder": str(tmp_path)})
    (stored,) = all_pages(embedded.client, "/v1/datasets", metadata=f"folder:{tmp_path}")
    assert stored["id"] == dataset.id


def test_a_download_is_whole_or_absent(client, embedded, simulation, tmp_path, monkeypatch):
    job = client.wait(client.submit([client.upload(table) for table in simulation.tables], CLASSIC))
    whole = embedded.client.get(f"/v1/alignments/{job.id}/matches?format=csv").content
    sabotage(monkeypatch, cut_short, cut_short)
    with Client(embedded.url, retry_seconds=0) as impatient, pytest.raises(ClientError):
        impatient.download(job, "matches", tmp_path / "first.csv", format="csv")
    client.download(job, "matches", tmp_path / "second.csv", format="csv")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"second.csv": whole}


def test_waiting_can_time_out_and_a_full_queue_is_reported(without_workers, simulation):
    with Client(*without_workers, retry_seconds=1) as client:
        datasets = [client.upload(table) for table in simulation.tables]
        job = client.submit(datasets)
        with pytest.raises(TimeoutError, match="still queued"):
            client.wait(job, timeout=0.05)
        with pytest.raises(ApiError, match="queued or running"):
            client.submit(datasets)
        assert client.cancel(job).status == "cancelled"
        with pytest.raises(JobFailedError, match="cancelled"):
            client.wait(job)


@pytest.mark.parametrize(
    ("deployment", "params"),
    [("embedded", json.dumps(CLASSIC)), ("production", "{}")],
    indirect=["deployment"],
    scope="session",
)
def test_the_command_writes_the_same_files_with_a_server(deployment, simulation, tmp_path, params):
    command = ["align", *map(str, simulation.write(tmp_path)), "--params", params, "--out"]
    assert main([*command, str(tmp_path / "here")]) == 0
    assert main([*command, str(tmp_path / "there"), "--server", deployment.url]) == 0
    here, there = (
        {path.name: path.read_bytes() for path in (tmp_path / side).iterdir()}
        for side in ("here", "there")
    )
    documents = [json.loads(files.pop("result.json")) for files in (here, there)]
    assert [name for name in here | there if here.get(name) != there.get(name)] == []
    for field in ("params", "inputs", "quality", "stats"):
        assert documents[0][field] == documents[1][field]


@pytest.mark.parametrize(
    ("params", "files"),
    [
        ('{"landmarks": [{"row_x": 99999, "row_y": 1}]}', []),
        ('{"min_datasets": 3}', []),
        (json.dumps(CLASSIC), ["result.json"]),
    ],
)
def test_the_command_fails_alike_with_a_server(embedded, simulation, tmp_path, params, files):
    x, y = simulation.write(tmp_path)
    pd.read_csv(y).eval("mz = mz + 5000").to_csv(y, index=False)
    command = ["align", str(x), str(y), "--params", params, "--out"]
    for side, flags in (("here", []), ("there", ["--server", embedded.url])):
        assert main([*command, str(tmp_path / side), *flags]) == 2
        assert [path.name for path in (tmp_path / side).iterdir()] == files


def test_the_command_tells_bad_input_from_trouble(
    without_workers, simulation, tmp_path, monkeypatch, capsys
):
    url, key = without_workers
    (tmp_path / "bad.csv").write_text("no,table\n")

    def run(server):
        tables = [str(simulation.write(tmp_path)[0]), str(tmp_path / "bad.csv")]
        status = main(["align", *tables, "--out", str(tmp_path / "out"), "--server", server])
        (line,) = capsys.readouterr().err.splitlines()
        return status, line

    monkeypatch.delenv("PEAKBRIDGE_API_KEY", raising=False)
    for server, expected, cause in (
        (url, 1, "PEAKBRIDGE_API_KEY"),
        (f"http://{HOST}:{free_port()}", 1, "Cannot reach"),
        (f"{url}/elsewhere", 1, "no such route"),
        ("no-scheme", 2, "must look like"),
    ):
        status, line = run(server)
        assert (status, cause in line) == (expected, True), line
    monkeypatch.setenv("PEAKBRIDGE_API_KEY", key)
    status, line = run(f"{url}/v1/")
    assert (status, "bad.csv" in line) == (2, True), line
