"""The OpenAPI contract and its page."""

import json
import re

import pytest
from jsonschema import Draft202012Validator

from peakbridge_service.api import examples
from peakbridge_service.api.contract import contract_text
from tests.service.calls import expect, problem, upload_all
from tests.support.contract import CONTRACT


def check(schema, instance):
    Draft202012Validator({**schema, "components": CONTRACT["components"]}).validate(instance)


def test_the_committed_contract_is_current():
    cure = "run: python -m peakbridge_service.api.contract > openapi/openapi.json"
    assert json.loads(contract_text()) == CONTRACT, cure


def test_the_examples_of_responses_fit_their_schemas():
    shown = [
        content
        for operations in CONTRACT["paths"].values()
        for operation in operations.values()
        for response in operation["responses"].values()
        for content in response.get("content", {}).values()
        if "example" in content
    ]
    assert shown
    for content in shown:
        check(content["schema"], content["example"])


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
