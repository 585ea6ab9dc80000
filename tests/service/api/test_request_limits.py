"""Bounds on bodies, on what parameters may cost, and on the queue."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from peakbridge_service.api.inputs.bodies import MAX_JSON_DEPTH
from tests.service.api_keys import bearer, new_key
from tests.service.calls import (
    CLASSIC,
    expect,
    finished,
    post_table,
    problem,
    simulated_files,
    submit,
    upload_all,
)

AS_JSON = {"Content-Type": "application/json"}


def nested(depth):
    return '{"a":' * depth + "1" + "}" * depth


@pytest.mark.parametrize("declared", [True, False], ids=["with a length", "chunked"])
@pytest.mark.parametrize("media_type", ["application/json", "multipart/form-data; boundary=x"])
def test_a_json_route_refuses_a_large_body_whatever_it_claims_to_be(embedded, declared, media_type):
    pieces = [b" " * 2**20] * 9
    content = b"".join(pieces) if declared else iter(pieces)
    headers = {"Content-Type": media_type}
    refusal = embedded.client.post("/v1/alignments", content=content, headers=headers)
    assert "PEAKBRIDGE_MAX_JSON_BYTES" in problem(refusal, 413, "body_too_large")["detail"]


def test_uploads_have_a_bound_of_their_own(open_app, pair_files):
    api = open_app(max_json_bytes=100, limits={"max_file_bytes": 2**20})
    expect(post_table(api, pair_files[0]), 201)
    refusal = problem(post_table(api, b"0" * 3 * 2**20), 413, "body_too_large")
    assert "PEAKBRIDGE_LIMITS__MAX_FILE_BYTES" in refusal["detail"]


@pytest.mark.parametrize("text", [nested(MAX_JSON_DEPTH + 1), "[" * 100_000], ids=["just", "far"])
def test_deep_json_is_refused_in_a_body_and_in_a_form(embedded, pair_files, text):
    api = embedded.client
    problem(api.post("/v1/alignments", content=text, headers=AS_JSON), 422, "json_too_deep")
    problem(post_table(api, pair_files[0], metadata=text), 422, "json_too_deep")


def test_brackets_in_strings_are_not_depth(embedded, pair_files):
    metadata = {"a": json.loads(nested(MAX_JSON_DEPTH - 1)), "b\\": '"[{' * 100}
    stored = expect(post_table(embedded.client, pair_files[0], metadata=metadata), 201)
    assert stored["metadata"] == metadata


def test_a_huge_grid_is_refused_before_it_is_queued(api, pair):
    grid = {weight: list(range(1, 91)) for weight in "ABC"}
    body = {"datasets": pair, "params": CLASSIC | {"weight_search": grid}}
    refusal = problem(api.post("/v1/alignments", json=body), 422, "invalid_parameters")
    assert "10,000" in refusal["detail"]


def test_a_gap_that_makes_millions_of_pairs_fails_on_the_first_attempt(embedded):
    api = embedded.client
    datasets = upload_all(api, simulated_files(features=25_000, samples=1))
    job = finished(api, submit(api, datasets, CLASSIC | {"grouping": {"binGap": 5}}), "failed")
    assert (job["error"]["code"], job["attempts"]) == ("too_many_pairs", 1)


def test_each_project_has_a_bounded_queue(open_app, database, empty_settings, redis, pair_files):
    location = empty_settings.model_dump(include={"data_dir", "database_url"})
    api = open_app(**location, broker_url=redis.new_database(), max_queued_jobs=3)  # No worker.

    def submit_many(project):
        api.headers.update(bearer(new_key(empty_settings, project)))
        body = {"datasets": upload_all(api, pair_files)}
        with ThreadPoolExecutor(8) as pool:
            answers = pool.map(lambda _: api.post("/v1/alignments", json=body), range(8))
        return body, sorted(answers, key=lambda answer: answer.status_code)

    for project in ("first", "second"):
        body, answers = submit_many(project)
        assert [answer.status_code for answer in answers] == [202] * 3 + [429] * 5
    problem(answers[-1], 429, "too_many_jobs")
    assert int(answers[-1].headers["Retry-After"]) > 0
    expect(api.post(f"{answers[0].headers['Location']}/cancel"))
    expect(api.post("/v1/alignments", json=body), 202)
