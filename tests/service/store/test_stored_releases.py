"""The database of every release so far, migrated to this one."""

import io
import json
from contextlib import closing

import pandas as pd
import pytest

from peakbridge.version import __version__
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.migrations import migrate
from peakbridge_service.store.results.reading import open_result
from tests.service.api_keys import bearer
from tests.service.calls import (
    aligned,
    all_pages,
    assert_same_rows,
    expect,
    finished,
    problem,
    result,
)
from tests.service.stored.answers import all_answers, differences
from tests.service.stored.dump import RELEASES, load_dump
from tests.service.stored.record import PROJECT


def test_this_release_has_recorded_its_database():
    assert __version__ in RELEASES, "run: python -m tests.service.stored.record"


@pytest.mark.parametrize(
    "release",
    [  # This release's database has no migration to pass yet.
        pytest.param(release, marks=pytest.mark.long if release == __version__ else ())
        for release in sorted(RELEASES)
    ],
)
def test_a_stored_database_is_served_whole_and_can_be_built_on(release, empty_settings, open_app):
    with closing(Database(empty_settings)) as database:
        load_dump(database, RELEASES[release])
    migrate(empty_settings)
    lines = RELEASES[release].with_name("answers.jsonl").read_text().splitlines()
    facts, *answers = map(json.loads, lines)
    api = open_app(data_dir=empty_settings.data_dir, database_url=empty_settings.database_url)

    problem(api.get("/v1/datasets"), 401, "missing_key")
    api.headers.update(bearer(facts["key"]))
    finished(api, facts["queued"])
    assert list(differences(dict(answers), all_answers(api))) == []
    assert len(all_pages(api, "/v1/datasets", metadata="order:K-17")) == 3

    for analysis in all_pages(api, "/v1/analyses"):
        report = api.get(f"/v1/analyses/{analysis['id']}/report")
        assert report.status_code == (200 if analysis["verdict"] else 409)

    jobs = all_pages(api, "/v1/alignments", status="succeeded")
    for job in jobs:
        # Only the given parameters are read back, so a changed default would rewrite history.
        read_back = open_result(api.app.state.service.database, PROJECT, job["id"]).params
        stated = finished(api, job["id"])["params"]
        assert list(differences(stated, read_back.model_dump(mode="json"))) == []
    study = next(job for job in jobs if len(job["datasets"]) == 3)
    assert "batch3" in api.get(f"/v1/alignments/{study['id']}/report").raise_for_status().text
    expect(api.post(f"/v1/alignments/{study['id']}/project?dataset=3", json={"rt": [5.0]}))
    again = aligned(api, [], {}, based_on=study["id"])
    assert result(api, again, "table").equals(result(api, study["id"], "table"))
    assert_every_row_is_found(api, study)
    assert_filtered_values_are_recovered(api, study)
    if database.is_sqlite:  # Look-ups are slow, and the study's have tried Postgres.
        for job in (job for job in jobs if job is not study):
            assert_every_row_is_found(api, job)
    for harmonization in all_pages(api, "/v1/harmonizations"):
        assert_harmonization_can_be_built_on(api, f"/v1/harmonizations/{harmonization['id']}")


def assert_harmonization_can_be_built_on(api, path):
    assert "batch2" in api.get(f"{path}/report").raise_for_status().text
    stored = expect(api.get(path))
    again = api.post("/v1/harmonizations?wait=120", json={"based_on": stored["id"]})
    assert expect(again, 202)["stats"]["features"] == stored["stats"]["features"]

    study = expect(
        api.post("/v1/studies", json={"name": "Old", "harmonization": stored["id"]}), 201
    )
    values = result(api, stored["id"], "abundances", among="harmonizations")
    change = {"withdraw": [values.columns[1]]}
    later = expect(api.post(f"/v1/studies/{study['id']}/versions?wait=120", json=change), 202)
    assert (later["version_number"], later["error"]) == (2, None)
    assert api.delete(path).status_code == 204
    amended = result(api, later["id"], "abundances", among="harmonizations")
    assert amended.equals(values.drop(columns=change["withdraw"]))


def assert_every_row_is_found(api, job):
    found, unmatched = result(api, job["id"], "features"), result(api, job["id"], "unmatched")
    assert "filtered" in set(found["reason"])
    assert "no_candidate_in_mz" in set(unmatched["reason"])
    for feature in found.drop_duplicates("reason").itertuples():
        path = f"/v1/alignments/{job['id']}/features/{feature.dataset}/{feature.row}"
        assert expect(api.get(path))["line"]["feature_id"] == feature.feature_id


def assert_filtered_values_are_recovered(api, study):
    table = result(api, aligned(api, [], {"min_datasets": 1}, based_on=study["id"]), "table")
    uploaded = pd.read_csv(io.BytesIO(api.get(f"/v1/datasets/{study['datasets'][0]}/file").content))
    lines = table.dropna(subset="row_1").sort_values("row_1")
    assert "duplicate" in set(lines["excluded"])
    assert_same_rows(lines[["T1_S01"]], uploaded[["T1_S01"]])
    assert set(lines["batch1:remark"]) == {"seen"}


def test_only_an_addition_is_no_difference():
    recorded = {"a": [{"b": None}], "c": 1}
    assert list(differences(recorded, {"a": [{"b": None, "new": 2}], "c": 1})) == []
    assert len(list(differences(recorded, {"a": [{}], "c": 2}))) == 2
    assert len(list(differences(recorded, {"a": [], "c": 1}))) == 1
