"""Compound libraries and finished studies as inputs, over HTTP."""

import io

import peakbridge
from tests.service.calls import assert_same_rows, expect, problem, result, upload
from tests.service.lab import batch_files
from tests.support.libraries import library

QUICK = {"correction": None, "quality": None}


def test_a_library_names_a_study_that_keeps_its_own_copy(lab):
    entries = library().assign(formula="", adduct="")
    entries.loc[149, ["mz", "formula"]] = [None, "C6H12O6"]
    content, study = entries.to_csv(index=False).encode(), lab.new_study()
    first = lab.amend(study, datasets=lab.upload_batches()[:1], params=QUICK)
    house = upload(lab.api, content, "house.csv")
    pending = expect(lab.api.put(f"{study}/pending", json={"change": {"libraries": [house]}}))
    assert "New libraries: house." in pending["plan"]["summary"]
    problem(lab.api.delete(f"/v1/datasets/{house}"), 409, "dataset_in_use")
    job_id = expect(lab.api.post(f"{study}/pending/run"), 202)["id"]
    problem(lab.api.delete(f"/v1/datasets/{house}"), 409, "dataset_in_use")
    lab.run_all()
    assert lab.api.delete(f"/v1/datasets/{house}").status_code == 204

    expected = peakbridge.harmonize(
        [peakbridge.read_table(io.BytesIO(batch_files()[0]), name="batch1")],
        QUICK,
        libraries=[peakbridge.read_table(io.BytesIO(content), name="house")],
    )
    assert lab.job(job_id)["datasets"] == first["datasets"]
    for name in ("features", "library_entries"):
        assert_same_rows(lab.table(job_id, name), getattr(expected, name))
    named = len(lab.table(job_id, "library_entries", outcome="named"))
    assert lab.job(job_id)["change_counts"] == {"library": {"added": 1}, "name": {"added": named}}
    definition = lab.get(f"/v1/harmonizations/{job_id}/definition")
    assert [(one["name"], one["entries"]) for one in definition["libraries"]] == [("house", 150)]

    later = lab.amend(study, params={"naming": {"max_fdr": 0.2}})
    assert later["steps"][-1]["stats"]["named"] >= named > 60
    cleared = lab.amend(study, remove=["house"])
    assert_same_rows(lab.table(cleared["id"], "features"), lab.table(first["id"], "features"))


def test_two_harmonizations_are_aligned_and_an_erasure_reaches_the_map(lab):
    studies, batches = [lab.new_study(name) for name in ("One", "Two")], lab.upload_batches()
    ids = [
        lab.amend(study, datasets=[batch], params=QUICK)["id"]
        for study, batch in zip(studies, batches, strict=False)
    ]
    job = expect(lab.api.post("/v1/alignments", json={"datasets": ids}), 202)
    lab.run_all()
    tables = (peakbridge.read_table(io.BytesIO(content)) for content in batch_files()[:2])
    expected = peakbridge.align([peakbridge.harmonize([table], QUICK) for table in tables])
    assert_same_rows(result(lab.api, job["id"], "matches"), expected.matches)
    assert [one["name"] for one in job["inputs"]] == ["One", "Two"]
    page = lab.get(f"/v1/alignments/{job['id']}/table", limit=1)
    assert page["items"][0]["feature_id_2"] == expected.table["feature_id_2"][0]
    refused = lab.api.post("/v1/alignments", json={"datasets": ids, "polarity": "negative"})
    problem(refused, 422, "unknown_polarity")

    lab.amend(studies[0], withdraw=["T1_S01"])
    erased = expect(lab.api.post(f"{studies[0]}/erase"))
    assert set(erased["datasets"]) == {batches[0], job["datasets"][0]}
    assert job["id"] in [one["id"] for one in erased["jobs"]]
