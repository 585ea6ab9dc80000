"""Alignments of many datasets, and their spread over the workers."""

import io

import pandas as pd
import pytest

from peakbridge import align, read_table
from peakbridge_service.store.schema.jobs import jobs
from tests.service.calls import (
    aligned,
    all_pages,
    assert_same_rows,
    expect,
    finished,
    problem,
    result,
    simulated_files,
    upload_all,
)
from tests.service.marks import embedded_only, production_only

PARAMS = {"carry_names": True}


@pytest.fixture(scope="module")
def files():
    return simulated_files(tables=5)


@pytest.fixture(scope="module")
def tables(files):
    return [read_table(io.BytesIO(f), name=f"batch{n}") for n, f in enumerate(files, 1)]


@pytest.fixture(scope="module")
def datasets(api, files):
    return upload_all(api, files)


@pytest.fixture(scope="module")
def study(api, datasets):
    return aligned(api, datasets[:4], PARAMS)


@pytest.fixture(scope="module")
def local_study(tables):
    return align(tables[:4], PARAMS)


@pytest.mark.parametrize("name", ["table", "pairs", "anchors", "unmatched"])
def test_a_study_is_what_the_library_computes(api, study, local_study, name):
    assert_same_rows(result(api, study, name), getattr(local_study, name))


@production_only
def test_a_share_counts_only_the_datasets_in_use(api, datasets):
    nonlocal_refusal = upload_all(api, simulated_files(seed=99)[:1])
    job = finished(api, aligned(api, datasets[:3] + nonlocal_refusal, {"min_datasets": 1.0}))
    table = result(api, job["id"], "table")
    assert len(table) == job["stats"]["lines"] > 200
    assert set(table["datasets"]) == {"1;2;3"}
    assert len(all_pages(api, f"/v1/alignments/{job['id']}/table", limit=200)) == len(table)


def test_pages_run_on_from_one_link_to_the_next(api, study, local_study):
    items = all_pages(api, f"/v1/alignments/{study}/matches", limit=333)
    columns = ["dataset_x", "row_x", "row_y"]
    assert_same_rows(pd.DataFrame(items)[columns], local_study.matches[columns])


def test_each_dataset_has_its_own_results(api, study, local_study):
    path = f"/v1/alignments/{study}"
    for link in local_study.links:
        query = {"dataset": link.dataset}
        assert_same_rows(result(api, study, "matches", **query), link.pairing.matches)
        assert_same_rows(result(api, study, "anchors", **query), link.pairing.anchors)
        stats = expect(api.get(f"{path}/stats", params=query))
        assert stats["quality"]["share_matched"] == link.quality.share_matched
        projected = expect(api.post(f"{path}/project", params=query, json={"rt": [5]}))["items"]
        assert_same_rows(pd.DataFrame(projected), local_study.project([5], link.dataset))
    assert "Set `dataset`" in problem(api.get(f"{path}/model"), 422, "unknown_dataset")["detail"]


@production_only
def test_a_further_dataset_extends_a_study(api, study, datasets, tables, local_study):
    extended = aligned(api, datasets[4:], {}, based_on=study)
    assert finished(api, extended)["datasets"] == datasets
    assert_same_rows(result(api, extended, "table"), align(tables, based_on=local_study).table)


@embedded_only
def test_a_classic_study_is_served_too(api, datasets, tables):
    params = {"method": "classic", "means": True}
    job_id, expected = aligned(api, datasets[:3], params), align(tables[:3], params)
    assert finished(api, job_id)["params"] == expected.params.model_dump(mode="json")
    for name in ("table", "pairs"):
        assert_same_rows(result(api, job_id, name), getattr(expected, name))


def test_a_study_leaves_no_parts_behind(deployment, study):
    with deployment.database.read() as connection:
        assert connection.execute(jobs.select().filter_by(parent_id=study)).all() == []
