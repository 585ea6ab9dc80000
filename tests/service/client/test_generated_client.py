"""A client that openapi-python-client generates from the contract, against a real server."""

import io
import json
import re
import subprocess
import sys
from importlib import import_module

import httpx
import pandas as pd
import pytest

from tests.service.calls import CLASSIC, expect, problem, result
from tests.support.contract import CONTRACT

pytestmark = pytest.mark.long

SCHEMAS = CONTRACT["components"]["schemas"]
OPERATIONS = {
    one["operationId"]: one for path in CONTRACT["paths"].values() for one in path.values()
}


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """Imports a module of the client by its name."""
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_text(json.dumps(CONTRACT))
    (folder / "config.json").write_text('{"post_hooks": []}')
    options = "--path=openapi.json --config=config.json --meta=none --output-path=generated_client"
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"]
    done = subprocess.run([*command, *options.split()], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield lambda name: import_module(f"generated_client.{name}")


@pytest.fixture(scope="module")
def call(generated, embedded):
    client = generated("client").Client(embedded.url, raise_on_unexpected_status=True)

    def call(operation, *arguments, **named):
        module = generated(f"api.{OPERATIONS[operation]['tags'][0]}.{operation}")
        answer = module.sync_detailed(*arguments, client=client, **named)
        assert answer.status_code < 300, answer.content
        return answer.parsed

    with client.set_httpx_client(httpx.Client(base_url=embedded.url, timeout=150, trust_env=False)):
        yield call


@pytest.fixture(scope="module")
def models(generated):
    return generated("models")


@pytest.fixture(scope="module")
def datasets(call, models, generated, pair_files):
    files = [generated("types").File(io.BytesIO(one), "batch.csv") for one in pair_files]
    return [call("create_dataset", body=models.BodyCreateDataset(file=file)).id for file in files]


def test_every_operation_is_generated(generated):
    for name, operation in OPERATIONS.items():
        assert generated(f"api.{operation['tags'][0]}.{name}").sync_detailed


def test_the_main_job_runs_from_upload_to_download(call, models, datasets, embedded, pair_files):
    request = models.AlignmentRequest(datasets=datasets, params=models.AutoParams(max_fdr=0.02))
    job = call("get_alignment", call("create_alignment", body=request).id, wait=120)
    assert (job.status, job.quality.verdict, job.params["max_fdr"]) == ("succeeded", "good", 0.02)

    expected = result(embedded.client, job.id, "matches")
    matches = pd.read_csv(call("download_matches", job.id).payload)
    assert matches["row_y"].tolist() == expected["row_y"].tolist()
    assert [pair.row_y for pair in call("list_matches", job.id, limit=3).items] == [
        *matches["row_y"][:3]
    ]
    table = call("download_table", job.id, format_=models.DownloadTableFormat.PARQUET)
    assert pd.read_parquet(table.payload).equals(result(embedded.client, job.id, "table"))
    assert call("get_file", datasets[0]) == pair_files[0]
    plot = call("get_plot", job.id, models.GetPlotPlotName("rt-curve"))
    assert b"<svg" in plot.payload.read()
    assert call("get_model", job.id).to_dict() == expect(
        embedded.client.get(f"/v1/alignments/{job.id}/model")
    )
    for operation in ("list_pairs", "list_anchors", "list_unmatched", "get_table"):
        assert call(operation, job.id).items

    changed = models.AlignmentRequest(based_on=job.id, params=models.AutoParams(carry_names=True))
    assert call("create_alignment", body=changed).params["max_fdr"] == 0.02


def test_parameters_that_are_left_alone_work(call, models, datasets):
    request = models.AlignmentRequest(datasets=datasets, params=models.ClassicParams())
    assert call("create_alignment", body=request, wait=120).params["method"] == "classic"
    request = models.AnalysisRequest(dataset=datasets[0], params=models.QualityParams())
    analysis = call("create_analysis", body=request, wait=120)
    assert "passed" in pd.read_csv(call("download_analysis_results", analysis.id).payload)


def documented_defaults(name):
    said = {
        field: re.search(r"Default: `(.*)`\.$", schema.get("description", ""))
        for field, schema in SCHEMAS[name]["properties"].items()
    }
    return {field: json.loads(found[1]) for field, found in said.items() if found}


@pytest.mark.parametrize(
    ("name", "kind"),
    [("QualityParams", {"operation": "quality"}), ("AutoParams", {}), ("ClassicParams", CLASSIC)],
)
def test_the_documented_defaults_mean_what_leaving_them_out_does(embedded, datasets, name, kind):
    route, source = (
        ("analyses", {"dataset": datasets[0]})
        if "operation" in kind
        else ("alignments", {"datasets": datasets})
    )
    assert len(documented_defaults(name)) > 2
    plain, spelt_out = (
        expect(
            embedded.client.post(f"/v1/{route}?wait=120", json={**source, "params": params}), 202
        )
        for params in (kind, kind | documented_defaults(name))
    )
    assert spelt_out["status"] == "succeeded"
    assert (spelt_out["params"], spelt_out["stats"]) == (plain["params"], plain["stats"])


def test_whatever_shares_an_answer_with_json_has_a_download_of_its_own():
    for path, operations in CONTRACT["paths"].items():
        content = operations.get("get", {}).get("responses", {}).get("200", {}).get("content", {})
        if "application/json" in content and len(content) > 1:
            download = CONTRACT["paths"][f"{path}/download"]["get"]["responses"]["200"]
            assert list(download["content"]) == ["application/octet-stream"]


def test_a_download_takes_its_tables_filters_and_no_paging(api, alignment):
    path, query = f"/v1/alignments/{alignment}/pairs", "format=tsv&label=conflict&min_mz=200"
    file, same = api.get(f"{path}/download?{query}"), api.get(f"{path}?{query}")
    assert (file.status_code, file.content) == (200, same.content)
    assert file.headers["content-type"] == "application/octet-stream"
    assert file.headers["content-disposition"] == same.headers["content-disposition"]
    problem(api.get(f"{path}/download?limit=5"), 422, "invalid_request")
    assert "swap them" in expect(api.get(f"{path}/download?min_mz=3&max_mz=2"), 422)["detail"]
