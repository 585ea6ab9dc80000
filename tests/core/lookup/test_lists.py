"""Naming features from a compound list."""

import io

import pandas as pd
import pytest

from peakbridge import align, explain_feature, read_table
from peakbridge.export import MERGED_FORMATS, export_merged
from peakbridge.report import html_report
from peakbridge.simulate import simulate

MINUTES = {"rt_unit": "minutes"}
NAMING = {"carry_names": True}


@pytest.fixture(scope="module")
def simulation():
    settings = {"features": 3000, "samples": 2, "named": 0, "rt_warp": 0.4}
    return simulate({"seed": 3, "run_ratio": 1.5, **settings})


def ions(simulation, dataset):
    return simulation.truth.query(f"dataset == {dataset}").set_index("row")["ion"]


@pytest.fixture(scope="module")
def standards(simulation):
    """150 ions from the first half of another gradient."""
    first = simulation.tables[0]
    early = first.loc[first["rt"] < first["rt"].median(), ["mz", "rt"]].sample(150, random_state=0)
    names = [f"standard of ion {ion}" for ion in ions(simulation, 1)[early.index + 1]]
    return read_table(early.assign(name=names), MINUTES, name="standards")


@pytest.fixture(scope="module")
def run(simulation):
    return read_table(simulation.tables[1], MINUTES, name="run")


def assert_named_right(table, rows, simulation):
    named = table[(table["name"] != "") & table[rows].notna()]
    true = [f"standard of ion {ion}" for ion in ions(simulation, 2)[named[rows]]]
    assert len(named) > 90
    assert (named["name"] == true).mean() > 0.9


@pytest.mark.parametrize("list_first", [True, False])
def test_a_list_names_features_from_either_side(simulation, standards, run, list_first):
    result = align([standards, run] if list_first else [run, standards], NAMING)
    assert_named_right(result.table, "row_2" if list_first else "row_1", simulation)
    assert result.quality.verdict == "good"
    assert result.quality.share_matched == pytest.approx(len(result.matches) / 150, abs=1e-4)
    confidences = result.table.sort_values("row_1")["confidence"]
    probabilities = result.matches.sort_values("row_x")["probability"]
    assert confidences.tolist() == pytest.approx(probabilities.tolist(), abs=1e-6)


def test_a_list_outranks_the_names_of_a_table(planted_frames):
    x, y = planted_frames
    listed = y[["mz", "rt"]].assign(name=[f"zeatin {row}" for row in y.index + 1])
    table = align([read_table(listed, MINUTES), read_table(x, MINUTES)], NAMING).table
    line = table.set_index("row_1").loc[1]
    assert (line["name"], line["name_conflicts"]) == ("zeatin 1", "2: Caffeine (1,3,7)")


@pytest.mark.filterwarnings("ignore:The polarity of dataset")
def test_reports_answers_and_exports_need_no_samples(standards, run):
    result = align([standards, run], NAMING)
    page = html_report(result)
    assert "Retention time curve" in page
    assert "Abundance agreement" not in page
    entry = explain_feature(result, 1, result.matches["row_x"][0])
    assert (entry.feature.abundances, entry.feature.abundance) == ({}, None)
    assert entry.candidates[0].feature.name == entry.feature.id
    for each in result, align([standards, standards], NAMING):
        files = {
            name: b"".join(export_merged(each.tables, each.shown(), name))
            for name in MERGED_FORMATS
        }
        assert pd.read_csv(io.BytesIO(files["csv"]))["name"].tolist() == each.table["name"].tolist()
        assert files["mztab"].count(b"standard of ion") == len(each.table)
