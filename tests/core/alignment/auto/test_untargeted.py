"""Reversed and absent elution orders, correlations, twin rows, movers and libraries."""

import numpy as np
import pandas as pd
import pytest

import peakbridge
from peakbridge.report import html_report
from peakbridge.simulate import simulate
from tests.support.reference_data import reference_path
from tests.support.scoring import library_cases, read_case, score, score_case


def aligned(*frames, **params):
    tables = [peakbridge.read_table(frame, name=f"t{n}") for n, frame in enumerate(frames)]
    return peakbridge.align(tables, params)


def in_random_order(frame):
    return frame.assign(rt=np.random.default_rng(0).permutation(frame["rt"]))


@pytest.fixture(scope="module")
def runs():
    return simulate({"features": 800, "samples": 12, "tables": 3, "rt_warp": 0.05})


def test_a_reversed_elution_order_is_matched_and_projected(runs):
    x, y, _ = runs.tables
    result = aligned(x, y.assign(rt=22 - y["rt"]))
    assert score(result.matches, runs.true_pairs()).f1 > 0.96
    assert result.model.rt.relation == "falling"
    assert any("reverse order" in warning for warning in result.warnings)
    projected = result.project([5, 15, 100])
    assert projected["rt_projected"][:2].to_numpy() == pytest.approx(
        22 - runs.true_rt([5, 15]), abs=0.1
    )
    assert projected.eval("0 <= rt_lower <= rt_projected <= rt_upper").all()
    assert "<svg" in html_report(result)


def test_without_a_common_order_the_projection_is_the_whole_run(runs):
    x, y, _ = runs.tables
    result = aligned(x, in_random_order(y))
    assert result.model.rt.relation == "none"
    matches = result.matches
    band = result.project(matches["rt_x"])
    assert band["rt_projected"].nunique() == 1
    inside = matches["rt_y"].between(band["rt_lower"], band["rt_upper"])
    assert inside.mean() == pytest.approx(0.95, abs=0.03)
    assert "<svg" in html_report(result)


def test_a_dataset_without_a_common_order_does_not_move_the_rts_of_a_study(runs):
    x, y, z = runs.tables
    table = aligned(x, y, in_random_order(z), reference=1).table.dropna(subset=["rt_1", "rt_3"])
    assert len(table) > 400
    assert (table["rt"] - table["rt_1"]).abs().quantile(0.9) < 0.1


def without_rts(**settings):
    simulation = simulate({"features": 1200, "isomers": 0.4, "abundance_noise": 2, **settings})
    x, y = simulation.tables
    result = aligned(x, in_random_order(y))
    return result, score(result.matches, simulation.true_pairs())


def test_correlation_structure_tells_isomers_apart_where_rt_cannot():
    _, plain = without_rts(samples=30)
    result, found = without_rts(samples=30, pathways=0.6, batch_steps=1)
    assert result.matches["evidence_correlation"].mean() > 0.2
    assert found.f1 > plain.f1 + 0.05
    assert found.wrong_share < 0.075


def test_batches_and_drift_alone_are_no_evidence():
    result, found = without_rts(samples=30, batch_steps=1.5, injection_drift=1)
    assert result.matches["evidence_correlation"].abs().mean() < 0.15
    assert found.wrong_share < 0.075


def test_few_samples_give_no_correlations():
    result, _ = without_rts(samples=5, pathways=0.6)
    assert result.pairs["evidence_correlation"].isna().all()


def with_twins(frame, rows):
    """Repeat these rows at the end, as a peak picker does that finds a peak twice."""
    twins, random = frame.iloc[rows].copy(), np.random.default_rng(len(frame))
    samples = frame.columns[4:]
    twins[samples] *= np.exp(random.normal(0, 0.05, (len(rows), len(samples))))
    twins["rt"] += random.normal(0, 0.003, len(rows))
    return pd.concat([frame, twins], ignore_index=True)


def test_one_twin_row_is_matched_and_the_other_points_at_it(runs):
    x, y, _ = runs.tables
    rows = np.sort(aligned(x, y).matches["row_y"].to_numpy())[::5]
    result = aligned(x, with_twins(y, rows - 1), min_datasets=1)
    lines = result.table.dropna(subset="row_2").set_index("row_2")
    first, second = lines.loc[rows], lines.loc[len(y) + 1 + np.arange(len(rows))]
    pointing = [
        one["part_of"].to_numpy(float, na_value=0) == other["feature_id"].to_numpy()
        for one, other in ((first, second), (second, first))
    ]
    assert (np.maximum(first["n_datasets"].to_numpy(), second["n_datasets"]) == 2).mean() > 0.98
    # Where the partner has a close isomer, the spare row might be that, and points nowhere.
    assert (pointing[0] ^ pointing[1]).mean() > 0.85
    assert (result.pairs.groupby("row_x")["probability"].sum() < 1.01).all()


def test_a_peak_that_both_tables_report_twice_gives_two_matches(runs):
    x, y, _ = runs.tables
    plain = aligned(x, y).matches
    twice = plain[::5]
    result = aligned(with_twins(x, twice["row_x"] - 1), with_twins(y, twice["row_y"] - 1))
    assert len(result.matches) > len(plain) + 0.9 * len(twice)


def test_twins_in_the_reference_cost_a_study_no_lines(runs):
    x, y, z = runs.tables
    plain, result = (
        aligned(first, y, z, reference=1).stats["lines_by_datasets"][2]
        for first in (x, with_twins(x, np.arange(0, len(x), 3)))
    )
    assert result > 0.97 * plain


def test_compounds_that_move_on_their_own_are_found():
    simulation = simulate({"features": 2000, "rt_warp": 0.02, "rt_scatter": 0.01, "isomers": 0.1})
    x, y = simulation.tables
    random = np.random.default_rng(0)
    shift = random.choice([-0.5, 0, 0.5], len(y), p=[0.025, 0.95, 0.025])
    result = aligned(x, y.assign(rt=(y["rt"] + shift).abs()))
    truth = simulation.true_pairs()
    assert score(result.matches, truth[shift[truth["row_y"] - 1] != 0]).recall > 0.75
    assert score(result.matches, truth).wrong_share < 0.05


def library_of(runs, count):
    truth = runs.true_pairs().sample(count, random_state=0).reset_index(drop=True)
    entries = runs.tables[0].iloc[truth["row_x"] - 1][["mz", "rt"]]
    return entries.assign(name="Standard"), truth.assign(row_x=truth.index + 1)


@pytest.mark.parametrize("count", [15, 40])
def test_a_short_library_of_the_same_method_is_found(runs, count):
    library, truth = library_of(runs, count)
    result = aligned(library, runs.tables[1])
    assert score(result.matches, truth).f1 > 0.9
    assert result.quality.verdict == "good"


@pytest.mark.parametrize("shift", [0.03, 0.2, 3, 14.01565])
def test_a_library_with_shifted_masses_names_nothing(runs, shift):
    library = library_of(runs, 150)[0]
    result = aligned(library.assign(mz=library["mz"] + shift), runs.tables[1], max_fdr=0.2)
    assert (result.quality.verdict, len(result.matches)) == ("failed", 0)


def test_real_libraries_of_other_laboratories_name_a_plasma_table():
    cases = library_cases(reference_path("data/libraries"))
    found = [score(peakbridge.align(both).matches, truth, partial=True) for _, both, truth in cases]
    right, wrong = sum(each.right for each in found), sum(each.wrong for each in found)
    assert right >= 70
    assert wrong <= 0.1 * (right + wrong)


@pytest.mark.parametrize(("case", "least"), [("plasma-hilic-rp", 0.5), ("batches-hilic", 0.95)])
def test_real_untargeted_tables(case, least):
    folder = reference_path(f"data/untargeted/pairs/{case}")
    assert score_case(folder, peakbridge.align(read_case(folder)).matches).f1 >= least
