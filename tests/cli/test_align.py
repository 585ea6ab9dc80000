import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import peakbridge
from peakbridge.simulate import simulate

CLASSIC = '{"method": "classic"}'

IMPLAUSIBLE = '{"rt_unit": "hours"}'


def result(folder="out"):
    return json.loads(Path(folder, "result.json").read_text())


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("params", [{}, {"method": "classic"}])
def test_the_files_hold_what_the_library_gives(cli, tables, params):
    Path("params.json").write_text(json.dumps(params), "utf-16")
    outcome = cli("align", *tables[:2], "--out", "out", "--params", "params.json")

    expected = peakbridge.align([peakbridge.read_table(path) for path in tables[:2]], params)
    assert (outcome.status, outcome.err) == (0, "")
    assert expected.quality.verdict in outcome.out
    assert len(expected.matches) > 500
    for name in ("matches", "pairs", "anchors", "unmatched", "table"):
        saved, frame = pd.read_csv(f"out/{name}.csv"), getattr(expected, name)
        numbers = frame.select_dtypes("number").columns
        assert list(saved.columns) == list(frame.columns)
        pd.testing.assert_frame_equal(saved[numbers].astype(float), frame[numbers].astype(float))
    assert Path("out/grouped.csv").exists() == (expected.params.method == "classic")
    assert result()["status"] == "succeeded"
    assert result()["params"] == expected.params.model_dump(mode="json")


def test_three_tables_make_one_study(cli, tables):
    assert cli("align", *tables, "--out", "out", "--params", '{"min_datasets": 3}').status == 0
    table = pd.read_csv("out/table.csv")
    assert len(table) > 400
    assert table[["row_1", "row_2", "row_3"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("flags", "sample_counts"),
    [
        (["--options", '{"samples": "S0[12]"}'], [2, 2]),
        (["--options", "-", '{"samples": "S01"}'], [4, 1]),
        (["--options", '{"samples": "S01"}', "--options", "{}"], [1, 4]),
    ],
)
def test_options_go_to_all_tables_or_to_each(cli, tables, flags, sample_counts):
    assert cli("align", *tables[:2], "--out", "out", *flags).status == 0
    header = pd.read_csv("out/table.csv", nrows=0).columns
    assert [header.str.startswith(stem).sum() for stem in ("T1_", "T2_")] == sample_counts


def test_tables_may_follow_the_flags(cli, tables):
    flags = ["--out", "out", "--options", '{"rt_unit": "minutes"}', "--options", IMPLAUSIBLE]
    outcome = cli("align", *flags, *tables[:2])
    assert [table["name"] for table in result()["inputs"]] == ["table1", "table2"]
    assert "table2: RTs run from" in outcome.out
    assert "table1:" not in outcome.out


def test_unrelated_tables_end_with_status_3_after_the_results_are_written(cli):
    unrelated = simulate({"overlap": 0}).write("unrelated")
    outcome = cli("align", *unrelated, "--out", "out")
    assert outcome.status == 3
    assert result()["quality"]["verdict"] == "failed"
    reason = result()["quality"]["reasons"][0]
    assert reason["message"] in outcome.err
    assert f"{reason['message']} [{reason['code']}]" in outcome.out
    assert pd.read_csv("out/matches.csv").empty


def test_a_first_run_spares_a_file_that_only_has_a_results_name(cli, tables):
    Path("grouped.csv").write_text("mine")
    outcome = cli("align", *tables[:2], "--out", ".", "--options", IMPLAUSIBLE)
    assert outcome.out.count("table2: RTs run from") == 1
    assert Path("grouped.csv").read_text() == "mine"


def test_a_failed_job_leaves_no_earlier_matches_to_be_mistaken_for_its_own(cli, tables):
    cli("align", *tables[:2], "--out", "out")
    Path("out/notes.txt").write_text("mine")
    pd.read_csv(tables[1]).eval("mz = mz + 5000").to_csv("far.csv", index=False)

    outcome = cli("align", tables[0], "far.csv", "--out", "out", "--params", CLASSIC)
    assert outcome.status == 2
    assert set(contents("out")) == {"result.json", "notes.txt"}
    assert result()["status"] == "failed"
    assert result()["error"]["message"] in outcome.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "at least two tables"),
        (["absent.csv"], "absent.csv"),
        (["empty.csv"], "empty.csv"),
        (["out"], "out"),
        (["y.csv", "--params", '{"referense": 1}'], "did you mean 'reference'"),
        (["y.csv", "--params", "{oops"], "--params is not valid JSON"),
        (["y.csv", "--params", "[1]"], "must be a JSON object"),
        (["y.csv", "--params", "absent.json"], "absent.json"),
        (["y.csv", "--options", '{"mz": "nowhere"}'], "nowhere"),
        (["y.csv", "--options", "{}", "{}", "{}"], "2 tables but 3 --options"),
        (["y.csv", "--companion", "y.csv"], "one per table"),
        (["y.csv", "--out", "y.csv"], "must name a folder"),
        (["out/table.csv"], "would overwrite"),
        (["y.csv", "--fast"], "--fast"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, tables, arguments, cause):
    Path("out").mkdir()
    Path("empty.csv").touch()
    for copy in ("y.csv", "out/table.csv"):
        shutil.copy(tables[1], copy)
    before = contents("out")

    outcome = cli("align", "--out", "out", tables[0], *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert len(outcome.err.splitlines()) == 1
    assert cause in outcome.err
    assert contents("out") == before


def test_a_terminal_sees_progress(cli, tables, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "100% writing" in cli("align", *tables[:2], "--out", "out").err
