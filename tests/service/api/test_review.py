"""Review and the report over HTTP, on both databases."""

import io
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from peakbridge import align
from peakbridge.report import html_report
from peakbridge.review import apply_decisions, list_conflicts
from tests.service.calls import (
    aligned,
    all_pages,
    assert_same_rows,
    expect,
    finished,
    problem,
    result,
    simulated_files,
    upload,
)
from tests.service.marks import embedded_only, production_only
from tests.support.crowded import (
    AS_WRITTEN,
    crowded_files,
    crowded_tables,
    key,
    keys,
    match_and_rival,
    on,
    random_decisions,
)


@pytest.fixture(scope="module")
def datasets(api):
    files = enumerate(crowded_files(3), 1)
    return [upload(api, file, f"batch{n}.csv", options=AS_WRITTEN) for n, file in files]


@pytest.fixture(scope="module")
def computed():
    return align(crowded_tables(3)[:2])


@pytest.fixture
def job(api, datasets):
    return aligned(api, datasets[:2], {})


def route(job, name):
    return f"/v1/alignments/{job}/{name}"


def decide(api, job, *decisions):
    return api.post(route(job, "decisions"), json={"decisions": decisions})


def states(api, job):
    return [decision["state"] for decision in all_pages(api, route(job, "decisions"), limit=1)]


def assert_serves(api, job, expected, **query):
    for name in ("matches", "pairs", "unmatched", "table"):
        assert_same_rows(result(api, job, name, **query), getattr(expected, name))
    assert expect(api.get(route(job, "stats"), params=query)) == expected.stats


@pytest.mark.parametrize(
    ("deployment", "count", "params"),
    [("embedded", 2, {"method": "classic"}), ("production", 3, {"carry_names": True})],
    indirect=["deployment"],
    scope="session",
)
def test_the_results_are_the_librarys_and_the_computed_ones_stay(api, datasets, count, params):
    job, local = aligned(api, datasets[:count], params), align(crowded_tables(3)[:count], params)
    decisions = random_decisions(local.pairs, 8, seed=1)
    for decision in decisions:
        expect(decide(api, job, decision))
    reviewed = apply_decisions(local, decisions)
    assert keys(reviewed.matches) != keys(local.matches)
    assert_serves(api, job, reviewed)
    assert_serves(api, job, local, computed=True)
    for name, column in ("matches", "row_x"), ("unmatched", "row"), ("table", "feature_id"):
        paged = [row[column] for row in all_pages(api, route(job, name), limit=150)]
        assert paged == getattr(reviewed, name)[column].tolist()
    for label in ("ACCEPTED", "REJECTED", "CONFLICT"):
        labelled = reviewed.pairs[reviewed.pairs["label"] == label]
        assert keys(result(api, job, "pairs", label=label)) == keys(labelled)
    workbook = api.get(route(job, "matches"), params={"format": "xlsx"}).content
    assert keys(pd.read_excel(io.BytesIO(workbook), engine="calamine")) == keys(reviewed.matches)


def test_a_later_decision_overrules_and_undoing_brings_back(api, job, computed):
    match, rival = match_and_rival(computed.pairs)
    [first] = expect(decide(api, job, on(rival, note="<b>standard</b>")))["items"]
    assert (first["id"], first["note"], first["key"]) == (1, "<b>standard</b>", None)
    assert expect(decide(api, job, on(rival, note="<b>standard</b>")))["items"] == []
    expect(decide(api, job, on(match)))
    assert states(api, job) == ["overruled", "holds"]

    for _ in range(2):
        assert api.delete(route(job, "decisions/2")).status_code == 204
    assert states(api, job) == ["holds", "undone"]
    assert key(rival) in keys(result(api, job, "matches"))
    problem(api.delete(route(job, "decisions/3")), 404, "decision_not_found")
    assert api.delete(route(job, "decisions"), params={"from_id": 1}).status_code == 204
    assert_serves(api, job, computed)
    assert api.delete(f"/v1/alignments/{job}").status_code == 204


def test_a_refused_request_stores_nothing(api, job, computed):
    match, rival = match_and_rival(computed.pairs)
    problem(decide(api, job, on(match), on(rival)), 422, "contradictory_decisions")
    problem(decide(api, job, on(rival), on(rival) | {"row_x": 10**6}), 422, "unknown_row")
    assert states(api, job) == []


def test_concurrent_decisions_come_to_one_order(api, job, computed):
    decisions = random_decisions(computed.pairs, 24, seed=2)
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda one: expect(decide(api, job, one))["items"], decisions))
    log = all_pages(api, route(job, "decisions"))
    ids = sorted(item["id"] for items in answers for item in items)
    assert ids == [entry["id"] for entry in log] == list(range(1, len(log) + 1))
    matches = result(api, job, "matches")
    assert matches["row_x"].is_unique
    assert matches["row_y"].is_unique
    replayed = apply_decisions(computed, [on(entry, entry["action"]) for entry in log])
    assert keys(matches) == keys(replayed.matches)


def test_conflicts_are_paged_and_settled(api, job, computed):
    listed, expected = all_pages(api, route(job, "conflicts"), limit=7), list_conflicts(computed)
    served = [(one["conflict"], key(pair)) for one in listed for pair in one["alternatives"]]
    assert served == [(pair["conflict"], key(pair)) for pair in expected.to_dict("records")]
    simple = next(one for one in listed if len(one["alternatives"]) == 2)
    expect(decide(api, job, on(simple["alternatives"][1])))
    page = expect(api.get(route(job, "conflicts"), params={"settled": True}))
    assert (page["total"], page["open"]) == (len(listed), len(listed) - 1)
    assert [pair["label"] for pair in page["items"][0]["alternatives"]] == ["REJECTED", "ACCEPTED"]


@embedded_only
def test_an_edited_file_does_not_take_back_what_was_decided_since(api, job, computed):
    pairs = pd.read_csv(io.BytesIO(api.get(route(job, "pairs?format=csv")).content))
    _, rival = match_and_rival(computed.pairs)
    expect(decide(api, job, on(rival)))
    wrong = pairs.query("matched and subgroup == 0").iloc[0]
    pairs.loc[wrong.name, "matched"] = False
    upload = {"files": {"file": ("p.csv", pairs.to_csv(sep=";"))}, "data": {"note": "by eye"}}
    [made] = expect(api.post(route(job, "decisions/file"), **upload))["items"]
    assert (made["action"], key(made), made["note"]) == ("reject", key(wrong), "by eye")
    assert states(api, job) == ["holds", "holds"]
    problem(api.post(route(job, "decisions/file"), **upload), 422, "no_decisions")


@embedded_only
def test_an_unedited_older_file_reverses_no_later_decision(api, job, computed):
    match, rival = match_and_rival(computed.pairs)
    expect(decide(api, job, on(rival)))
    upload = {"files": {"file": ("p.csv", api.get(route(job, "pairs?format=csv")).content)}}
    expect(decide(api, job, on(match)))
    problem(api.post(route(job, "decisions/file"), **upload), 422, "no_decisions")
    expect(decide(api, job, on(match, "reject")))
    assert api.delete(route(job, "decisions?from_id=1&to_id=2")).status_code == 204
    assert states(api, job) == ["undone", "undone", "holds"]
    problem(api.post(route(job, "decisions/file"), **upload), 422, "no_decisions")


@production_only
def test_decisions_go_on_into_every_later_alignment(api, job, datasets, computed):
    _, rival = match_and_rival(computed.pairs)
    expect(decide(api, job, on(rival)))
    extended = aligned(api, datasets[2:], {}, based_on=job)
    assert keys(result(api, extended, "matches", label="ACCEPTED")) == {key(rival)}
    assert not finished(api, extended)["warnings"]
    afresh = aligned(api, [], {"max_fdr": 0.04}, based_on=extended)
    accepted = result(api, afresh, "matches", label="ACCEPTED")
    assert any(sorted(found) == sorted(key(rival)) for found in keys(accepted))


@embedded_only
def test_unrelated_tables_have_no_conflicts_and_no_curve(api, datasets):
    job = aligned(api, [datasets[0], upload(api, simulated_files(seed=99)[0])], {})
    assert expect(api.get(route(job, "conflicts")))["total"] == 0
    problem(api.get(route(job, "plots/rt-curve")), 409, "no_model")
    problem(decide(api, job, {"action": "accept", "row_x": 1, "row_y": 1}), 422, "unknown_pair")


@production_only
def test_the_report_is_the_librarys_with_the_decisions(api, job, computed):
    decision = on(computed.pairs.query("not matched").sort_values("probability").iloc[0], "reject")
    expect(decide(api, job, decision))
    report = api.get(route(job, "report"))
    assert report.headers["content-type"] == "text/html; charset=utf-8"
    assert report.headers["content-security-policy"].startswith("default-src 'none'")
    assert report.text == html_report(apply_decisions(computed, [decision]))

    image = api.get(route(job, "plots/rt-curve"), params={"format": "png", "computed": True})
    assert (image.headers["content-type"], image.content[:4]) == ("image/png", b"\x89PNG")
    problem(api.get(route(job, "plots/pie")), 422, "invalid_request")
