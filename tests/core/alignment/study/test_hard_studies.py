"""Studies of small, distant or unlike datasets must be as good as their pairs."""

import numpy as np
import pytest

import peakbridge
from peakbridge.report import html_report
from peakbridge.review import apply_decisions
from tests.support.crowded import on
from tests.support.reference_data import reference_path
from tests.support.scoring import read_study, score, score_real_study, score_study, simulated


@pytest.mark.parametrize(("name", "bar"), [("pep-phospho", 0.95), ("lipid-labs", 0.75)])
def test_real_studies(name, bar):
    folder = reference_path(f"data/labs/studies/{name}")
    assert score_real_study(folder, peakbridge.align(read_study(folder))).f1 >= bar


@pytest.mark.long
def test_many_small_batches_do_not_fall_apart_into_many_lines():
    simulation, tables = simulated(tables=12, features=70, isomers=0.3, rt_scatter=0.08, seed=1)
    pairs = [
        score(peakbridge.align(tables[x - 1 : x + 1]).matches, simulation.true_pairs(x, x + 1)).f1
        for x in range(1, 12)
    ]
    assert score_study(peakbridge.align(tables), simulation).f1 > np.mean(pairs)


@pytest.fixture(scope="module")
def overlapping_ranges():
    """The first dataset and the last have no m/z in common."""
    simulation, _ = simulated(tables=3, features=900, rt_warp=0.4)
    ranges = zip(simulation.tables, ((0, 300), (0, 2000), (400, 2000)), strict=True)
    frames = [frame[frame["mz"].between(*kept)] for frame, kept in ranges]
    return [peakbridge.read_table(frame, name=f"batch{n}") for n, frame in enumerate(frames, 1)]


def test_a_dataset_that_shares_nothing_with_the_reference_joins_through_another(overlapping_ranges):
    result = peakbridge.align(overlapping_ranges, {"reference": 1})
    direct = peakbridge.align(overlapping_ranges[:0:-1]).matches
    assert result.stats["set_aside"] == []
    assert result.link(3).pairing.stats["aligned_to"] == 2
    in_table = result.table[["row_3", "row_2"]].dropna()
    agreed = direct.merge(in_table, left_on=["row_x", "row_y"], right_on=["row_3", "row_2"])
    assert len(agreed) > 0.95 * len(direct) > 100
    match = result.link(3).pairing.matches.iloc[0]
    reviewed = apply_decisions(result, [on(match, "reject")])
    assert len(reviewed.table[["row_3", "row_2"]].dropna()) == len(in_table) - 1
    assert "batch3" in html_report(result)


def test_a_table_of_placeholder_abundances_is_no_blank():
    simulation, tables = simulated(tables=3, features=400)
    flat = peakbridge.read_table(simulation.tables[0][["mz", "rt"]].assign(area=1.0))
    assert peakbridge.align([flat, *tables[1:]]).stats["set_aside"] == []


def test_a_compound_list_is_neither_a_blank_nor_the_reference():
    simulation, tables = simulated(tables=3, features=1500, named=1.0)
    listed = simulation.tables[0][["id", "mz", "rt"]].dropna().head(100)
    result = peakbridge.align([peakbridge.read_table(listed), *tables[1:]])
    assert (result.stats["set_aside"], result.stats["reference"] > 1) == ([], True)
    assert result.table["row_1"].count() > 60


@pytest.mark.parametrize("seed", range(3))
def test_a_dataset_with_few_known_lines_is_held_to_max_fdr(seed):
    tables = simulated(seed=seed, tables=4, features=25, overlap=0.5, rt_scatter=0.1)[1]
    result = peakbridge.align(tables, {"max_fdr": 0.02, "keep_blanks": True})
    assert not (1 - result.table["confidence"]).mean() > 0.02


@pytest.mark.parametrize("form", ["rows", "compound"])
def test_landmarks_hold_across_a_study(form):
    simulation, _ = simulated(tables=3, features=400, isomers=0, overlap=0.9)
    rows = simulation.truth.pivot(index="ion", columns="dataset", values="row").dropna().iloc[5]
    rows, frames = rows.astype(int).tolist(), [frame.copy() for frame in simulation.tables]
    for shift, row, frame in zip((0, 6, 12), rows, frames, strict=True):
        frame.loc[row - 1, "rt"] = (frame.loc[row - 1, "rt"] + shift) % 18 + 0.5
        # An isomer far from its partners could be any compound, so only a landmark can match it.
        frame.loc[len(frame)] = frame.loc[row - 1]
        frame.loc[len(frame) - 1, "rt"] = (frame.loc[row - 1, "rt"] + 3 + shift / 6) % 18
    rt = [float(frame.loc[row - 1, "rt"]) + 0.02 for row, frame in zip(rows, frames, strict=True)]
    compound = {"name": "standard", "mz": float(frames[0].loc[rows[0] - 1, "mz"]), "rt": rt}
    absent = {"name": "not spiked", "mz": 1999.9, "rt": 5}
    landmarks = [{"rows": rows}] if form == "rows" else [compound, absent]
    tables = [peakbridge.read_table(frame) for frame in frames]
    plain, guided = (peakbridge.align(tables, each) for each in ({}, {"landmarks": landmarks}))
    assert rows not in plain.consensus.rows(3).tolist()
    assert rows in guided.consensus.rows(3).tolist()
    assert any("'not spiked'" in each for each in guided.warnings) == (form == "compound")
