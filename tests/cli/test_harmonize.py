import json
import os
from pathlib import Path

import pandas as pd
import pytest

import peakbridge
from peakbridge.simulate import simulate
from tests.support.batches import assert_delivered_stands, write_study

USUAL = {f"{name}.csv" for name in ("abundances", "features", "samples", "changes")}
USUAL |= {"report.html", "study.peakbridge"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"))


def saved(folder):
    names = ("abundances", "features", "samples")
    return [pd.read_csv(f"{folder}/{name}.csv") for name in names]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_the_files_hold_what_the_library_gives(cli, study):
    tables, sheet = study
    outcome = cli("harmonize", *tables, "--out", "out", "--sample-sheet", sheet)
    expected = peakbridge.harmonize(list(map(peakbridge.read_table, tables)), sample_sheet=sheet)
    document = json.loads(Path("out/result.json").read_text())
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.split()[:2] == ["Verdict", "good"]
    assert set(contents("out")) - {"result.json"} == set(document["files"]) == USUAL
    pd.testing.assert_frame_equal(saved("out")[0], expected.abundances)
    assert peakbridge.load("out").features["reason"].equals(expected.features["reason"])
    assert document["verdict"] == document["quality"]["verdict"] == "good"
    assert document["params"]["quality"]["max_rsd"] == 0.3
    assert [one["sha256"] for one in document["inputs"]] == [
        t.summary.sha256 for t in expected.tables
    ]
    assert (
        document["inputs"][0]["sample_sheet_sha256"]
        == expected.tables[0].summary.sample_sheet_sha256
    )
    assert document["versions"]["pandas"] == pd.__version__


def test_a_study_grows_in_place_and_a_bad_batch_costs_nothing(cli, study):
    tables, sheet = study
    assert cli("harmonize", tables[0], "--out", "out", "--sample-sheet", sheet).status == 0
    earlier, before = saved("out"), contents("out")
    stranger = simulate({"seed": 9, "features": 400, "overlap": 0}).write("other")[0]
    outcome = cli("harmonize", stranger, "--out", "out", "--based-on", "out")
    assert (outcome.status, "left as it was" in outcome.err) == (3, True)
    assert contents("out") == before

    flags = ["--out", "out", "--based-on", "out", "--sample-sheet", sheet]
    assert cli("harmonize", *tables, *flags).status == 0
    assert_delivered_stands(earlier, saved("out"))
    assert len(saved("out")[2]) == 51


def test_unrelated_tables_end_with_status_3(cli):
    tables = simulate({"features": 400, "overlap": 0}).write("unrelated")
    assert cli("harmonize", *tables, "--out", "out").status == 3
    assert saved("out")[0].empty


def test_formats_are_added_and_a_later_run_removes_only_its_own(cli, study):
    command = ["harmonize", study[0][0], "--out", "out"]
    assert cli(*command, "--format", "xlsx,w4m", "--format", "anndata").status == 0
    w4m = {"dataMatrix.tsv", "sampleMetadata.tsv", "variableMetadata.tsv"}
    assert set(contents("out")) - USUAL == {"result.json", "study.xlsx", "study.h5ad", *w4m}
    Path("out/features.parquet").write_text("mine")
    assert cli(*command).status == 0
    assert set(contents("out")) - USUAL == {"result.json", "features.parquet"}


def test_a_format_that_cannot_hold_the_result_spares_the_others(cli, study, monkeypatch):
    monkeypatch.setattr("peakbridge.export.workbook.MAX_COLUMNS", 5)
    outcome = cli("harmonize", study[0][0], "--out", "out", "--format", "xlsx")
    assert (outcome.status, "Excel holds at most" in outcome.err) == (2, True)
    assert set(contents("out")) == {*USUAL, "result.json"}


def test_align_adds_tables_and_formats_and_can_be_harmonized(cli, study):
    tables, sheet = study
    assert cli("align", *tables[:2], "--out", "two").status == 0
    flags = ["--based-on", "two", "--format", "mztab,workbook,parquet", "--sample-sheet", sheet]
    outcome = cli("align", tables[2], "--out", "three", *flags)
    assert (outcome.status, len(outcome.err.splitlines())) == (0, 0)
    assert {"table.mztab", "study.xlsx", "pairs.parquet"} <= set(contents("three"))
    two, three = (pd.read_csv(f"{name}/table.csv", index_col=0) for name in ("two", "three"))
    assert three.loc[two.index, "row_1"].tolist() == two["row_1"].tolist()
    assert three["row_3"].count() > 200

    assert (
        cli("harmonize", "--based-on", "three", "--out", "whole", "--sample-sheet", sheet).status
        == 0
    )
    assert saved("whole")[2]["donor"].tolist() == pd.read_csv(sheet)["donor"].tolist()
    assert set(saved("whole")[0]["feature_id"]) < set(three.index)
    outcome = cli("align", "--based-on", "whole", "--out", "four")
    assert (outcome.status, "peakbridge harmonize" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--format", "rds"], "use one of"),
        (["--format", "metabcombiner"], "use one of"),
        (["--params", '{"max_rsd": 0.2}'], "belongs in the section 'quality'"),
        (["--params", '{"correction": {"samples": {"qc": "nobody"}}}'], "nobody"),
        (["--based-on", "absent"], "absent"),
        (["--based-on", "out"], "has no study.peakbridge, which --based-on needs"),
        (["--based-on", "out/samples.csv"], "not a saved result"),
        (["--based-on", "out", "--server", "http://127.0.0.1:9"], "came from that server"),
        (["--sample-sheet", "out/samples.csv"], "would overwrite"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, study, arguments, cause):
    Path("out").mkdir()
    Path("out/samples.csv").write_bytes(study[1].read_bytes())
    outcome = cli("harmonize", study[0][0], "--out", "out", *arguments)
    assert (outcome.status, outcome.out, len(outcome.err.splitlines())) == (2, "", 1)
    assert cause in outcome.err
    assert set(contents("out")) == {"samples.csv"}


def test_mztab_without_a_polarity_names_the_option(cli, study):
    pd.read_csv(study[0][0]).drop(columns="adduct").to_csv("plain.csv", index=False)
    outcome = cli("harmonize", "plain.csv", "--out", "out", "--format", "mztab")
    assert (outcome.status, len(outcome.err.splitlines())) == (0, 1)
    assert "--options" in outcome.err


def test_a_study_is_amended_and_strict_stops_at_a_doubt(cli, study):
    tables, sheet = study
    assert (
        cli("harmonize", *tables, "--out", "out", "--sample-sheet", sheet, "--strict").status == 0
    )
    amend = ["harmonize", "--out", "out", "--based-on", "out"]
    before = contents("out")
    outcome = cli(*amend, "--withdraw", "T1_S1")
    assert (outcome.status, "nearest name" in outcome.err, contents("out")) == (2, True, before)
    outcome = cli(*amend, "--withdraw", "T1_S01", "T1_S02", "--remove", "batch3")
    assert "Datasets: batch3 removed." in " ".join(outcome.out.split())
    assert "another study" not in outcome.out
    Path("late.csv").write_text("sample,injection_order\nT2_S01,99\n")
    assert cli(*amend, "--sample-sheet", "late.csv", "--strict").status == 3
    assert cli(*amend, "--refit", "--strict").status == 0
    assert len(saved("out")[2]) == 32
    assert "held another study" in " ".join(cli("harmonize", tables[2], "--out", "out").out.split())


@pytest.mark.parametrize("inside", [False, True])
def test_the_folder_holds_a_whole_version_at_every_step_of_its_replacement(
    cli, study, monkeypatch, inside
):
    tables, sheet = study
    assert cli("harmonize", tables[0], "--out", "out", "--sample-sheet", sheet).status == 0
    out, seen = Path("out").resolve(), []
    (out / "notes").mkdir()
    (out / "notes/mine.txt").write_text("mine")

    def state():
        names = (
            "study.peakbridge",
            "abundances.csv",
            "samples.csv",
            "result.json",
            "notes/mine.txt",
        )
        paths = [out / name for name in names[: 1 if inside else None]]
        return tuple(path.read_bytes() if path.exists() else None for path in paths)

    def watched(function):
        return lambda *given, **named: (function(*given, **named), seen.append(state()))[0]

    old = state()
    with monkeypatch.context() as patch:
        if inside:  # The folder cannot be exchanged then, but the saved study is always there.
            patch.chdir(out)
        for name in ("link", "unlink", "rename", "replace", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        assert cli("harmonize", "--out", out, "--based-on", out, "--withdraw", "T1_S01").status == 0
    assert set(seen) == {old, state()}
    assert (old != state(), (out / "notes/mine.txt").read_text()) == (True, "mine")
    assert not [*out.glob(".*"), *out.parent.glob(".partial*")]
