"""Named studies: their versions, changes that arrive together, review, and the pending change."""

import io
import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import peakbridge
from peakbridge_service.client import Client
from tests.service.calls import (
    CLASSIC,
    all_pages,
    assert_same_rows,
    expect,
    problem,
    result,
    submit,
    upload,
)
from tests.service.lab import Lab, batch_files, sheet_text
from tests.service.marks import on_postgres, on_sqlite, postgres_if_long, production_only
from tests.service.webhook_receiver import Receiver
from tests.support.batches import assert_delivered_stands, frames, sheet
from tests.support.crowded import on
from tests.support.servers import wait_until

TABLES = ("abundances", "features", "samples", "changes")
QUICK = {"correction": None, "quality": None}


def read(content, number):
    return peakbridge.read_table(io.BytesIO(content), name=f"batch{number}")


@production_only
@pytest.mark.long
def test_a_story_gives_what_the_library_gives(deployment):
    tables = [read(content, number) for number, content in enumerate(batch_files(), 1)]
    corrected = pd.DataFrame({"sample": ["T1_S02"], "donor": ["someone else"]})
    story = [
        ([0, 1], {"sample_sheet": sheet()}),
        ([2], {"sample_sheet": corrected, "withdraw": ["T2_S03"]}),
        ([1], {"remove": ["batch1"]}),  # The original of batch2 must not bring T2_S03 back.
        ([], {"refit": True}),
    ]
    with Client(deployment.url) as client:
        files = enumerate(batch_files(), 1)
        ids = [upload(deployment.client, content, f"batch{n}.csv") for n, content in files]
        study = client.create_study("A story")
        jobs = [client.harmonize([ids[n] for n in new], study=study, **more) for new, more in story]
        expected = None
        for queued, (new, more) in zip(jobs, story, strict=True):
            expected = peakbridge.harmonize([tables[n] for n in new], based_on=expected, **more)
            job = client.wait(queued)
            assert (job.verdict, job.warnings) == (expected.verdict, list(expected.warnings))
            assert (job.version_number, job.study) == (expected.version, study.id)
            for name in TABLES:
                assert_same_rows(client.result(job, name), getattr(expected, name))

        assert client.study(study).latest == job.id
        assert [one["version_number"] for one in client.versions(study)] == [4, 3, 2, 1]
        assert client.versions(study)[2]["change_counts"]["sample"]["withdrawn"] == 1
        assert_same_rows(client.result(job, "retired"), expected.retired)
        for feature_id in (*expected.retired["id"][:3], expected.features["feature_id"][0]):
            assert client.follow(job, feature_id) == expected.follow(feature_id)
        client.delete_study(study)
        assert client.studies(name="A story") == []


@production_only
def test_changes_that_are_sent_at_once_are_all_applied(api):
    ids = [upload(api, content, f"batch{n}.csv") for n, content in enumerate(batch_files(), 1)]
    study = f"/v1/studies/{expect(api.post('/v1/studies', json={'name': 'Rush'}), 201)['id']}"

    def add(dataset):
        body = {"datasets": [dataset], "params": QUICK}
        return expect(api.post(f"{study}/versions?wait=120", json=body), 202)

    with ThreadPoolExecutor() as pool:
        jobs = sorted(pool.map(add, ids), key=lambda job: job["version_number"])
    assert [job["based_on"] for job in jobs] == [None, jobs[0]["id"], jobs[1]["id"]]
    assert sorted(jobs[2]["datasets"]) == ids
    assert expect(api.get(study))["latest"] == jobs[2]["id"]


@postgres_if_long
def test_a_job_waits_for_its_turn_and_builds_on_what_has_succeeded(lab):
    study, (one, two, three) = lab.new_study(), lab.upload_batches()
    first = lab.queue(study, datasets=[one], params=QUICK)
    cancelled = lab.queue(study, datasets=[two])
    orphaned = lab.queue(study, withdraw=["T2_S01"])
    last = lab.queue(study, datasets=[three])
    assert lab.job(last)["datasets"] == [one, two, three]
    problem(lab.api.post(f"{study}/versions", json={"withdraw": ["T9"]}), 422, "unknown_sample")
    assert lab.ready() == [first]
    assert lab.claim(last) is None

    expect(lab.api.post(f"/v1/harmonizations/{cancelled}/cancel"))
    lab.run_all()
    assert lab.job(orphaned)["error"]["code"] == "unknown_sample"
    assert (lab.job(last)["based_on"], lab.job(last)["datasets"]) == (first, [one, three])
    assert lab.get(study).items() >= {"latest": last, "version_count": 4}.items()


@on_sqlite
@pytest.mark.long
def test_a_number_keeps_its_meaning_behind_a_removal(lab):
    study, (one, two, three) = lab.new_study(), lab.upload_batches()
    first = lab.amend(
        study, datasets=[one, two, three], params=QUICK | {"alignment": {"reference": 2}}
    )
    pair = result(lab.api, first["alignments"][0], "matches", dataset=3).iloc[0]
    lab.queue(study, remove=[1])
    lab.amend(study, decisions=[on(pair, "reject")])
    (decision,) = lab.get(f"{study}/definition")["decisions"]
    assert decision.items() >= (on(pair, "reject") | {"dataset_x": 2, "dataset_y": 1}).items()

    lab.queue(study, remove=[1])
    twice = lab.api.post(f"{study}/versions", json={"remove": [1]})
    problem(twice, 422, "unknown_dataset")
    lab.run_all()
    assert lab.job(lab.get(study)["latest"])["datasets"] == [three]


@on_postgres
@pytest.mark.long
def test_decisions_on_both_polarities_are_followed_or_refused(lab):
    halves = zip(frames()[:2], frames(4)[:2], strict=True)
    files = [pd.concat([x.assign(polarity="+"), y.assign(polarity="-")]) for x, y in halves]
    ids = [upload(lab.api, f.to_csv(index=False), f"b{n}.csv") for n, f in enumerate(files, 1)]
    first = lab.amend(study := lab.new_study(), datasets=ids, params=QUICK)
    pairs = [result(lab.api, one, "matches").iloc[5] for one in first["alignments"]]

    def decide(at):
        body = {"decisions": [on(pairs[at], "reject")]}
        return lab.api.post(f"/v1/alignments/{first['alignments'][at]}/decisions", json=body)

    expect(decide(0))
    job_id = lab.queue(study)
    expect(decide(1))
    assert lab.get(f"{study}/pending")["decision_count"] == 2
    lease = lab.claim(job_id)
    problem(decide(0), 409, "study_busy")
    lab.run(lease)
    problem(decide(0), 409, "not_latest_version")
    undoing = lab.api.delete(f"/v1/alignments/{first['alignments'][0]}/decisions/1")
    problem(undoing, 409, "not_latest_version")
    assert lab.get(f"{study}/pending")["decision_count"] == 0

    for job in lab.job(job_id), lab.amend(study, refit=True):
        features = lab.table(job["id"], "features")
        for pair in pairs:
            line = features[features[f"row_{pair['dataset_x']}"] == pair["row_x"]]
            assert line["n_datasets"].tolist() == [1]


@on_sqlite
@pytest.mark.long
def test_a_harmonizations_alignment_stands_for_it(lab):
    body = {"datasets": lab.upload_batches()[:2], "sample_sheet": sheet_text()}
    first = expect(lab.api.post("/v1/harmonizations", json=body), 202)["id"]
    lab.run_all()
    body = {"based_on": lab.job(first)["alignments"][0], "withdraw": ["T1_S01"]}
    later = expect(lab.api.post("/v1/harmonizations", json=body), 202)["id"]
    problem(lab.api.delete(f"/v1/harmonizations/{first}"), 409, "alignment_in_use")
    lab.run_all()
    assert lab.job(later)["version_number"] == 2
    values = lab.table(first, "abundances").drop(columns="T1_S01")
    assert_same_rows(lab.table(later, "abundances"), values)


def test_a_decision_that_came_too_late_for_a_chain_of_harmonizations_is_reported(lab):
    def harmonized(**body):
        job_id = expect(lab.api.post("/v1/harmonizations", json=body), 202)["id"]
        lab.run_all()
        return lab.job(job_id)

    def reject(at):
        body = {"decisions": [on(result(lab.api, alignment, "matches").iloc[at], "reject")]}
        expect(lab.api.post(f"/v1/alignments/{alignment}/decisions", json=body))

    first = harmonized(datasets=lab.upload_batches()[:2], params=QUICK)
    (alignment,) = first["alignments"]
    reject(3)
    second = harmonized(based_on=first["id"])
    reject(9)
    (late,) = (text for text in harmonized(based_on=second["id"])["warnings"] if alignment in text)
    assert "(1 of them)" in late
    assert not any(alignment in text for text in harmonized(based_on=first["id"])["warnings"])


@on_sqlite
@pytest.mark.long
def test_a_study_that_starts_from_a_classic_alignment_is_amended_as_in_the_library(lab):
    """That method filters the tables, whereas the datasets are stored whole."""
    sparse = [frame.copy() for frame in frames()]
    for frame in sparse:
        frame.iloc[::9, 4:14] = None
    files = [frame.to_csv(index=False).encode() for frame in sparse]
    ids = [upload(lab.api, content, f"batch{n}.csv") for n, content in enumerate(files, 1)]
    tables = [read(content, number) for number, content in enumerate(files, 1)]
    job_id = submit(lab.api, ids[:2])
    expected = peakbridge.align(tables[:2], CLASSIC)
    for new, change in (
        ([], {"sample_sheet": sheet_text()}),
        ([], {"withdraw": ["T1_S01", "T1_S02"]}),
        ([2], {}),
        ([], {"refit": True}),
    ):
        lab.run_all()
        body = {"based_on": job_id, "datasets": [ids[n] for n in new], **change}
        job_id = expect(lab.api.post("/v1/harmonizations", json=body), 202)["id"]
        lab.run_all()
        change |= {"sample_sheet": sheet()} if "sample_sheet" in change else {}
        expected = peakbridge.harmonize([tables[n] for n in new], based_on=expected, **change)
        job = lab.job(job_id)
        assert (job["error"], job["warnings"]) == (None, list(expected.warnings)), change
        for name in TABLES:
            assert_same_rows(lab.table(job_id, name), getattr(expected, name))
        table = result(lab.api, lab.job(job_id)["alignments"][0], "table")
        assert_same_rows(table, expected.alignment.table)


@postgres_if_long
def test_the_pending_change_is_checked_kept_and_run(lab):
    study, (one, two, _) = lab.new_study(), lab.upload_batches()
    pending = f"{study}/pending"

    def put(change, revision=None):
        return lab.api.put(pending, json={"change": change, "revision": revision})

    def refusals(change):
        return {one["field"]: one["code"] for one in expect(put(change))["refusals"]}

    assert [one["field"] for one in lab.get(pending)["refusals"]] == ["datasets"]
    draft = expect(put({"datasets": [one], "sample_sheet": sheet_text()}, 0))
    assert (draft["revision"], draft["plan"]["keeps_values"]) == (1, False)
    problem(put({}, 0), 409, "revision_mismatch")
    problem(lab.api.delete(f"/v1/datasets/{one}"), 409, "dataset_in_use")

    cancelled = expect(lab.api.post(f"{pending}/run"), 202)["id"]
    problem(put({}), 409, "study_busy")
    problem(lab.api.post(f"{pending}/run"), 409, "study_busy")
    assert lab.get(pending) == draft | {"job": cancelled}
    expect(lab.api.post(f"/v1/harmonizations/{cancelled}/cancel"))
    first = expect(lab.api.post(f"{pending}/run", json={"revision": 1}), 202)["id"]
    lab.run_all()
    emptied = lab.get(pending)
    assert (emptied["change"]["datasets"], emptied["job"]) == ([], None)
    assert emptied["plan"]["is_unchanged"]
    problem(lab.api.post(f"{pending}/run", json={"revision": 1}), 409, "revision_mismatch")

    normalized = {"correction": {"normalize": "pqn"}}
    faulty = {"datasets": [two], "params": normalized, "withdraw": ["T1_S1"]}
    assert refusals(faulty) == {"params": "cannot_extend", "withdraw": "unknown_sample"}
    assert lab.api.post(f"{pending}/run").status_code == 422
    cured = expect(put({"datasets": [two], "params": normalized, "refit": True}))
    assert (cured["refusals"], cured["plan"]["keeps_values"]) == ([], False)
    assert expect(put({"datasets": [two]}))["plan"]["keeps_values"]
    later = expect(lab.api.post(f"{pending}/run"), 202)["id"]
    lab.run_all()
    assert_delivered_stands(lab.tables(first), lab.tables(later))
    definition = lab.get(f"{study}/definition")
    assert [(one["name"], one["id"]) for one in definition["datasets"]] == [
        ("batch1", one),
        ("batch2", two),
    ]
    assert len(definition["sample_sheets"][0]["rows"]) == len(sheet())


@on_sqlite
def test_a_repeat_under_its_key_gets_the_first_answer(lab):
    def twice(path, body, status):
        for _ in range(2):
            yield expect(lab.api.post(path, json=body, headers={"Idempotency-Key": path}), status)
            lab.run_all()

    study, again = twice("/v1/studies", {"name": "Once"}, 201)
    assert study == again
    path, ids = f"/v1/studies/{study['id']}", lab.upload_batches()
    lab.amend(path, datasets=ids[:2], params=QUICK)
    job, again = twice(f"{path}/versions", {"remove": [ids[0]]}, 202)
    assert (again["id"], again["status"]) == (job["id"], "succeeded")


def test_studies_and_runs_are_renamed_and_found(lab):
    api, dataset = lab.api, lab.upload_batches()[0]
    body = {"datasets": [dataset], "params": QUICK}
    job_id = expect(api.post("/v1/harmonizations", json=body), 202)["id"]
    adoption = {"name": "100% plasma", "harmonization": job_id, "metadata": {"lab": "A"}}
    problem(api.post("/v1/studies", json=adoption), 409, "not_finished")
    lab.run_all()
    plasma, urine = lab.new_study(**adoption), lab.new_study("Urine")
    problem(api.post("/v1/studies", json=adoption), 409, "already_in_study")
    assert (lab.get(plasma)["latest"], lab.get(urine)["latest"]) == (job_id, None)
    problem(api.post(f"{plasma}/versions", json={"based_on": job_id}), 422, "invalid_request")

    def names(path, **query):
        return [one["name"] for one in all_pages(api, path, limit=1, **query)]

    expect(api.patch(urine, json={"name": "Serum"}))
    assert names("/v1/studies") == ["Serum", "100% plasma"]
    for query in {"search": "PLASMA"}, {"search": "%"}, {"metadata": "lab:A"}:
        assert names("/v1/studies", **query) == ["100% plasma"]
    assert names("/v1/studies", name="Seru") == []
    expect(api.patch(f"/v1/harmonizations/{job_id}", json={"name": "Pilot run"}))
    for text, found in ("pilot", ["Pilot run"]), ("BATCH1", ["Pilot run"]), ("batch2", []):
        assert names("/v1/harmonizations", search=text) == found


@pytest.mark.long
def test_a_study_counts_towards_the_quota_and_its_events_name_it(open_app, redis):
    with Receiver() as receiver:
        settings = {"webhook_allow": receiver.url, "quota_bytes": "200kB", "lease_seconds": 5}
        lab = Lab(open_app(broker_url=redis.new_database(), **settings))
        expect(lab.api.post("/v1/webhooks", json={"url": receiver.url}), 201)
        study = lab.new_study()
        job_id = lab.queue(study, datasets=[upload(lab.api, batch_files()[0])])
        expect(lab.api.post(f"/v1/harmonizations/{job_id}/cancel"))
        ((_, _, body),) = wait_until(lambda: receiver.received, "the delivery")
    assert json.loads(body)["data"]["study"] == lab.get(study)["id"]

    def put(size):
        return lab.api.put(f"{study}/pending", json={"change": {"sample_sheet": "x" * size}})

    expect(put(20_000))
    assert lab.get("/v1/usage")["stored_bytes_by_kind"]["study"] > 20_000
    problem(put(200_000), 409, "quota_exceeded")
    assert len(lab.get(f"{study}/pending")["change"]["sample_sheet"]) == 20_000


@on_sqlite
def test_parameters_that_the_database_would_alter_are_refused(lab):
    body = '{"change": {"params": {"quality": {"max_rsd": NaN}}}}'
    headers = {"Content-Type": "application/json"}
    answer = lab.api.put(f"{lab.new_study()}/pending", content=body, headers=headers)
    problem(answer, 422, "invalid_parameters")


@on_sqlite
@pytest.mark.parametrize("asked", [{"remove": [True]}, {"remove": [0]}, {"withdraw": "T1_S01"}])
def test_a_malformed_change_is_refused(lab, asked):
    study = lab.new_study()
    lab.queue(study, datasets=lab.upload_batches()[:2])
    assert lab.api.post(f"{study}/versions", json=asked).status_code == 422


@on_sqlite
def test_a_sheet_whose_objects_share_no_keys_is_refused_before_it_is_spread_out(lab):
    body = {"sample_sheet": [{f"key{n}": n} for n in range(4400)]}
    problem(lab.api.post("/v1/harmonizations", json=body), 422, "invalid_sample_sheet")
