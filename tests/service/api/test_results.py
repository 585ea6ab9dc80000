"""What is served of a finished alignment is what the library computes."""

import io

import pandas as pd
import pytest

from peakbridge import align
from peakbridge.export import export_grouped, export_merged
from peakbridge_service.store.results.reading import load_alignment, open_result
from tests.core.export.mztab_rules import faults
from tests.service.calls import (
    aligned,
    all_pages,
    assert_same_rows,
    expect,
    problem,
    result,
    upload,
)

TABLES = ["matches", "pairs", "anchors", "unmatched", "table"]
READERS = {
    "csv": pd.read_csv,
    "tsv": lambda file: pd.read_csv(file, sep="\t"),
    "json": pd.read_json,
    "xlsx": lambda file: pd.read_excel(file, engine="calamine"),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_download_equals_the_librarys_frame(api, alignment, local, name):
    assert_same_rows(result(api, alignment, name), getattr(local, name))


@pytest.mark.parametrize("name", TABLES)
def test_pages_add_up_to_the_download(api, alignment, name):
    whole = result(api, alignment, name)
    items = all_pages(api, f"/v1/alignments/{alignment}/{name}", limit=len(whole) // 3)
    assert_same_rows(pd.DataFrame(items).astype(whole.dtypes), whole)


@pytest.mark.parametrize("file_format", READERS)
@pytest.mark.parametrize("name", ["anchors", "table"])
def test_every_format_holds_the_same_numbers(api, alignment, local, name, file_format):
    response = api.get(f"/v1/alignments/{alignment}/{name}", params={"format": file_format})
    assert response.headers["content-disposition"] == f'attachment; filename="{name}.{file_format}"'
    expected = getattr(local, name).select_dtypes("number")
    assert_same_rows(READERS[file_format](io.BytesIO(response.content))[expected.columns], expected)


@pytest.mark.parametrize(
    ("query", "condition"),
    [
        ({"label": "REMOVE"}, "label == 'REMOVE'"),
        ({"label": ["none", "conflict"]}, "label in ('', 'CONFLICT')"),
        ({"min_score": 0.6, "max_score": 0.9}, "0.6 <= score <= 0.9"),
        ({"min_mz": 200, "max_mz": 400, "min_rt": 3}, "200 <= mz_x <= 400 and rt_x >= 3"),
        ({"max_rt": 4}, "rt_x <= 4"),
    ],
)
def test_filters_select_pairs(api, alignment, local, query, condition):
    expected = local.pairs.query(condition)
    assert 0 < len(expected) < len(local.pairs)
    assert_same_rows(result(api, alignment, "pairs", **query), expected)
    assert_same_rows(result(api, alignment, "matches", **query), expected[expected["matched"]])


def test_matches_filter_by_probability(api, pair, pair_tables):
    matches = align(pair_tables).matches
    cut = matches["probability"].quantile(0.25, interpolation="midpoint")
    served = result(api, aligned(api, pair, {}), "matches", min_probability=cut)
    assert_same_rows(served, matches[matches["probability"] >= cut])


@pytest.mark.parametrize("file_format", ["mztab", "metaboanalyst"])
def test_the_table_in_the_formats_of_the_field(api, alignment, local, file_format):
    served = api.get(f"/v1/alignments/{alignment}/table", params={"format": file_format}).content
    assert served == b"".join(export_merged(local.tables, local.consensus.held_by(2), file_format))


def test_the_grouped_report_is_the_librarys(api, alignment, local):
    path, query = f"/v1/alignments/{alignment}/pairs", {"format": "metabcombiner"}
    served = pd.read_csv(io.BytesIO(api.get(path, params=query).content))
    assert_same_rows(served, pd.read_csv(io.BytesIO(b"".join(export_grouped(local)))))
    problem(api.get(path, params={**query, "min_score": 0.5}), 422, "invalid_parameters")


def test_an_empty_selection_still_has_its_header(api, alignment, local):
    path = f"/v1/alignments/{alignment}/pairs"
    assert expect(api.get(path, params={"min_mz": 1e6})) == {"items": [], "next": None}
    text = api.get(path, params={"min_mz": 1e6, "format": "csv"}).text
    assert text.split() == [",".join(local.pairs.columns)]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"min_scor": 0.5}, "did you mean 'min_score'"),
        ({"min_score": "nan"}, "finite"),
        ({"cursor": "abc"}, "cursor"),
        ({"format": "pdf"}, "'csv'"),
        ({"limit": 0}, "limit"),
    ],
)
def test_a_bad_query_is_refused_rather_than_ignored(api, alignment, query, cause):
    response = api.get(f"/v1/alignments/{alignment}/matches", params=query)
    assert cause in problem(response, 422, "invalid_request")["detail"]


def test_unmatched_features_of_either_side(api, alignment, local):
    expected = local.unmatched.query("dataset == 2")
    assert_same_rows(result(api, alignment, "unmatched", dataset=2), expected)
    response = api.get(f"/v1/alignments/{alignment}/unmatched", params={"dataset": 3})
    problem(response, 422, "unknown_dataset")


def test_the_stored_model_projects_as_the_fitted_one(api, alignment, local):
    path, rts = f"/v1/alignments/{alignment}", [0.01, 3, 7.25, 500]
    projected = expect(api.post(f"{path}/project", json={"rt": rts}))["items"]
    assert_same_rows(pd.DataFrame(projected), local.project(rts))
    served = type(local.model).model_validate(expect(api.get(f"{path}/model")))
    assert_same_rows(served.project(pd.Series(rts).to_numpy()), local.project(rts))


def test_stats_are_those_of_the_alignment(api, alignment, local):
    stats = expect(api.get(f"/v1/alignments/{alignment}/stats"))
    assert stats == expect(api.get(f"/v1/alignments/{alignment}"))["stats"]
    assert stats.keys() == local.stats.keys()


def test_a_stored_alignment_loads_as_the_librarys(deployment, alignment, local):
    loaded = load_alignment(open_result(deployment.database, "default", alignment))
    assert loaded.params == local.params
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(local, name), rtol=1e-7)


def test_mztab_takes_a_polarity_or_asks_for_one(api):
    dataset_id = upload(api, b"mz,rt,S1\n100.1,1.5,20\n200.2,2.5,30\n")
    table = f"/v1/datasets/{dataset_id}/table"
    assert "polarity=positive" in api.get(f"{table}?format=mztab").headers["Peakbridge-Warning"]
    for path in (table, f"{table}/download"):
        given = api.get(path, params={"format": "mztab", "polarity": "negative"})
        assert "Peakbridge-Warning" not in given.headers
        assert list(faults(given.content)) == []
    problem(api.get(f"{table}?format=csv&polarity=negative"), 422, "invalid_request")
