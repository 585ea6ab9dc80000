"""What a form needs of a pending change: named sheets, edits of samples, a preview, and places."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.service.calls import all_pages, expect, upload
from tests.service.marks import embedded_only
from tests.support.batches import frames, sheet

pytestmark = embedded_only


@pytest.fixture
def ids(api):
    """Two batches whose samples have the same names."""
    alike = (frame.rename(columns=lambda name: name.split("_", 1)[-1]) for frame in frames()[:2])
    return [upload(api, t.to_csv(index=False), f"batch{n}.csv") for n, t in enumerate(alike, 1)]


@pytest.fixture
def put(api):
    study = expect(api.post("/v1/studies", json={"name": "Edited"}), 201)["id"]

    def put(**change):
        return expect(api.put(f"{put.path}?preview=true", json={"change": change}))

    put.path = f"/v1/studies/{study}/pending"
    return put


def own_sheet(number, name=None, **more):
    lines = sheet().query(f"batch == 'T{number}'").drop(columns="batch")
    lines = lines.assign(sample=lines["sample"].str.removeprefix(f"T{number}_"))
    return {"name": name or f"batch{number}_samples.csv", "text": lines.to_csv(index=False), **more}


def ordered(pending):
    datasets = pending["preview"]["datasets"]
    return [all(one["injection_order"] is not None for one in d["samples"]) for d in datasets]


def sample(pending, name):
    samples = pending["preview"]["datasets"][0]["samples"]
    return next(one for one in samples if one["name_in_dataset"] == name)


def causes(pending):
    return [(one["field"], *one["path"]) for one in pending["refusals"]]


def test_a_sheet_describes_only_the_table_that_it_is_for(api, put, ids):
    assert ordered(put(datasets=ids, sample_sheets=[own_sheet(1)])) == [True, False]
    chosen = put(datasets=ids, sample_sheets=[own_sheet(1, dataset=ids[1])])
    assert ordered(chosen) == [False, True]
    shared = put(datasets=ids, sample_sheets=[own_sheet(1, "samples.csv")])
    assert ordered(shared) == [True, True]
    assert "the same injection order" in shared["plan"]["warnings"][0]

    early = put(datasets=ids[:1], sample_sheets=[own_sheet(2), own_sheet(1)])
    assert (causes(early), ordered(early)) == ([("sample_sheets", 0)], [True])
    prices = {"name": "prices.csv", "text": "item,Batch\nvials,7\n"}
    assert causes(put(datasets=ids, sample_sheets=[own_sheet(1), prices])) == [("sample_sheets", 1)]


def test_an_edit_outlasts_sheets_and_versions(api, put, ids):
    qc = "QC03"
    edits = [
        {"dataset": ids[0], "sample": qc, "fact": "role", "value": "study"},
        {"dataset": ids[0], "sample": "S01", "fact": "injection_order", "value": None},
    ]
    put(datasets=ids, sample_sheets=[own_sheet(1), own_sheet(2)], sample_edits=edits)
    job = expect(api.post(f"{put.path}/run?wait=120"), 202)
    assert "roles_disputed" not in {reason["code"] for reason in job["quality"]["reasons"]}
    later = put(sample_sheets=[own_sheet(1)])
    assert (sample(later, qc)["role"], sample(later, "S01")["injection_order"]) == ("study", None)
    assert "set by hand stays" in later["plan"]["warnings"][0]
    again = put(sample_edits=[edits[0] | {"value": "qc"}])
    assert sample(again, qc)["role"] == "qc"
    assert [doubt["code"] for doubt in again["plan"]["doubts"]] == ["needs_refit"]
    assert causes(put(sample_edits=[edits[0] | {"sample": "nobody"}])) == [("sample_edits",)]


def test_each_refused_parameter_has_its_place(put, ids):
    params = {"alignment": {"method": "auto", "max_fdr": 0}, "correction": {"span": "wide"}}
    pending = put(datasets=ids, params=params)
    assert causes(pending) == [("params", "alignment", "max_fdr"), ("params", "correction", "span")]
    assert len(pending["preview"]["datasets"]) == 2


def test_a_filtered_feature_is_found_and_corrected_as_if_it_were_kept(api, ids):
    def harmonized(quality):
        body = {"datasets": ids, "sample_sheets": [own_sheet(1), own_sheet(2)]}
        job = api.post("/v1/harmonizations?wait=120", json=body | {"params": {"quality": quality}})
        return f"/v1/harmonizations/{expect(job, 202)['id']}/features"

    def after(path, **query):
        values = expect(api.get(f"{path}/{line['feature_id']}", params=query))["values"]
        return np.array([one["after"] for one in values], dtype=float)

    strict, lenient = harmonized({"max_rsd": 0.05}), harmonized(None)
    line = next(one for one in all_pages(api, strict) if one["reason"] == "max_rsd")
    assert all_pages(api, strict, dataset=2, row=line["row_2"]) == [line]
    assert not all_pages(api, strict, dataset=2, row=line["row_2"], kept=True)
    assert np.isnan(after(strict)).all()
    assert np.isfinite(after(lenient)).any()
    np.testing.assert_allclose(after(strict, recompute=True), after(lenient))


def test_a_workbook_becomes_text_and_a_list_of_features_is_no_sheet(api):
    sheet().to_excel(workbook := io.BytesIO(), index=False)
    read = expect(
        api.post("/v1/sample-sheets/read", files={"file": ("s.xlsx", workbook.getvalue())})
    )
    assert pd.read_csv(io.StringIO(read["text"]))["sample"].tolist() == sheet()["sample"].tolist()
    table = {"file": ("t.csv", "mz,apex,Batch,S1\n100.1,2.5,1,7\n")}
    assert expect(api.post("/v1/datasets/preview", files=table))["kind"] == "unknown"
