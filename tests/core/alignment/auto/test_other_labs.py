"""Tables from different laboratories and instruments, real and simulated."""

import numpy as np
import pandas as pd
import pytest

import peakbridge
from peakbridge.alignment.results.frames import EVIDENCE_COLUMNS
from tests.support.reference_data import reference_path
from tests.support.scoring import read_case, score, score_case, simulated, standard_cases

FAULTS = {
    "short-run": 0.98,
    "two-curves": 0.93,
    "far-calibration": 0.98,
    "lock-mass-lost": 0.98,
    "low-resolution": 0.9,
}
LIPIDS = {"homologues": 0.6, "class_shift": 0.25, "isomer_clusters": 0.1, "split_peaks": 0.1}


def aligned_after(change, **settings):
    """The result and its score, once `change` has been made to the second table."""
    simulation, tables = simulated(**{"features": 1500, **settings})
    changed = peakbridge.read_table(change(simulation.tables[1], simulation))
    result = peakbridge.align([tables[0], changed])
    return result, score(result.matches, simulation.true_pairs())


def test_real_pairs_from_different_laboratories():
    folders = sorted(reference_path("data/labs/pairs").glob("[lps]*"))
    results = [peakbridge.align(read_case(folder)) for folder in folders]
    found = [score_case(at, each.matches) for at, each in zip(folders, results, strict=True)]
    assert len(found) == 10
    assert np.mean([each.f1 for each in found]) >= 0.78
    assert sum(each.wrong for each in found) / sum(f.right + f.wrong for f in found) <= 0.075


@pytest.mark.long
def test_lists_of_standards_are_about_as_wrong_as_they_claim():
    wrong = claimed = 0
    for _, tables, truth in list(standard_cases(reference_path("data/labs/standards")))[::4]:
        matches = peakbridge.align(tables, {"max_fdr": 0.2}).matches
        wrong += score(matches, truth).wrong
        claimed += (1 - matches["probability"]).sum()
    assert claimed > 100
    assert wrong <= 1.5 * claimed


@pytest.mark.parametrize("case", FAULTS)
def test_real_tables_measured_with_a_fault(case):
    folder = reference_path(f"faults/pairs/{case}")
    found = score_case(folder, peakbridge.align(read_case(folder)).matches)
    assert found.f1 >= FAULTS[case]
    assert found.wrong_share <= 0.075


@pytest.mark.parametrize("offset", [-200, 90])
def test_calibrations_far_apart_are_found(offset):
    result, found = aligned_after(lambda y, _: y, mass_offset_ppm=offset)
    assert found.f1 > 0.95
    assert result.quality.mass_shift_ppm == pytest.approx(offset, abs=1)


@pytest.mark.parametrize("error", [0.1, 0.4])
def test_ion_trap_masses_are_matched_as_far_as_they_can_be(error):
    def blurred(y, _):
        return y.assign(mz=(y["mz"] + np.random.default_rng(0).normal(0, error, len(y))).round(2))

    found = aligned_after(blurred, features=800)[1]
    assert found.f1 > 0.75
    assert found.wrong_share < 0.1


def test_a_jump_in_the_mass_error_is_found_and_named():
    def jumped(y, _):
        return y.assign(mz=y["mz"] * np.where(y["rt"] > 14, 1 - 45e-6, 1))

    result, found = aligned_after(jumped)
    [jump] = result.model.mass.jumps
    assert (jump.start, jump.ppm) == pytest.approx((14, -45), abs=1)
    assert found.f1 > 0.95
    assert jump.end <= max(table.features.rt.max() for table in result.tables)
    assert any("lock mass" in warning for warning in result.warnings)


def test_a_lock_mass_that_comes_back_is_not_said_to_stay_lost():
    def lost_for_a_while(y, _):
        return y.assign(mz=y["mz"] * np.where(y["rt"].between(6, 12), 1 + 45e-6, 1))

    result, found = aligned_after(lost_for_a_while)
    [jump] = result.model.mass.jumps
    assert (jump.start, jump.end) == pytest.approx((6, 12), abs=0.5)
    assert found.f1 > 0.95
    assert any(f"to {jump.end:.2f} min" in warning for warning in result.warnings)


def test_compounds_on_a_second_curve_are_matched():
    def moved(y, simulation):
        compound = simulation.truth.query("dataset == 2")["compound"].to_numpy()
        return y.assign(rt=y["rt"] + 2.5 * (compound % 4 == 0))

    found = aligned_after(moved)[1]
    assert found.f1 > 0.93
    assert found.wrong_share < 0.06


def test_homologues_speak_for_the_true_pairs_where_classes_move():
    simulation, tables = simulated(features=1500, **LIPIDS)
    result = peakbridge.align(tables)
    pairs = result.pairs.merge(simulation.true_pairs(), how="left", indicator="truth")
    by_truth = pairs.groupby(pairs["truth"] == "both")["evidence_homologues"].mean()
    assert by_truth[True] > by_truth[False] + 0.2
    assert score(result.matches, simulation.true_pairs()).wrong_share < 0.075


def with_spectra(simulation, informative):
    """The tables with spectra that are noisy copies of one per ion, or else random."""
    random, tables = np.random.default_rng(0), []
    for number, frame in enumerate(simulation.tables, 1):
        ions = simulation.truth.loc[simulation.truth["dataset"] == number, "ion"].abs()
        seeds = ions if informative else random.integers(10**9, size=len(ions))
        fragments = (np.random.default_rng(seed).integers(50, 80, 6) + 0.05 for seed in seeds)
        text = [" ".join(f"{mz}:{random.integers(20, 99)}" for mz in each) for each in fragments]
        tables.append(peakbridge.read_table(frame.assign(**{"MS/MS spectrum": text})))
    return tables


def test_spectra_count_as_much_as_they_tell():
    simulation, tables = simulated(features=1000, **LIPIDS)
    plain, telling, idle = (
        score(peakbridge.align(each).matches, simulation.true_pairs()).f1
        for each in (tables, with_spectra(simulation, True), with_spectra(simulation, False))
    )
    assert 1 - telling < (1 - plain) / 2
    assert idle == pytest.approx(plain, abs=0.02)


def test_a_column_of_counts_that_tell_nothing_does_no_harm():
    simulation = simulated(features=1500, rt_scatter=0.15)[0]
    random = np.random.default_rng(0)

    def f1(abundance):
        frames = (each[["mz", "rt"]].assign(S1=abundance(len(each))) for each in simulation.tables)
        result = peakbridge.align([peakbridge.read_table(frame) for frame in frames])
        return score(result.matches, simulation.true_pairs()).f1

    without = f1(np.ones)
    for mean in (0.2, 1, 4):
        assert f1(lambda count, mean=mean: 1 + random.poisson(mean, count)) > without - 0.01


def test_the_evidence_of_a_pair_without_rivals_adds_up_to_its_probability():
    pairs = peakbridge.align(simulated(features=2000)[1]).pairs
    alone = pairs[pairs["runner_up_probability"].isna() & pairs["probability"].between(0.01, 0.99)]
    log_odds = alone[list(EVIDENCE_COLUMNS)].sum(axis="columns")
    assert len(alone) > 5
    pd.testing.assert_series_equal(
        1 / (1 + np.exp(-log_odds)), alone["probability"], atol=0.005, check_names=False
    )
    assert pairs["evidence_spectra"].isna().all()


@pytest.mark.parametrize(("column", "factor"), [("CCS", 1.0), ("1/K0", 0.005)])
def test_mobility_settles_isomers_in_any_unit(column, factor):
    simulation, tables = simulated(features=1000, isomers=0.5, rt_scatter=0.2)
    random, mobile = np.random.default_rng(0), []
    shape = random.normal(1, 0.05, simulation.truth["ion"].max() + 1)
    by_dataset = simulation.truth.groupby("dataset")
    for (number, truth), frame in zip(by_dataset, simulation.tables, strict=True):
        ccs = 10 * frame["mz"] ** 0.5 * shape[truth["ion"]] * random.normal(1, 0.002, len(frame))
        values = {"CCS": ccs} if number == 1 else {column: factor * ccs}
        mobile.append(peakbridge.read_table(frame.assign(**values)))
    plain, with_mobility = (
        score(peakbridge.align(each).matches, simulation.true_pairs()) for each in (tables, mobile)
    )
    assert 1 - with_mobility.f1 < (1 - plain.f1) / 2


def test_a_pair_far_from_a_sharp_curve_does_not_vouch_for_itself():
    simulation, tables = simulated(features=160, overlap=0.98, isomers=0, rt_scatter=0.005)
    pair = simulation.true_pairs().iloc[0]
    y = simulation.tables[1].copy()
    y.loc[pair["row_y"] - 1, "rt"] = (y.loc[pair["row_y"] - 1, "rt"] + 10) % 19 + 0.5
    matches = peakbridge.align([tables[0], peakbridge.read_table(y)]).matches
    assert len(matches) > 140
    assert pair["row_x"] not in set(matches["row_x"])
