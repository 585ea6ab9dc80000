"""Starting, following and deleting alignments."""

import hashlib

import pytest

import peakbridge
from peakbridge_service.documents import AlignmentDocument
from tests.service.calls import (
    CLASSIC,
    aligned,
    all_pages,
    assert_same_rows,
    expect,
    finished,
    problem,
    result,
    simulated_files,
    submit,
    upload,
    upload_all,
)
from tests.service.marks import production_only


def test_a_submission_is_accepted_with_its_effective_parameters(api, pair):
    response = api.post("/v1/alignments", json={"datasets": pair, "params": CLASSIC})
    job = expect(response, 202)
    assert (job["status"], job["progress"], job["datasets"]) == ("queued", 0, pair)
    assert job["params"]["fit"]["model"] == "gam"
    ended = expect(api.get(response.headers["location"], params={"wait": 120}))
    assert (ended["status"], ended["stage"], ended["progress"]) == ("succeeded", "done", 1)
    assert ended["created_at"] <= ended["finished_at"]


def test_a_result_records_what_it_takes_to_repeat_it(api, alignment, pair_files, local):
    job = finished(api, alignment)
    hashes = [hashlib.sha256(content).hexdigest() for content in pair_files]
    assert [given["sha256"] for given in job["inputs"]] == hashes
    assert job["version"] == peakbridge.__version__
    local = AlignmentDocument.of(local).model_dump(mode="json")
    for field in ("inputs", "params", "warnings"):
        assert job[field] == local[field]
    assert job["quality"]["verdict"] == local["quality"]["verdict"]
    assert job["timings"].keys() == local["timings"].keys()


def test_no_parameters_are_needed_and_a_submission_can_wait(api, pair):
    response = api.post("/v1/alignments", json={"datasets": pair}, params={"wait": 120})
    assert expect(response, 202)["status"] == "succeeded"


@pytest.mark.parametrize(
    ("changes", "code", "cause"),
    [
        ({"params": {**CLASSIC, "groupin": {}}}, "invalid_parameters", "did you mean 'grouping'"),
        ({"params": {**CLASSIC, "grouping": {"binGap": -1}}}, "invalid_parameters", "grouping"),
        ({"params": {"method": "magic"}}, "invalid_parameters", "classic"),
        ({"params": []}, "invalid_request", "params"),
        ({"datasets": []}, "invalid_parameters", "at least two"),
        ({"params": {"min_datasets": 3}}, "invalid_parameters", "only 2 datasets"),
        ({"params": {"reference": "batch9"}}, "invalid_parameters", "batch9"),
        ({"datasets": ["a"] * 201}, "invalid_request", "200"),
        ({"parms": {}}, "invalid_request", "did you mean 'params'"),
    ],
)
def test_a_bad_request_is_refused_with_the_cause(api, pair, changes, code, cause):
    response = api.post("/v1/alignments", json={"datasets": pair, **changes})
    assert cause in problem(response, 422, code)["detail"]


def test_an_unknown_dataset_is_named(api, pair):
    response = api.post("/v1/alignments", json={"datasets": [pair[0], "nowhere"]})
    assert "nowhere" in problem(response, 404, "dataset_not_found")["detail"]


def test_a_job_that_cannot_succeed_fails_once_with_a_reason(api, pair):
    heavy = upload(api, b"mz,rt,s1\n5000.1,1.5,10\n5100.2,2.5,20\n5200.3,3.5,30\n")
    job = finished(api, submit(api, [pair[0], heavy]), "failed")
    assert job["attempts"] == 1
    assert "m/z" in job["error"]["message"]
    refusal = problem(api.get(f"/v1/alignments/{job['id']}/matches"), 409, "no_result")
    assert job["error"]["message"] in refusal["detail"]
    problem(api.post("/v1/alignments", json={"based_on": job["id"]}), 409, "no_result")


def test_unrelated_tables_succeed_with_a_failed_verdict_and_no_model(api):
    job = finished(api, submit(api, upload_all(api, simulated_files(overlap=0)), {}))
    assert job["quality"]["verdict"] == "failed"
    assert [len(result(api, job["id"], name)) for name in ("matches", "table")] == [0, 0]
    path = f"/v1/alignments/{job['id']}"
    assert expect(api.get(f"{path}/table")) == {"items": [], "next": None}
    problem(api.get(f"{path}/model"), 409, "no_model")
    problem(api.post(f"{path}/project", json={"rt": [1]}), 409, "no_model")


def test_listings_filter_by_status_and_metadata(api, pair):
    job_id = aligned(api, pair, metadata={"order": "K-17"})
    (entry,) = all_pages(api, "/v1/alignments", metadata="order:K-17", status="succeeded")
    assert (entry["id"], entry["datasets"]) == (job_id, pair)
    assert entry["verdict"] == finished(api, job_id)["quality"]["verdict"]
    assert all_pages(api, "/v1/alignments", metadata="order:K-17", status="failed") == []


def test_an_ended_alignment_cannot_be_cancelled(api, alignment):
    problem(api.post(f"/v1/alignments/{alignment}/cancel"), 409, "already_finished")
    finished(api, alignment)


def test_deleting_an_alignment_frees_its_datasets(api, pair_files):
    datasets = upload_all(api, pair_files)
    for job_id in (aligned(api, datasets), submit(api, datasets)):
        assert api.delete(f"/v1/alignments/{job_id}").status_code == 204
        problem(api.get(f"/v1/alignments/{job_id}/pairs"), 404, "alignment_not_found")
    assert [api.delete(f"/v1/datasets/{d}").status_code for d in datasets] == [204, 204]


@production_only
def test_based_on_needs_only_the_changes_and_leaves_the_earlier_result(api, pair, pair_tables):
    first = {**CLASSIC, "grouping": {"binGap": 0.008}, "score": {"A": 60, "B": 12}}
    earlier_id = aligned(api, pair, first)
    earlier = finished(api, earlier_id), result(api, earlier_id, "pairs")

    later_id = aligned(api, [], {"score": {"B": 20}}, based_on=earlier_id)

    later = finished(api, later_id)
    assert (later["based_on"], later["datasets"]) == (earlier_id, pair)
    whole = peakbridge.align(pair_tables, {**first, "score": {"A": 60, "B": 20}})
    assert later["params"] == whole.params.model_dump(mode="json")
    assert_same_rows(result(api, later_id, "pairs"), whole.pairs)
    assert finished(api, earlier_id) == earlier[0]
    assert_same_rows(result(api, earlier_id, "pairs"), earlier[1])
    assert api.delete(f"/v1/alignments/{earlier_id}").status_code == 204
    assert_same_rows(result(api, later_id, "table"), whole.table)


def test_based_on_passes_over_the_earlier_datasets_in_any_order(api, pair, alignment):
    again = finished(api, aligned(api, pair[::-1], {}, based_on=alignment))
    assert again["datasets"] == pair
