import math

import numpy as np
import pytest

from peakbridge.analysis import analyze
from peakbridge.chemistry import formula_to_mz, internal_standards
from peakbridge.errors import ParameterError
from tests.support.small_tables import table_of

pytestmark = pytest.mark.filterwarnings("error")

NAMES = list("abcdefgh")
PROFILE = np.array([1, 2, 4, 3, 8, 5, 1.5, 6]) * 1e4


def annotate(table, **params):
    return analyze(table, {"operation": "annotation", "polarity": "positive", **params}).results


def ions(mz, heights, **more):
    return table_of(np.outer(heights, PROFILE), NAMES, mz=mz, **more)


def test_simulated_isotopologues_and_adducts_are_found(run, batch):
    results = annotate(batch)
    truth = run.truth.set_index("row").loc[batch.features.row]
    own, anchor = truth.loc[results["row"]], truth.loc[results["compound"]]
    assert (own["compound"].to_numpy() == anchor["compound"].to_numpy()).mean() > 0.99
    heavy, named = (results["isotope"] != "").to_numpy(), (results["adduct"] != "").to_numpy()
    assert (own["isotope"][heavy] > 0).mean() > 0.99
    assert heavy.sum() > 0.8 * (truth["isotope"] > 0).sum()
    assert (own["adduct"].to_numpy() == results["adduct"].to_numpy())[named].mean() > 0.98
    assert len(results) > 0.85 * truth["compound"].duplicated(keep=False).sum()


def test_the_ions_of_glucose():
    results = annotate(
        ions([203.0526, 181.0707, 182.0740, 204.0560, 300.1], [2, 1, 0.066, 0.13, 1])
    )
    assert results["adduct"].tolist() == ["[M+Na]+", "[M+H]+", "[M+H]+", "[M+Na]+"]
    assert results["isotope"].tolist() == ["", "", "[13C]", "[13C]"]
    assert results["monoisotopic_row"].tolist() == [1, 2, 2, 1]
    assert set(results["compound"]) == {2}
    np.testing.assert_allclose(results["neutral_mass"], 180.0634, atol=1e-4)


def test_a_doubly_charged_pattern_is_not_read_as_singly_charged():
    results = annotate(ions([500.3, 500.80168, 501.30335], [1, 0.55, 0.15]))
    assert results["isotope"].tolist() == ["", "[13C]", "[13C2]"]
    assert set(results["charge"]) == {2}


@pytest.mark.parametrize(("mz", "charge"), [(600.3, 3), (1100.5, 3), (500.3, 4)])
def test_the_spacing_gives_a_higher_charge(mz, charge):
    expected = mz * charge / 1800
    heights = [expected**n / math.factorial(n) for n in range(5)]
    table = ions(mz + np.arange(5) * 1.003355 / charge, heights)
    assert annotate(table)["charge"].tolist() == [charge] * 5
    assert annotate(table, max_charge=2).empty


def test_partners_must_coelute_and_correlate():
    pair = [181.0707, 203.0526]
    assert annotate(ions(pair, [1, 1], rt=[5, 5.2])).empty
    assert annotate(table_of([PROFILE, 1e9 / PROFILE], NAMES, mz=pair)).empty


def test_an_equally_good_reading_is_named():
    results = annotate(
        ions([181.0707, 198.0972], [1, 1]), adducts=["[M+H]+", "[M+NH4]+", "[M+H-NH3]+"]
    )
    assert results["adduct"].tolist() == ["[M+H]+", "[M+NH4]+"]
    assert results["other_adducts"].tolist() == ["[M+H-NH3]+", "[M+H]+"]


def test_isotopes_that_the_tolerance_cannot_tell_apart_are_all_named():
    results = annotate(ions([300.1, 302.09705], [1, 0.96]))
    assert results[["isotope", "other_isotopes"]].iloc[1].tolist() == ["[37Cl]", "[81Br]"]


def test_a_mix_is_told_from_chance_in_a_crowded_table():
    rng = np.random.default_rng(0)
    crowd = rng.integers(400, 950, 6000) * 1.0008 + rng.normal(0, 0.03, 6000)
    spiked = formula_to_mz(internal_standards("UltimateSplashOne")["formula"]).iloc[:, 0]
    params = {"operation": "standards", "mix": "UltimateSplashOne", "polarity": "positive"}
    without, with_mix = (
        analyze(
            table_of(np.ones((len(mz), 3)), NAMES[:3], mz=mz, rt=rng.uniform(1, 20, len(mz))),
            params,
        ).stats
        for mz in (crowd, np.concatenate([crowd, spiked]))
    )
    assert without["found"] > 10
    assert (without["above_chance"], with_mix["above_chance"]) == (False, True)


def test_a_substitution_table_of_ones_own():
    line = {"name": "heavy", "md": 1.003355, "leftend": 0, "rightend": 500}
    bounds = {"LBint": 0.5, "LBslope": 0, "UBint": 2, "UBslope": 0}
    table = ions([181.0707, 182.0740], [1, 1])
    assert annotate(table).empty
    assert annotate(table, substitutions=[line | bounds])["isotope"].tolist() == ["", "heavy"]


def test_an_adduct_of_the_other_polarity_is_refused(batch):
    with pytest.raises(ParameterError, match="not a positive ion"):
        annotate(batch, adducts=["[M-H]-"])


def test_only_a_steady_feature_counts_as_a_standard():
    mz = formula_to_mz(["[13C6]H13NO2", "[13C6]H13NO2", "[13C6]H6N2O", "C4D3H4N3O"]).iloc[:, 0]
    steady = 1000 + np.arange(8)
    table = table_of([PROFILE, steady, steady, PROFILE], NAMES, mz=mz.to_numpy(), rt=[1, 2, 3, 4])
    analysis = analyze(table, {"operation": "standards", "mix": "QReSS", "polarity": "positive"})
    best = analysis.results.query("best")
    assert dict(zip(best["standard"], best["row"], strict=True)) == {
        "Leucine (13C6)": 2,
        "Nicotinamide (13C6)": 3,
    }
    assert (len(analysis.results), analysis.stats["found"]) == (4, 2)
    assert "Creatinine (D3)" in analysis.stats["not_found"]


@pytest.mark.parametrize(("rt", "rows"), [(None, [1, 2]), (6.1, [2]), (9, [])])
def test_ones_own_standards_can_have_a_time(rt, rows):
    standards = [{"name": "glucose", "formula": "C6H12O6", "rt": rt}]
    table = ions([179.0561, 179.0561], [2, 1], rt=[2, 6])
    params = {"operation": "standards", "standards": standards, "polarity": "negative"}
    assert analyze(table, params).results["row"].tolist() == rows


@pytest.mark.parametrize(("keep", "targets"), [(False, [1]), (True, [1, 3])])
def test_a_network_drops_what_elutes_in_the_wrong_order(keep, targets):
    table = ions([215.9949, 200, 215.9949], [1, 1, 1], rt=[4, 5, 7])
    oxidation = {"group": "oxidation", "formula": "O", "rt": "-"}
    analysis = analyze(
        table, {"operation": "network", "transformations": [oxidation], "keep_conflicts": keep}
    )
    assert analysis.results["row_target"].tolist() == targets
    assert set(analysis.results["row_source"]) == {2}
    assert analysis.stats["rt_conflicts"] == 1
