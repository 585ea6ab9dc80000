"""The OpenAPI contract and its page."""

import json
import re

import pytest
from jsonschema import Draft202012Validator

from peakbridge_service.api import examples
from peakbridge_service.api.contract import contract_text
from tests.service.calls import expect, post_table, problem, upload_all
from tests.support.contract import CONTRACT


@pytest.fixture(scope="module")
def contract():
    return json.loads(contract_text())


def check(schema, instance, contract=CONTRACT):
    Draft202012Validator({**schema, "components": contract["components"]}).validate(instance)


def examples_in(part):
    """Every example with its schema, whether in a body, a parameter or a schema itself."""
    if isinstance(part, dict):
        several = part.get("examples", [])
        values = (
            [one["value"] for one in several.values()] if "schema" in part and several else several
        )
        for value in [*values, *([part["example"]] if "example" in part else [])]:
            yield part.get("schema", part), value
    if isinstance(part, dict | list):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from examples_in(inner)


def test_the_committed_contract_is_current(contract):
    cure = "run: python -m peakbridge_service.api.contract > openapi/openapi.json"
    assert contract == CONTRACT, cure


def test_every_example_fits_its_schema(contract):
    shown = list(examples_in(contract))
    values = [value for _, value in shown]
    assert examples.DATASET["id"] in [
        value.get("id") for value in values if isinstance(value, dict)
    ]
    assert {"based_on": examples.ALIGNMENT_ID} in values
    for schema, value in shown:
        check(schema, value, contract)


def test_what_is_stored_always_has_an_id_and_a_dry_run_has_none(contract, embedded, pair_files):
    for name in ("DatasetDocument", "AlignmentDocument", "HarmonizationEntry", "AnalysisDocument"):
        schema = contract["components"]["schemas"][name]
        assert {"id", "created_at"} <= set(schema["required"])
        assert schema["properties"]["id"]["type"] == "string"
    answers = contract["paths"]["/v1/datasets"]["post"]["responses"]
    for status, dry_run in ((200, True), (201, False)):
        body = expect(
            post_table(embedded.client, pair_files[0], query={"dry_run": dry_run}), status
        )
        check(answers[str(status)]["content"]["application/json"]["schema"], body, contract)


def test_the_contract_names_its_server_and_each_operation_its_security(contract):
    assert [server["url"] for server in contract["servers"]] == ["/"]
    security = {
        path: operation["security"]
        for path, operations in contract["paths"].items()
        for operation in operations.values()
    }
    assert {path for path, schemes in security.items() if not schemes} == {"/healthz", "/readyz"}


@pytest.mark.parametrize("name", ["", "/matches", "/anchors", "/unmatched", "/table", "/model"])
def test_real_responses_fit_their_schemas(api, alignment, name):
    success = CONTRACT["paths"][f"/v1/alignments/{{alignment_id}}{name}"]["get"]["responses"]["200"]
    body = expect(api.get(f"/v1/alignments/{alignment}{name}"))
    check(success["content"]["application/json"]["schema"], body)


def test_the_examples_of_requests_are_accepted(open_app, pair_files):
    api = open_app()
    ids = dict(
        zip(examples.DATASET_IDS, upload_all(api, [*pair_files, pair_files[0]]), strict=True)
    )
    for example in examples.ALIGNMENT_REQUESTS.values():
        text = re.sub("[0-9a-f]{32}", lambda found: ids[found[0]], json.dumps(example["value"]))
        job = expect(api.post("/v1/alignments", json=json.loads(text), params={"wait": 120}), 202)
        assert job["status"] == "succeeded", job["error"]
        ids[examples.ALIGNMENT_ID] = job["id"]


def test_the_docs_page_loads_nothing_from_outside(embedded):
    page = embedded.client.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2
    for asset in assets:
        assert re.match("/[^/]", asset)
        assert embedded.client.get(asset).status_code == 200


def test_errors_outside_the_routes_are_problem_documents_too(embedded):
    api = embedded.client
    problem(api.get("/v2/anything"), 404, "not_found")
    problem(api.put("/v1/alignments"), 405, "method_not_allowed")
    as_json = {"content-type": "application/json"}
    broken = api.post("/v1/alignments", content="{", headers=as_json)
    assert "not valid JSON" in problem(broken, 422, "invalid_request")["detail"]
    as_form = api.post("/v1/alignments", data={"datasets": "a"})
    assert "Content-Type" in problem(as_form, 422, "invalid_request")["detail"]


@pytest.mark.parametrize(
    ("query", "cure"),
    [
        ("?metadata=order=A-17", "KEY:VALUE"),
        ("/{id}/matches?min_probability=95", "less than or equal to 1"),
        ("/{id}/matches?min_mz=300&max_mz=200", "swap them"),
        ("/{id}/matches?cursor=next", "the `next` of the page before"),
    ],
)
def test_a_slip_in_a_query_is_refused_rather_than_finding_nothing(api, alignment, query, cure):
    response = api.get("/v1/alignments" + query.format(id=alignment))
    assert cure in problem(response, 422, "invalid_request")["detail"]


@pytest.mark.parametrize("sent", [{"data": {"file": "x.csv"}}, {"content": "mz,rt"}])
def test_a_table_that_is_not_sent_as_a_file_gets_the_cure(embedded, sent):
    response = embedded.client.post("/v1/datasets", **sent)
    assert "-F file=@PATH" in problem(response, 422, "invalid_request")["detail"]


def test_null_stands_for_a_field_that_is_not_set(api, pair):
    body = {"datasets": pair, "params": None, "metadata": None}
    assert expect(api.post("/v1/alignments", json=body), 202)["params"]["method"] == "auto"
    problem(api.post("/v1/alignments", json=body | {"parms": None}), 422, "invalid_request")
