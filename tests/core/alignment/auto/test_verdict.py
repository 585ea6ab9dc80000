"""What a pipeline is told when an alignment cannot be trusted."""

import numpy as np
import pandas as pd
import pytest

import peakbridge
from tests.support.reference_data import reference_path
from tests.support.scoring import read_case, score, simulated

PROTON = 1.007276


def codes(result):
    return [reason.code for reason in result.quality.reasons]


def aligned_with(change, params=None, **settings):
    simulation, tables = simulated(**settings)
    return peakbridge.align(
        [tables[0], peakbridge.read_table(change(simulation.tables[1]))], params
    )


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_the_unrelated_reference_case_fails(method):
    tables = read_case(reference_path("data/accuracy/unrelated"))
    result = peakbridge.align(tables, {"method": method})
    assert (result.quality.verdict, codes(result)) == ("failed", ["unrelated_tables"])
    assert len(result.matches) == {"auto": 0, "classic": 265}[method]


@pytest.mark.parametrize(("seed", "features"), [(4, 300), (1, 600), (3, 600)])
def test_neutral_masses_are_not_matched_to_the_carbon_13_peaks(seed, features):
    result = aligned_with(
        lambda y: y.assign(mz=y["mz"] - PROTON, adduct=""),
        seed=seed,
        features=features,
        overlap=0.9,
        rt_warp=0.05,
    )
    assert (codes(result), len(result.matches)) == (["neutral_masses"], 0)


@pytest.mark.parametrize(("shift", "code"), [(-2, "opposite_polarity"), (-1, "neutral_masses")])
def test_real_tables_that_are_protons_apart_are_not_matched_to_their_homologues(shift, code):
    folder = reference_path("data/accuracy/plasma")
    y = pd.read_csv(folder / "y.csv")
    shifted = peakbridge.read_table(y.assign(mz=y["mz"] + shift * PROTON))
    result = peakbridge.align([peakbridge.read_table(folder / "x.csv"), shifted])
    assert (codes(result), len(result.matches)) == ([code], 0)


@pytest.mark.parametrize("features", [50, 1000, 8000])
def test_tables_with_nothing_in_common_give_no_matches(features):
    result = peakbridge.align(simulated(features=features, overlap=0)[1])
    assert result.quality.verdict == "failed"
    assert result.matches.empty
    assert result.table.empty
    assert len(result.unmatched) == sum(len(table.features) for table in result.tables)
    with pytest.raises(peakbridge.ParameterError, match="no RT model"):
        result.project([1.0])


@pytest.mark.parametrize("case", ["opposite-named", "opposite-one-lab"])
def test_real_lipids_of_opposite_polarity_give_no_matches(case):
    tables = read_case(reference_path(f"data/labs/pairs/{case}"))
    result = peakbridge.align(tables, {"max_fdr": 0.2})
    assert (codes(result), len(result.matches)) == (["opposite_polarity"], 0)


def test_stated_polarities_are_believed():
    frames = simulated(features=300, labelled=0)[0].tables
    stated = zip(frames, ("positive", "negative"), strict=True)
    result = peakbridge.align([peakbridge.read_table(f, {"polarity": each}) for f, each in stated])
    assert (codes(result), len(result.matches)) == (["opposite_polarity"], 0)


def in_random_order(**settings):
    simulation, tables = simulated(**settings)
    y = simulation.tables[1]
    shuffled = peakbridge.read_table(y.assign(rt=np.random.default_rng(0).permutation(y["rt"])))
    result = peakbridge.align([tables[0], shuffled])
    return result, score(result.matches, simulation.true_pairs())


def test_without_a_common_elution_order_the_masses_alone_decide_and_the_verdict_says_so():
    result, found = in_random_order(features=600, isomers=0.1)
    assert result.quality.verdict == "doubtful"
    assert "rough_elution_order" in codes(result)
    assert found.recall > 0.6
    assert found.wrong_share < 0.075


def test_where_most_masses_are_shared_by_isomers_they_decide_nothing():
    result, _ = in_random_order(features=6000, overlap=0.02)
    assert (result.quality.verdict, len(result.matches)) == ("failed", 0)


def test_a_result_that_misses_much_is_not_good_and_shows_the_trade():
    simulation, tables = simulated(isomers=0.6, rt_scatter=0.25, abundance_noise=2, features=1500)
    result, looser = peakbridge.align(tables), peakbridge.align(tables, {"max_fdr": 0.2})
    assert score(result.matches, simulation.true_pairs()).recall < 2 / 3
    assert "many_missed" in codes(result)
    trade = result.stats["matches_by_max_fdr"]
    assert (trade["0.05"], trade["0.2"]) == (len(result.matches), len(looser.matches))
    assert trade["0.01"] < trade["0.05"] < trade["0.1"] <= trade["0.2"]


def test_a_good_verdict_has_the_figures():
    quality = peakbridge.align(simulated(mass_offset_ppm=8, mass_drift_ppm=0)[1]).quality
    assert (quality.verdict, quality.reasons, quality.unsupported_rt) == ("good", [], [])
    assert quality.share_matched == pytest.approx(0.8, abs=0.04)
    assert quality.mass_shift_ppm == pytest.approx(8, abs=0.3)
    assert 0.005 < quality.rt_error < 0.05
    assert 0 < quality.estimated_fdr < 0.05


def test_a_stretch_that_one_table_lacks_is_named():
    result = aligned_with(lambda y: y[~y["rt"].between(8, 13)], rt_warp=0.01, features=6000)
    [(start, end)] = result.quality.unsupported_rt
    assert (start, end) == pytest.approx((8, 13), abs=0.8)


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"overlap": 0.1, "rt_scatter": 0.2}, "low_overlap"),
        ({"rt_cut": 0.4}, "partial_run"),
        ({"features": 30, "isomers": 0}, "few_matches"),
    ],
)
def test_weak_ground_is_doubtful(settings, code):
    result = peakbridge.align(simulated(**settings)[1])
    assert result.quality.verdict == "doubtful"
    assert code in codes(result)


def test_tables_that_share_little_but_are_matched_well_are_good():
    simulation, tables = simulated(overlap=0.1, features=6000)
    result = peakbridge.align(tables)
    assert result.quality.share_matched < 0.15
    assert score(result.matches, simulation.true_pairs()).f1 > 0.9
    assert result.quality.verdict == "good"


@pytest.mark.parametrize("seed", range(3))
def test_no_cause_is_named_for_unrelated_tables_of_low_resolution(seed):
    tables = simulated(seed=seed, features=400, overlap=0, mass_error_ppm=400)[1]
    assert codes(peakbridge.align(tables)) == ["unrelated_tables"]


def test_classic_is_told_when_its_tolerances_lose_the_matches():
    tables = simulated(mass_offset_ppm=14, features=5000)[1]
    assert "many_missed" in codes(peakbridge.align(tables, {"method": "classic"}))
    assert peakbridge.align(simulated()[1], {"method": "classic"}).quality.verdict == "good"


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.head(1),
        lambda table: table.head(12),
        lambda table: table.assign(rt=5.0),
        lambda table: table.assign(mz=300.0),
        lambda table: table.assign(mz=table["mz"].round()),
        lambda table: table.assign(rt=table["rt"].round() + 1),
        lambda table: table[["mz", "rt"]].assign(area=1.0),
        lambda table: table[["mz", "rt"]].assign(area=np.linspace(-3, 1, len(table))),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_degenerate_tables_give_no_confident_wrong_answer(change):
    simulation = simulated(features=600)[0]
    result = peakbridge.align([peakbridge.read_table(change(each)) for each in simulation.tables])
    wrong = len(result.matches) - len(result.matches.merge(simulation.true_pairs()))
    assert result.quality.verdict != "good" or wrong <= 0.075 * len(result.matches)
    assert np.isfinite(result.pairs["probability"]).all()
