"""What versions share, what becomes of it when one goes, and the erasure of a withdrawn sample."""

import io
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from sqlalchemy import func, select

import peakbridge
from peakbridge_service.store.schema import alignments
from peakbridge_service.store.schema.harmonizations import contents, members
from tests.service.calls import all_pages, assert_same_rows, expect, problem, result, upload
from tests.service.lab import batch_files, sheet_text
from tests.service.marks import on_postgres, on_sqlite, postgres_if_long
from tests.service.store.test_retention import expired, filled_tables, grow_old
from tests.support.batches import frames
from tests.support.crowded import on

QUICK = {"correction": None, "quality": None}


def grown(lab, **first):
    """A study, and the ids of its three versions, each one batch larger."""
    study, (one, *later) = lab.new_study(), lab.upload_batches()
    versions = [lab.amend(study, datasets=[one], **first)]
    versions += [lab.amend(study, datasets=[dataset]) for dataset in later]
    return study, [version["id"] for version in versions]


def count(lab, table):
    with lab.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def exported(lab, job_id):
    return lab.api.get(f"/v1/harmonizations/{job_id}/export").raise_for_status().content


def stored_bytes(lab):
    return lab.get("/v1/usage")["stored_bytes_by_kind"]["harmonization"]


@postgres_if_long
def test_versions_share_their_contents_and_outlive_each_other(lab):
    study, (first, second, third) = grown(lab, sample_sheet=sheet_text())
    whole, alone = exported(lab, third), stored_bytes(lab)
    renamed = lab.amend(study, sample_sheet="sample,donor\nT1_S01,another\n")["id"]
    assert stored_bytes(lab) - alone < alone / 7
    assert count(lab, alignments.pairs) == count(lab, alignments.lines) == 0

    problem(lab.api.delete(f"/v1/harmonizations/{renamed}"), 409, "harmonization_in_use")
    assert lab.api.delete(f"{study}/versions/{renamed}").status_code == 204
    assert (lab.get(study)["latest"], stored_bytes(lab)) == (third, alone)

    with ThreadPoolExecutor() as pool:
        paths = [f"/v1/harmonizations/{job_id}" for job_id in (first, second)]
        assert [one.status_code for one in pool.map(lab.api.delete, paths)] == [204, 204]
    assert exported(lab, third) == whole
    with lab.database.read() as connection:
        used = connection.scalar(select(func.count(members.c.content_id.distinct())))
        held = connection.scalar(select(func.sum(func.length(contents.c.content))))
    assert count(lab, contents) == used
    assert held < stored_bytes(lab) < alone
    problem(lab.api.delete(f"{study}/versions/{third}"), 409, "harmonization_in_use")

    assert lab.api.delete(study).status_code == 204
    assert filled_tables(lab.database) == {"datasets", "dataset_files", "dataset_chunks"}


@pytest.mark.long
def test_all_but_the_latest_version_and_the_pending_change_expire(lab):
    study, (first, second, third) = grown(lab, params=QUICK)
    waiting, unused = (upload(lab.api, content) for content in batch_files(4)[:2])
    expect(lab.api.put(f"{study}/pending", json={"change": {"datasets": [waiting]}}))
    whole, made = exported(lab, third), lab.job(second)["alignments"]
    grow_old(lab.database)
    assert expired(lab.database) == {first, second, *made, unused}
    assert exported(lab, third) == whole
    assert len(result(lab.api, lab.job(third)["alignments"][0], "matches")) > 100


@on_postgres
@pytest.mark.long
def test_the_alignment_of_a_harmonization_answers_like_one_of_its_own(lab):
    ids = lab.upload_batches()
    shared = lab.amend(lab.new_study(), datasets=ids, params=QUICK)["alignments"][0]
    own = expect(lab.api.post("/v1/alignments", json={"datasets": ids}), 202)["id"]
    lab.run_all()
    match = result(lab.api, own, "matches").iloc[7]
    link = {"dataset": int(match["dataset_x"])}
    filters = {"label": ["NONE", "REJECTED"], "min_probability": 0.5, "max_mz": 600}
    questions = [
        *[(name, {}) for name in ("pairs", "anchors", "unmatched", "table", "features")],
        *[("pairs", filters), ("matches", link), ("pairs", {"min_mz": 1e6})],
        ("unmatched", {"dataset": 2, "reason": "no_candidate_in_mz"}),
    ]
    for is_reviewed in (False, True):
        for name, query in questions:
            pd.testing.assert_frame_equal(
                *(result(lab.api, one, name, **query) for one in (shared, own)), check_exact=True
            )
        for name in ("matches", "table"):
            pages = [
                all_pages(lab.api, f"/v1/alignments/{one}/{name}", limit=250)
                for one in (shared, own)
            ]
            assert pages[0] == pages[1]
        feature = f"features/{match['dataset_x']}/{match['row_x']}"
        for name, query in ("plot-data", link), ("model", link), ("conflicts", {}), (feature, {}):
            answers = [lab.get(f"/v1/alignments/{one}/{name}", **query) for one in (shared, own)]
            assert answers[0] == answers[1]
        for one in () if is_reviewed else (shared, own):
            body = {"decisions": [on(match, "reject")]}
            expect(lab.api.post(f"/v1/alignments/{one}/decisions", json=body))
    assert len(result(lab.api, shared, "pairs", label="REJECTED")) == 1


@pytest.mark.long
def test_erasure_takes_all_that_holds_the_sample_and_nothing_else(lab):
    api, with_sheet = lab.api, {"files": {"sample_sheet": ("sheet.csv", sheet_text())}}
    study, (one, two, three) = lab.new_study(), lab.upload_batches(**with_sheet)
    before, holding = (lab.amend(study, datasets=[new]) for new in (one, two))
    problem(api.post(f"{study}/erase"), 409, "nothing_withdrawn")
    copy = upload(api, batch_files()[1])
    namesake = upload(api, batch_files(4)[1])  # Another study, whose samples are named alike.
    check = {"alignment": holding["alignments"][0], "params": {"operation": "quality"}}
    analysis = expect(api.post("/v1/analyses", json=check), 202)["id"]
    halfway = lab.amend(study, withdraw=["T2_S01"])
    latest = lab.amend(study, datasets=[three], withdraw=["T2_S02"])
    made = lab.get(f"/v1/analyses/{analysis}")["new_dataset"]
    whole = exported(lab, latest["id"])

    other = lab.new_study("Other")
    lab.amend(other, datasets=[copy], params=QUICK)
    assert (
        other.split("/")[-1] in problem(api.post(f"{study}/erase"), 409, "dataset_in_use")["detail"]
    )
    api.delete(other)

    foretold = expect(api.post(f"{study}/erase?dry_run=true"))
    lab.job(holding["id"])
    erased = expect(api.post(f"{study}/erase"))
    assert erased == foretold | {"dry_run": False}
    assert set(erased["datasets"]) == {two, copy, made, halfway["datasets"][1]}
    gone = {
        analysis,
        *(id_ for job in (holding, halfway) for id_ in (job["id"], *job["alignments"])),
    }
    assert {job["id"] for job in erased["jobs"]} == gone
    assert {(file["dataset"], file["part"]) for file in erased["files"]} == {
        (one, "sample_sheet"),
        (three, "sample_sheet"),
    }
    assert {d["id"] for d in all_pages(api, "/v1/datasets")} == {*latest["datasets"], namesake}
    assert [v["id"] for v in all_pages(api, f"{study}/versions")] == [latest["id"], before["id"]]
    assert exported(lab, latest["id"]) == whole
    tables = peakbridge.load(io.BytesIO(whole)).tables
    assert not {"T2_S01", "T2_S02"} & {name for table in tables for name in table.sample_names}
    assert expect(api.post(f"{study}/erase"))["datasets"] == []
    assert lab.amend(study, refit=True)["verdict"] == "good"


@on_sqlite
def test_erasure_finds_an_upload_that_no_remaining_version_names(lab):
    """The batch was measured again, and the version that had the first measurement is deleted."""
    study, (one, two, _) = lab.new_study(), lab.upload_batches()
    first = lab.amend(study, datasets=[one, two], params=QUICK)
    again = upload(lab.api, frames(3)[1].iloc[5:].to_csv(index=False), "batch2.csv")
    lab.amend(study, datasets=[again], remove=[two])
    lab.api.delete(f"/v1/harmonizations/{first['id']}")
    latest = lab.amend(study, withdraw=["T2_S04"], sample_sheet="sample,age\nT2_S04,ninety-nine\n")
    erased = expect(lab.api.post(f"/v1/harmonizations/{latest['id']}/erase"))
    assert set(erased["datasets"]) == {two, again}
    assert b"ninety-nine" not in exported(lab, latest["id"])
    files = lab.settings.data_dir.glob("peakbridge.db*")
    assert not any(b"ninety-nine" in file.read_bytes() for file in files)


@on_sqlite
@pytest.mark.long
def test_erasure_takes_a_file_that_a_remaining_dataset_was_read_from(lab):
    frame = frames()[0]
    halves = [[name for name in frame if "_S" in name][start::2] for start in (0, 1)]
    content = frame.to_csv(index=False)
    ids = [
        upload(lab.api, content, name=f"b{n}", options={"samples": own})
        for n, own in enumerate(halves)
    ]
    lab.amend(study := lab.new_study(), datasets=ids, params=QUICK)
    latest = lab.amend(study, withdraw=[halves[0][0]])
    values = lab.table(latest["id"], "abundances")
    assert expect(lab.api.post(f"{study}/erase"))["files"] == [{"dataset": ids[1], "part": "file"}]
    problem(lab.api.get(f"/v1/datasets/{ids[1]}/file"), 404, "file_not_found")
    assert_same_rows(lab.table(latest["id"], "abundances"), values)
