"""Every row's line and reason, and looking features up, over HTTP and in the client."""

import pytest

import peakbridge
from peakbridge.review import apply_decisions
from peakbridge_service.client import Client
from tests.service.calls import (
    aligned,
    all_pages,
    assert_same_rows,
    expect,
    problem,
    result,
    upload,
)
from tests.service.marks import embedded_only, production_only
from tests.support.crowded import on
from tests.support.untidy import (
    FILTERS,
    UNION,
    assert_nothing_lost,
    read_all,
    reading,
    untidy_frames,
)

PARAMS = UNION | {"carry_names": True}
FRAMES = untidy_frames(seed=5, count=4, unrelated=1)


@pytest.fixture(scope="module")
def local():
    return peakbridge.align(read_all(FRAMES, **FILTERS), PARAMS)


@pytest.fixture(scope="module")
def datasets(api):
    return [
        upload(api, frame.to_csv(index=False).encode(), f"batch{n}.csv", options=reading(**FILTERS))
        for n, frame in enumerate(FRAMES, 1)
    ]


@pytest.fixture(scope="module")
def study(api, datasets):
    return aligned(api, datasets, PARAMS)


def test_the_served_table_loses_nothing(api, study, local):
    table = result(api, study, "table")
    assert_nothing_lost(table, FRAMES)
    assert_same_rows(table, local.table)
    pages = all_pages(api, f"/v1/alignments/{study}/table", limit=150)
    assert pages == expect(api.get(f"/v1/alignments/{study}/table?format=json"))


@production_only
def test_classic_loses_nothing_either(api, datasets):
    spectra = {"MS/MS spectrum": [f"{50 + row}:100" for row in FRAMES[0].index + 1]}
    content = FRAMES[0].assign(**spectra).to_csv(index=False).encode()
    first = upload(api, content, "batch1.csv", options=reading(rt_min=2))
    job = aligned(api, [first, datasets[1]], UNION | {"method": "classic"})
    for row in result(api, job, "features", dataset=1).drop_duplicates("excluded")["row"]:
        feature = expect(api.get(f"/v1/alignments/{job}/features/1/{row}"))["feature"]
        assert feature["spectrum"] == {"mz": [50 + row], "intensity": [100]}
    assert_nothing_lost(result(api, job, "table"), FRAMES[:2])
    row = result(api, job, "matches")["row_x"][0]
    answer = expect(api.get(f"/v1/alignments/{job}/features/1/{row}"))
    assert set(answer["candidates"][0]["evidence"]) == {"mz", "rt", "abundance"}


def test_unmatched_features_by_reason(api, study, local):
    assert_same_rows(result(api, study, "unmatched"), local.unmatched)
    expected = local.unmatched.query("dataset == 2 and reason == 'filtered'")
    assert_same_rows(result(api, study, "unmatched", dataset=2, reason="filtered"), expected)


def test_the_client_finds_and_explains_as_the_library_does(deployment, api, study, local):
    match, taken = local.matches.iloc[40], local.tables[0].removed.iloc[0]
    searches = [{}, {"mz": match["mz_x"], "ppm": 20}, {"min_rt": 3, "max_rt": 4, "matched": False}]
    searches.append({"name": local.table["name"].max().upper()})
    with Client(deployment.url) as client:
        for search in searches:
            expected = peakbridge.find_features(local, **search)
            assert len(expected)
            assert_same_rows(client.find_features(study, **search), expected)
        for feature in (match["dataset_y"], match["row_y"]), (1, taken["row"]), (4, 1):
            served, expected = (
                client.explain_feature(study, *feature),
                peakbridge.explain_feature(local, *feature),
            )
            assert served.explanation == expected.explanation
            assert served.feature.abundances == pytest.approx(expected.feature.abundances)
            assert served.feature.annotations == expected.feature.annotations != {}
            assert [one.pair for one in served.candidates] == [
                one.pair for one in expected.candidates
            ]
    pages = all_pages(api, f"/v1/alignments/{study}/features", dataset=2, limit=100)
    assert [item["row"] for item in pages] == list(range(1, len(FRAMES[1]) + 1))


@embedded_only
def test_a_match_that_no_link_holds_is_explained_and_decided_as_in_python(api, datasets, local):
    pair = local.links[0].pairing.line_pairs.nlargest(1, "probability").iloc[0]
    feature = int(pair["dataset_x"]), int(pair["row_x"])
    job = aligned(api, datasets, PARAMS)
    path = f"/v1/alignments/{job}/features/{feature[0]}/{feature[1]}"
    candidate = expect(api.get(path))["candidates"][0]
    assert (candidate["basis"], candidate["matched"]) == ("line", True)
    assert (
        candidate["evidence"] == peakbridge.explain_feature(local, *feature).candidates[0].evidence
    )

    decisions = [{"action": "reject", **candidate["pair"]}]
    expect(api.post(f"/v1/alignments/{job}/decisions", json={"decisions": decisions}))
    reviewed = apply_decisions(local, decisions)
    assert expect(api.get(path))["feature"]["reason"] == "rejected"
    assert_same_rows(result(api, job, "unmatched"), reviewed.unmatched)


def test_bad_lookups_are_refused(api, study):
    path = f"/v1/alignments/{study}/features"
    problem(api.get(f"{path}/1/9999"), 404, "feature_not_found")
    problem(api.get(f"{path}/5/1"), 404, "feature_not_found")
    problem(api.get(path, params={"dataset": 5}), 422, "unknown_dataset")
    assert "needs the `mz`" in expect(api.get(path, params={"ppm": 5}), 422)["detail"]


@production_only
def test_lookups_follow_decisions_and_ids_stand_in_an_extension(api, datasets):
    job = aligned(api, datasets[:2], PARAMS)
    decision = on(result(api, job, "matches").iloc[0], "reject")
    expect(api.post(f"/v1/alignments/{job}/decisions", json={"decisions": [decision]}))
    local = peakbridge.align(read_all(FRAMES[:2], **FILTERS), PARAMS)
    assert_same_rows(result(api, job, "unmatched"), apply_decisions(local, [decision]).unmatched)
    path = f"/v1/alignments/{job}/features/1/{decision['row_x']}"
    answer = expect(api.get(path))
    assert (answer["feature"]["reason"], answer["candidates"][0]["matched"]) == ("rejected", False)
    assert expect(api.get(path, params={"computed": True}))["candidates"][0]["matched"]

    extended = aligned(api, datasets[2:3], {}, based_on=job)
    assert_nothing_lost(result(api, extended, "table"), FRAMES[:3])
    before, after = (result(api, one, "features")["feature_id"] for one in (job, extended))
    assert after[: len(before)].equals(before)


@embedded_only
def test_an_uploaded_list_names_features(api, datasets):
    standards = FRAMES[0][["mz", "rt"]].head(120).assign(name=[f"standard {n}" for n in range(120)])
    listed = upload(api, standards.to_csv(index=False).encode(), options={"rt_unit": "minutes"})
    job = aligned(api, [listed, datasets[1]], {"carry_names": True})
    table = result(api, job, "table")
    assert len(table) > 50
    assert table["name"].equals(table["id_1"])
    found = result(api, job, "features", dataset=2, matched=True, name="Standard")
    assert set(found["row"]) == set(table["row_2"])
    answer = expect(api.get(f"/v1/alignments/{job}/features/2/{found['row'][0]}"))
    assert answer["candidates"][0]["feature"]["abundances"] == {}
    assert {"mz", "rt"} <= set(answer["candidates"][0]["evidence"])
