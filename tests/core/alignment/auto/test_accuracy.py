"""The method at its defaults, on reference and on simulated tables."""

import numpy as np
import pandas as pd
import pytest

import peakbridge
from tests.support.reference_data import reference_path
from tests.support.scoring import read_case, row_pairs, score, score_case, simulated

BEST_PEER = {
    "lipids": 0.983,
    "plasma": 0.974,
    "polar": 0.989,
    "sim-gradient": 0.922,
    "sim-low-overlap": 0.986,
    "sim-mass-drift": 0.989,
}
HARD_CASES = {
    "another gradient": {"rt_warp": 0.7, "run_ratio": 0.6},
    "25 ppm off": {"mass_offset_ppm": -25, "mass_drift_ppm": 12},
    "low overlap": {"overlap": 0.2, "features": 5000},
    "different parts of the run": {"rt_cut": 0.3},
    "three decimals": {"mz_decimals": 3},
    "one abundance column": {"samples": 1},
    "abundance of no use": {"abundance_noise": 6},
    "small tables": {"features": 150},
}


def test_reference_cases_are_at_or_above_the_best_peer():
    folders = {name: reference_path(f"data/accuracy/{name}") for name in BEST_PEER}
    results = {name: peakbridge.align(read_case(folder)) for name, folder in folders.items()}
    f1 = {name: score_case(folders[name], result.matches).f1 for name, result in results.items()}
    assert {name for name in f1 if f1[name] < BEST_PEER[name] - 0.004} == set()
    assert 1 - np.mean(list(f1.values())) <= 0.016
    assert {result.quality.verdict for result in results.values()} == {"good"}
    for name in ("sim-gradient", "sim-low-overlap", "sim-mass-drift"):
        matches = results[name].matches
        assert score_case(folders[name], matches[matches["q_value"] <= 0.01]).wrong_share <= 0.02
        assert score_case(folders[name], matches).wrong_share <= 0.075


@pytest.mark.parametrize("settings", HARD_CASES.values(), ids=HARD_CASES)
def test_hard_cases_need_no_tuning(settings):
    simulation, tables = simulated(seed=11, **settings)
    result = peakbridge.align(tables)
    assert score(result.matches, simulation.true_pairs()).f1 > 0.94
    assert result.matches["row_x"].is_unique
    assert result.matches["row_y"].is_unique


@pytest.mark.long
def test_q_values_keep_their_word_over_many_runs():
    judged = []
    for seed, overlap in enumerate([0.2, 0.3, 0.5, 0.7, 0.9] * 2):
        simulation, tables = simulated(seed=seed, overlap=overlap, isomers=0.35, rt_scatter=0.03)
        matches, truth = peakbridge.align(tables).matches, row_pairs(simulation.true_pairs())
        rows = zip(matches["row_x"], matches["row_y"], strict=True)
        judged.append(matches.assign(wrong=[pair not in truth for pair in rows]))
    matches = pd.concat(judged)
    assert matches.loc[matches["q_value"] <= 0.01, "wrong"].mean() <= 0.02
    assert 0 < matches["wrong"].mean() <= 0.075


@pytest.mark.long
def test_small_tables_with_few_decoys_expect_as_many_errors_as_they_make():
    wrong = expected = 0
    for seed, overlap in enumerate([0.5, 0.9] * 15):
        simulation, tables = simulated(seed=seed, features=400, overlap=overlap)
        matches = peakbridge.align(tables).matches
        wrong += score(matches, simulation.true_pairs()).wrong
        expected += (1 - matches["probability"]).sum()
    assert 0.7 < wrong / expected < 1.4


@pytest.fixture(scope="module")
def gradients():
    simulation, tables = simulated(seed=3, rt_warp=0.5, mass_offset_ppm=12, mass_drift_ppm=10)
    return simulation, tables, peakbridge.align(tables)


def test_shuffling_rows_changes_nothing(gradients):
    simulation, _, result = gradients
    frames = [frame.sample(frac=1, random_state=1) for frame in simulation.tables]
    again = peakbridge.align([peakbridge.read_table(frame) for frame in frames])
    columns = ["mz_x", "rt_x", "mz_y", "rt_y", "probability", "score", "group", "matched"]
    pd.testing.assert_frame_equal(again.pairs[columns], result.pairs[columns], check_exact=True)
    assert again.model == result.model


def test_swapping_the_tables_keeps_the_matches(gradients):
    _, tables, result = gradients
    swapped = {(x, y) for y, x in row_pairs(peakbridge.align(tables[::-1]).matches)}
    assert len(swapped ^ row_pairs(result.matches)) <= 0.005 * len(swapped)


def test_a_feature_s_probabilities_leave_room_for_no_partner(gradients):
    pairs = gradients[2].pairs
    for side in ("row_x", "row_y"):
        assert pairs.groupby(side)["probability"].sum().max() < 1.01
    assert (pairs.groupby("row_x")["probability"].sum() < 0.1).any()


def test_the_model_finds_the_mass_offset_and_its_drift(gradients):
    mass = gradients[2].model.mass
    assert np.interp([200, 800], mass.mz, mass.shift_ppm) == pytest.approx([9, 15], abs=0.6)


def test_projection_rises_and_its_interval_holds_the_partners(gradients):
    simulation, tables, result = gradients
    truth = simulation.true_pairs()
    rt_x, rt_y = (
        frame["rt"].to_numpy()[truth[rows] - 1]
        for frame, rows in zip(simulation.tables, ("row_x", "row_y"), strict=True)
    )
    projected = result.project(rt_x)
    inside = (projected["rt_lower"] <= rt_y) & (rt_y <= projected["rt_upper"])
    assert 0.92 < inside.mean() < 0.98
    beyond = result.project(np.linspace(0, 1.5 * tables[0].features.rt.max(), 300))
    assert beyond["rt_projected"].is_monotonic_increasing
    assert beyond["extrapolated"].iloc[[0, 100, -1]].tolist() == [True, False, True]
    width = beyond["rt_upper"] - beyond["rt_lower"]
    assert width.iloc[-1] > 10 * width.iloc[100]


def test_a_lower_max_fdr_keeps_a_surer_subset(gradients):
    _, tables, result = gradients
    strict = peakbridge.align(tables, {"max_fdr": 0.001})
    assert row_pairs(strict.matches) < row_pairs(result.matches)
    assert strict.quality.estimated_fdr <= 0.001 < result.quality.estimated_fdr


def test_a_table_matches_itself(gradients):
    table = gradients[1][0]
    matches = peakbridge.align([table, table]).matches
    assert len(matches) == len(table.features)
    assert (matches["row_x"] == matches["row_y"]).all()
