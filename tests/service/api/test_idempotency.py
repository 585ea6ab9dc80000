"""`Idempotency-Key`."""

import hashlib
import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from peakbridge_service.store.schema.idempotency import idempotency_keys
from tests.service.api_keys import bearer, new_key
from tests.service.calls import CLASSIC, all_pages, expect, problem


@pytest.fixture
def once():
    return {"Idempotency-Key": str(uuid.uuid4())}


def send_table(api, content, headers, **form):
    return api.post("/v1/datasets", files={"file": ("a.csv", content)}, data=form, headers=headers)


@pytest.mark.parametrize(("collection", "status"), [("datasets", 201), ("alignments", 202)])
def test_racing_and_later_repeats_create_one_thing(api, pair, pair_files, once, collection, status):
    tag = once["Idempotency-Key"]

    def send(_):
        if collection == "datasets":
            return send_table(api, pair_files[0], once, metadata=f'{{"tag": "{tag}"}}')
        body = {"datasets": pair, "params": CLASSIC, "metadata": {"tag": tag}}
        return api.post("/v1/alignments", json=body, headers=once)

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(send, range(6)))
    (created,) = all_pages(api, f"/v1/{collection}", metadata=f"tag:{tag}")
    assert {expect(answer, status)["id"] for answer in answers} == {created["id"]}
    assert {a.headers["Location"] for a in answers} == {f"/v1/{collection}/{created['id']}"}


def test_a_key_cannot_serve_another_request(api, pair, pair_files, once):
    expect(send_table(api, pair_files[0], once), 201)
    for other in (
        send_table(api, pair_files[1], once),
        send_table(api, pair_files[0], once, name="other"),
        api.post("/v1/alignments", json={"datasets": pair}, headers=once),
    ):
        problem(other, 422, "idempotency_key_reused")


def test_the_order_of_json_members_does_not_matter(api, pair, once):
    path = f"/v1/datasets/{pair[0]}/reread"
    first = api.post(path, json={"name": "again", "options": {}}, headers=once)
    second = api.post(path, json={"options": {}, "name": "again"}, headers=once)
    assert expect(first, 201) == expect(second, 201)


def test_a_field_that_is_empty_or_null_is_one_that_is_not_set(api, pair, pair_files, once):
    unset = ({}, {"params": {}}, {"params": None, "based_on": None, "metadata": {}})
    answers = [
        api.post("/v1/alignments", json={"datasets": pair, **u}, headers=once) for u in unset
    ]
    assert len({expect(answer, 202)["id"] for answer in answers}) == 1
    other = api.post(
        "/v1/alignments", json={"datasets": pair, "metadata": {"a": None}}, headers=once
    )
    problem(other, 422, "idempotency_key_reused")


def test_json_in_a_form_counts_by_its_meaning(api, pair_files, once):
    first = send_table(api, pair_files[0], once, options='{"rt_max": 30, "rt_unit": "minutes"}')
    same = '{"rt_unit":"minutes","rt_max":30.0}'
    files = {"file": ("a.csv", pair_files[0]), "options": ("options.json", same)}
    for repeat in (
        send_table(api, pair_files[0], once, options=same, metadata="{}", name=""),
        api.post("/v1/datasets", files=files, headers=once),
    ):
        assert expect(repeat, 201) == expect(first, 201)
    for other in ('{"rt_max": 31, "rt_unit": "minutes"}', "{"):
        expect(send_table(api, pair_files[0], once, options=other), 422)


def test_a_key_that_the_first_release_recorded_still_holds(deployment, pair, once):
    body = {"datasets": pair, "params": CLASSIC, "metadata": {}}
    first = expect(deployment.client.post("/v1/alignments", json=body, headers=once), 202)
    as_then = hashlib.sha256(json.dumps(["/v1/alignments", body], sort_keys=True).encode())
    recording = idempotency_keys.update().where(idempotency_keys.c.job_id == first["id"])
    with deployment.database.write() as connection:
        connection.execute(recording.values(fingerprint=as_then.hexdigest()))
    repeat = deployment.client.post("/v1/alignments", json=body, headers=once)
    assert expect(repeat, 202)["id"] == first["id"]


def test_a_refusal_or_a_deletion_frees_the_key(api, pair_files, once):
    expect(send_table(api, b"no table", once), 422)
    first = send_table(api, pair_files[0], once)
    assert api.delete(first.headers["Location"]).status_code == 204
    assert expect(send_table(api, pair_files[1], once), 201)["id"] != first.json()["id"]


def test_projects_do_not_share_keys(open_app, pair_files, once):
    api = open_app()
    keys = [new_key(api.app.state.service.settings, project) for project in ("a", "b")]
    ids = {expect(send_table(api, pair_files[0], once | bearer(key)), 201)["id"] for key in keys}
    assert len(ids) == 2
