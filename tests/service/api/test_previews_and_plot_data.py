"""The routes with which a client shows a file, a dataset's samples and an alignment's plots."""

import io

import pandas as pd
import pytest

from tests.service.calls import aligned, expect, problem, result, upload
from tests.support.crowded import on


def preview(api, content, **fields):
    return api.post("/v1/datasets/preview", files={"file": ("some file", content)}, data=fields)


@pytest.mark.parametrize(
    ("content", "kind", "columns", "first"),
    [
        (b"mz;rt;type\n180,06;1,5;x\n", "table", ["mz", "rt", "type"], ["180,06", "1,5", "x"]),
        (b"sample,batch\nS1,a\n", "sample_sheet", ["sample", "batch"], ["S1", "a"]),
        (b"ion,apex,S1\n180.06,1.5,\n", "unknown", ["ion", "apex", "S1"], ["180.06", "1.5", ""]),
    ],
)
def test_a_preview_shows_a_file_as_it_stands(api, content, kind, columns, first):
    shown = expect(preview(api, content))
    assert shown == {"kind": kind, "sheets": [], "columns": columns, "rows": [first]}


def test_a_preview_names_a_workbooks_sheets_and_shows_the_chosen_one(api):
    with pd.ExcelWriter(content := io.BytesIO()) as workbook:
        for name in ("pos", "neg"):
            table = pd.DataFrame({"mz": range(100, 110), "rt": 1.5, name: 7})
            table.to_excel(workbook, sheet_name=name, index=False)
    shown = expect(preview(api, content.getvalue(), options='{"sheet": "neg"}'))
    assert (shown["columns"], len(shown["rows"])) == (["mz", "rt", "neg"], 5)
    assert expect(preview(api, content.getvalue()))["sheets"] == ["pos", "neg"]


def test_an_empty_file_has_no_preview(api):
    problem(preview(api, b""), 422, "no_features")


def test_samples_have_the_role_of_their_type_or_name(api):
    sheet = {"sample_sheet": ("sheet.csv", b"sample,type\nA,blank\nB,sample\n")}
    dataset = upload(api, b"mz,rt,A,B,Pool_1\n180.06,1.5,1,2,3\n", files=sheet)
    samples = expect(api.get(f"/v1/datasets/{dataset}/samples"))["items"]
    assert [sample["role"] for sample in samples] == ["blank", "study", "qc"]
    assert [sample["role_source"] for sample in samples] == ["type", "type", "name"]
    assert samples[0]["sources"] == {"sample_type": "sheet: type"}


def test_plot_data_has_the_matches_as_reviewed_and_the_models_curve(api, pair):
    job = aligned(api, pair, {})
    route, computed = f"/v1/alignments/{job}", result(api, job, "matches")
    expect(api.post(f"{route}/decisions", json={"decisions": [on(computed.iloc[0], "reject")]}))
    for query, matches in (({}, computed.iloc[1:]), ({"computed": True}, computed)):
        data = expect(api.get(f"{route}/plot-data", params=query))
        assert data["matches"]["row_x"] == matches["row_x"].tolist()
        assert data["matches"]["rt_y"] == pytest.approx(matches["rt_y"].tolist(), abs=1e-6)
    projected = expect(api.post(f"{route}/project", json={"rt": data["curve"]["rt"]}))["items"]
    upper = [point["rt_upper"] for point in projected]
    assert data["curve"]["rt_upper"] == pytest.approx(upper, abs=1e-4)
