"""Uploading, reading back and deleting datasets."""

import hashlib
import io

import pandas as pd
import pytest

from peakbridge.tables.read import read_table
from tests.service.calls import (
    aligned,
    all_pages,
    assert_same_rows,
    expect,
    post_table,
    problem,
    result,
    upload,
)
from tests.service.marks import production_only

SMALL = b"""mz,rt,id,s1,s2
100.1,1.5,alanine,10,12
200.2,2.5,,20,22
300.3,9.5,"(+)-catechin, ""free""\",30,32
"""


def listed(api, **query):
    return [item["id"] for item in all_pages(api, "/v1/datasets", **query)]


def test_a_dataset_is_what_the_library_reads(api, pair, pair_tables):
    table = pair_tables[0]
    dataset = expect(api.get(f"/v1/datasets/{pair[0]}"))
    assert table.summary.model_dump(mode="json").items() <= dataset.items()
    features = all_pages(api, f"/v1/datasets/{pair[0]}/features", limit=170)
    assert_same_rows(pd.DataFrame(features), table.features.to_frame())


def test_an_upload_answers_with_its_location(api):
    response = post_table(api, SMALL, "run 7.csv")
    dataset = expect(response, 201)
    assert (dataset["name"], dataset["sha256"]) == ("run 7", hashlib.sha256(SMALL).hexdigest())
    assert expect(api.get(response.headers["location"])) == dataset


def test_a_file_of_several_chunks_comes_back_byte_for_byte(api):
    lines = (f"{100 + n / 50:.5f},{1 + n % 97 / 10:.2f},{'x' * 60}{n},{n}\n" for n in range(20_000))
    content = ("mz,rt,id,s1\n" + "".join(lines)).encode()
    dataset_id = upload(api, content)
    assert api.get(f"/v1/datasets/{dataset_id}/file").content == content
    served = api.get(f"/v1/datasets/{dataset_id}/features", params={"format": "parquet"}).content
    expected = read_table(io.BytesIO(content)).features.to_frame()
    assert_same_rows(pd.read_parquet(io.BytesIO(served)), expected)


@pytest.mark.parametrize(
    ("sent", "offered"),
    [
        ("../../outside.csv", 'filename="outside.csv"'),
        ("Größe;1.csv", "filename=\"Gr__e_1.csv\"; filename*=UTF-8''Gr%C3%B6%C3%9Fe%3B1.csv"),
        ("..", 'filename="table"'),
    ],
)
def test_a_file_name_stays_a_name(api, sent, offered):
    response = api.get(f"/v1/datasets/{upload(api, SMALL, sent)}/file")
    assert response.headers["content-disposition"] == f"attachment; {offered}"


def test_an_odd_row_is_listed_without_an_mz(api):
    dataset_id = upload(api, SMALL + b",4,assay,high,low\n")
    (removed,) = all_pages(api, f"/v1/datasets/{dataset_id}/features", removed=True)
    assert (removed["row"], removed["mz"], removed["reason"]) == (4, None, "invalid")


def test_spectra_are_stored_with_a_dataset_and_read_again_with_it(api):
    mgf = b"BEGIN IONS\nTITLE=alanine\nPEPMASS=100.1\n44.05 7\nEND IONS\n"
    first = upload(api, SMALL, files={"spectra": ("small.mgf", mgf)})
    again = expect(api.post(f"/v1/datasets/{first}/reread", json={}), 201)
    assert (again["spectrum_count"], again["spectra_sha256"]) == (
        1,
        hashlib.sha256(mgf).hexdigest(),
    )
    assert api.get(f"/v1/datasets/{first}/file?part=spectra").content == mgf
    job = expect(api.post("/v1/alignments", json={"datasets": [first, again["id"]]}), 202)
    assert job["inputs"][0]["spectra_sha256"] == again["spectra_sha256"]


@production_only
def test_a_compound_list_is_a_dataset_that_names_features(api, pair, pair_tables):
    known = pair_tables[0].features.to_frame()[["mz", "rt"]][:200]
    known = known.assign(name=[f"acid {n}x" for n in range(200)], SMILES="CC(=O)O")
    listed = upload(api, known.to_csv(index=False).encode())
    job = aligned(api, [listed, pair[1]], {"carry_names": True})
    table = result(api, job, "table").query("n_datasets == 2")
    assert len(table) > 100
    assert (set(table["SMILES"]), table["name"].str.startswith("acid").all()) == ({"CC(=O)O"}, True)
    assert api.get(f"/v1/alignments/{job}/report").status_code == 200


def test_removed_features_say_why(api):
    dataset_id = upload(api, SMALL, options={"rtmax": 5})
    (removed,) = all_pages(api, f"/v1/datasets/{dataset_id}/features", removed=True)
    assert (removed["row"], removed["reason"]) == (3, "rt")
    assert removed["id"] == '(+)-catechin, "free"'


def test_options_may_be_sent_as_a_file(api):
    response = post_table(api, SMALL, files={"options": ("options.json", b'{"rtmax": 5}')})
    assert expect(response, 201)["stats"]["final_count"] == 2


def test_a_dry_run_stores_nothing(api):
    before = listed(api)
    reading = expect(post_table(api, SMALL, query={"dry_run": True}))
    assert (reading["id"], reading["stats"]["final_count"]) == (None, 3)
    assert listed(api) == before


def test_an_upload_can_be_read_again_as_a_new_dataset(api):
    first = upload(api, SMALL, name="liver")
    again = expect(api.post(f"/v1/datasets/{first}/reread", json={"options": {"rtmax": 5}}), 201)
    assert (again["name"], again["stats"]["final_count"]) == ("liver", 2)
    assert expect(api.get(f"/v1/datasets/{first}"))["stats"]["final_count"] == 3
    api.delete(f"/v1/datasets/{first}")
    assert api.get(f"/v1/datasets/{again['id']}/file").content == SMALL


def test_a_companion_and_a_sample_sheet_are_used_kept_and_read_again(api):
    files = {
        "companion": ("variableMetadata.tsv", b"name\tmz\trt\nM1\t100.1\t90\nM2\t200.2\t600\n"),
        "sample_sheet": ("samples.csv", b"sample,batch\ns1,A\ns2,B\n"),
    }
    matrix = b"name\ts1\ts2\nM1\t10\t12\nM2\t20\t22\n"
    first = upload(api, matrix, "dataMatrix.tsv", files=files)
    dataset = expect(api.post(f"/v1/datasets/{first}/reread", json={}), 201)
    assert [feature["mz"] for feature in dataset["preview"]] == [100.1, 200.2]
    assert [sample["batch"] for sample in dataset["samples"]] == ["A", "B"]
    for part, (_, content) in files.items():
        assert api.get(f"/v1/datasets/{first}/file", params={"part": part}).content == content


def test_a_bad_cell_is_refused_with_its_row_and_column(api):
    refusal = expect(post_table(api, SMALL.replace(b"22", b"oops")), 422)
    assert (refusal["row"], refusal["column"]) == (2, "s2")


def test_listings_page_newest_first_and_filter_by_metadata(api):
    ids = [upload(api, SMALL, metadata={"lims:order": "A:1", "plate": n % 2}) for n in range(3)]
    assert listed(api, metadata="lims:order:A:1", limit=2) == ids[::-1]
    assert listed(api, metadata=["lims:order:A:1", "plate:1"]) == [ids[1]]


def test_a_deleted_dataset_is_gone(api):
    path = f"/v1/datasets/{upload(api, SMALL)}"
    expect(api.get(f"{path}/features"))
    assert api.delete(path).status_code == 204
    for response in (api.get(path), api.get(f"{path}/features"), api.get(f"{path}/file")):
        problem(response, 404, "dataset_not_found")
    problem(api.delete(path), 404, "dataset_not_found")


def test_a_dataset_in_use_is_not_deleted(api, pair, alignment):
    refusal = problem(api.delete(f"/v1/datasets/{pair[0]}"), 409, "dataset_in_use")
    assert "First delete" in refusal["detail"]
    expect(api.get(f"/v1/alignments/{alignment}/table"))


@pytest.mark.parametrize(
    ("fields", "code", "cause"),
    [
        ({"options": "{rtmax: 5}"}, "invalid_parameters", "`options` must be a JSON object"),
        ({"options": "[]"}, "invalid_parameters", "`options` must be a JSON object"),
        ({"options": {"rtmaxx": 5}}, "invalid_parameters", "did you mean"),
        ({"metadata": '{"a": NaN}'}, "invalid_parameters", "finite"),
        ({"option": {"rtmax": 5}}, "invalid_parameters", "unknown field 'option'"),
        ({"file": "another"}, "invalid_parameters", "one table per request"),
        ({"query": {"dryrun": True}}, "invalid_request", "did you mean 'dry_run'"),
        ({"name": "a\0b"}, "invalid_request", "name"),
    ],
)
def test_bad_fields_are_refused_with_the_cause(api, fields, code, cause):
    assert cause in problem(post_table(api, SMALL, **fields), 422, code)["detail"]


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02", b"name,colour\nrose,red\n"])
def test_what_is_no_table_is_refused_and_not_stored(api, content):
    before = listed(api)
    assert expect(post_table(api, content), 422)["detail"]
    assert listed(api) == before


def test_limits_are_the_operators(open_app):
    api = open_app(limits={"max_features": 2})
    assert "max_features" in problem(post_table(api, SMALL), 422, "limit_exceeded")["detail"]
