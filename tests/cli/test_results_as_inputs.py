"""Libraries and finished studies in the command, and every file of a result given back."""

import json
from pathlib import Path

import pandas as pd
import pytest

import peakbridge
from peakbridge.internal import study_formats
from tests.service.deployment import Deployment
from tests.support.batches import write_study
from tests.support.libraries import library

pytestmark = pytest.mark.long

POSITIVE = ["--options", '{"polarity": "positive"}']
RIGHT_FILES = ("study.peakbridge", "table.csv", "library.csv")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"))


@pytest.mark.parametrize("kind", ["harmonization", "alignment"])
def test_every_file_is_read_back_rightly_or_refused_with_the_right_one(cli, study, kind):
    (tables, sheet), is_study = study, kind == "harmonization"
    library().to_csv("house.csv", index=False)
    job = ["align", "--params", '{"carry_names": true}']
    job = ["harmonize", "--library", "house.csv"] if is_study else job
    formats = ["--format", ",".join([*study_formats(kind), "workbook"])]
    outcome = cli(*job, "--out", "out", *tables[:2], "--sample-sheet", sheet, *POSITIVE, *formats)
    assert outcome.status == 0, outcome.err
    result, readable = peakbridge.load("out"), []
    lines = result.study_tables.kept if is_study else result.table
    for path in Path("out").rglob("*"):
        try:
            table = peakbridge.read_table(path)
        except peakbridge.TableError as refusal:
            message = str(refusal)
        else:
            readable.append(path.name)
            if path.name == "library.csv":
                assert (table.sample_names, all(table.features.id)) == ([], True)
            else:
                assert len(table.sample_names) == 34, path
                assert sorted(table.features.rt) == pytest.approx(sorted(lines["rt"]), abs=1e-4)
            continue
        assert any(name in message for name in RIGHT_FILES), (path, message)
    assert {"library.csv", "study.mztab" if is_study else "table.csv"} <= set(readable)


def test_a_server_names_and_maps_as_the_command_does(cli, study, tmp_path):
    tables, sheet = study
    library().assign(logP=1.5).to_csv("house.csv", index=False)
    assert cli("harmonize", tables[2], "--out", "second", "--sample-sheet", sheet).status == 0
    with Deployment(tmp_path / "server") as server:
        server.serve_in_thread()
        for place, flags in {"here": [], "there": ["--server", server.url]}.items():
            flags = [*flags, "--no-report"]
            job = ["harmonize", "--out", place, *flags]
            assert cli(*job, tables[0], "--sample-sheet", sheet).status == 0
            outcome = cli(*job, "--based-on", place, "--library", "house.csv")
            assert "Libraries: house added." in " ".join(outcome.out.split()), outcome.err
            outcome = cli(
                "align", "here", "second/study.peakbridge", "--out", f"map {place}", *flags
            )
            assert outcome.status == 0, outcome.err
    for path in ("{}/features.csv", "{}/library_entries.csv", "map {}/table.csv"):
        here, there = (pd.read_csv(path.format(place)) for place in ("here", "there"))
        pd.testing.assert_frame_equal(here, there)
    assert set(pd.read_csv("here/features.csv")["logP"].dropna()) == {1.5}
    assert pd.read_csv("map there/matches.csv")["feature_id_y"].count() > 200
    inputs = json.loads(Path("map here/result.json").read_text())["inputs"]
    assert [one["name"] for one in inputs] == ["here", "second"]
    assert "--based-on" in cli("harmonize", "here", "second", "--out", "again").err
    assert "table.csv" in cli("align", "map here", "second", "--out", "again").err
