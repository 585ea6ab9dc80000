"""Every operation of the contract, tried without a key, with another project's, and read-only.

A new route is walked with no change here, unless it brings a new kind of id, or a body that has no
example: then the walk fails until `owned` makes such a thing, or the route gets an example.
"""

import json
import re
from collections import namedtuple

import httpx
import pytest

from peakbridge_service.api import examples
from tests.service.api_keys import bearer, new_key
from tests.service.calls import aligned, expect, problem, upload_all
from tests.service.deployment import Deployment
from tests.support.contract import CONTRACT

OPEN_PATHS = {"/healthz", "/readyz"}
ONLY_CALCULATING = re.compile(r"/v1/chemistry/.*|.*/project")
TARGET = "http://127.0.0.1:9"
"""Allowed for webhooks. No job of their project ends while they exist, so nothing is sent."""

WITHIN_AN_ALIGNMENT = {"plot_name": "rt-curve", "decision_id": 1, "dataset": 1, "row": 1}
WITHIN_A_HARMONIZATION = {"feature_id": 1}
EXAMPLE_DATASET = "|".join(examples.DATASET_IDS)
Operation = namedtuple("Operation", "method path spec")
GUARDED = [
    Operation(method.upper(), path, spec)
    for path, operations in CONTRACT["paths"].items()
    for method, spec in operations.items()
    if path not in OPEN_PATHS
]


def each(operations):
    names = [f"{operation.method} {operation.path}" for operation in operations]
    return pytest.mark.parametrize("operation", operations, ids=names)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("keyed"), webhook_allow=TARGET) as deployment:
        deployment.serve_in_thread()
        yield deployment


@pytest.fixture(scope="module")
def clients(server):
    keys = {
        "owner": new_key(server.settings, "ours"),
        "reader": new_key(server.settings, "ours", read_only=True),
        "foreigner": new_key(server.settings, "theirs"),
    }
    clients = {
        name: httpx.Client(base_url=server.url, headers=bearer(key), timeout=150, trust_env=False)
        for name, key in keys.items()
    }
    yield clients
    for client in clients.values():
        client.close()


@pytest.fixture(scope="module")
def owned(clients, pair_files):
    """One thing of the owner's for each path parameter of the contract."""
    owner = clients["owner"]
    datasets = upload_all(owner, pair_files)
    check = {"dataset": datasets[0], "params": {"operation": "quality"}}
    analysis = expect(owner.post("/v1/analyses", json=check, params={"wait": 120}), 202)
    whole_job = owner.post("/v1/harmonizations", json={"datasets": datasets}, params={"wait": 120})
    first = {"name": "Ours", "harmonization": expect(whole_job, 202)["id"]}
    return {
        "study_id": expect(owner.post("/v1/studies", json=first), 201)["id"],
        "harmonization_id": expect(whole_job, 202)["id"],
        "analysis_id": analysis["id"],
        "dataset_id": datasets[0],
        "alignment_id": aligned(owner, datasets, {}),
        "webhook_id": expect(owner.post("/v1/webhooks", json={"url": TARGET}), 201)["id"],
    }


@pytest.fixture(scope="module")
def call(owned, pair_files):
    """Sends a well-formed request for an operation, aimed at the owner's things."""

    def call(client, operation, body=None, **request):
        content = operation.spec.get("requestBody", {}).get("content", {})
        if "multipart/form-data" in content:
            request["files"] = {"file": ("table.csv", pair_files[0])}
        elif content:
            text = json.dumps(example_bodies(operation)[0] if body is None else body)
            text = text.replace(examples.ALIGNMENT_ID, owned["alignment_id"])
            request["json"] = json.loads(re.sub(EXAMPLE_DATASET, owned["dataset_id"], text))
        path = operation.path.format(**owned, **WITHIN_AN_ALIGNMENT, **WITHIN_A_HARMONIZATION)
        return client.request(operation.method, path, **request)

    return call


def example_bodies(operation):
    """The route's examples, or else one made from the examples of its required fields."""
    media = operation.spec.get("requestBody", {}).get("content", {}).get("application/json")
    if media is None:
        return []
    if "examples" in media:
        return [example["value"] for example in media["examples"].values()]
    model = media["schema"].get("anyOf", [media["schema"]])[0]  # The body may be optional.
    schema = CONTRACT["components"]["schemas"][model["$ref"].split("/")[-1]]
    fields = {name: schema["properties"][name] for name in schema.get("required", [])}
    return schema.get("examples") or [{n: field["examples"][0] for n, field in fields.items()}]


def bodies_with_ids(operation):
    ids = f"{EXAMPLE_DATASET}|{examples.ALIGNMENT_ID}"
    return [body for body in example_bodies(operation) if re.search(ids, json.dumps(body))]


@each(GUARDED)
def test_nothing_is_answered_without_a_valid_key(server, call, operation):
    refusal = call(server.client, operation)
    problem(refusal, 401, "missing_key")
    assert refusal.headers["WWW-Authenticate"] == "Bearer"
    problem(call(server.client, operation, headers=bearer("pbk_guess")), 401, "invalid_key")
    assert "401" in operation.spec["responses"]


@each([operation for operation in GUARDED if "{" in operation.path])
def test_another_projects_id_in_a_path_is_unknown(clients, owned, call, operation):
    parameter = re.search(r"\{(\w+)\}", operation.path)[1]
    problem(call(clients["foreigner"], operation), 404, parameter.replace("_id", "_not_found"))
    thing = operation.path.partition("}")[0] + "}"
    expect(clients["owner"].get(thing.format(**owned)))


@each([operation for operation in GUARDED if bodies_with_ids(operation)])
def test_another_projects_id_in_a_body_is_unknown(clients, call, operation):
    for body in bodies_with_ids(operation):
        assert expect(call(clients["foreigner"], operation, body), 404)["code"].endswith("_found")


@each([op for op in GUARDED if op.method == "GET" and "{" not in op.path])
def test_listings_show_nothing_of_another_project(clients, owned, call, operation):
    shown = call(clients["foreigner"], operation)
    assert shown.status_code in (200, 422)
    assert not any(identifier in shown.text for identifier in owned.values())


@each(GUARDED)
def test_a_read_only_key_reads_and_changes_nothing(clients, call, operation):
    answer = call(clients["reader"], operation)
    reads = operation.method == "GET" or ONLY_CALCULATING.fullmatch(operation.path)
    if reads and not operation.path.startswith("/v1/webhooks"):
        assert answer.status_code not in (401, 403, 404, 500), answer.text
    else:
        problem(answer, 403, "read_only_key")


@each([op for op in GUARDED if op.spec["responses"].keys() & {"201", "202"}])
def test_what_creates_takes_an_idempotency_key(operation):
    assert "Idempotency-Key" in [one["name"] for one in operation.spec.get("parameters", [])]


@pytest.mark.parametrize("path", [*sorted(OPEN_PATHS), "/docs", "/openapi.json"])
def test_health_and_docs_need_no_key_from_any_host(server, clients, path):
    assert server.client.get(path, headers={"Host": "peakbridge.example.org"}).status_code == 200
