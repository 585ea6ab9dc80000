"""What must lower the verdict of a correction or a quality check, and what must not."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from peakbridge import align, read_table
from peakbridge.analysis import analyze
from peakbridge.errors import ParameterError
from peakbridge.report import html_report
from tests.support.drifting_runs import codes_of, drifting_run

pytestmark = pytest.mark.filterwarnings("error")

PLACES = np.arange(93)
QUALITY = {"operation": "quality"}


def checked(run, **params):
    return analyze(run.table(), QUALITY | params)


def flagged(analysis, flag):
    return np.flatnonzero(analysis.samples["flags"].str.contains(flag)).tolist()


def test_drift_that_is_left_for_want_of_an_order_is_doubted_unless_the_user_accepts_it():
    run = drifting_run(drift=0.05)
    del run.sheet["injection_order"]
    assert codes_of(run.corrected()) == ["drift_not_corrected"]
    assert codes_of(run.corrected(method="median")) == []


def test_drift_that_the_method_cannot_follow_is_doubted():
    run = drifting_run(batches=1, size=91, drift=0)
    run.values *= np.exp(0.2 * np.sin(np.arange(91) / 8 + np.arange(80)[:, None]))
    assert "drift_left" in codes_of(run.corrected(method="linear"))
    assert codes_of(run.corrected()) == []


def test_an_order_that_starts_anew_without_batches_is_doubted():
    run = drifting_run(batches=2, drift=0.03, injection_order=np.arange(62) % 31)
    del run.sheet["batch"]
    assert "order_unclear" in codes_of(run.corrected())


def test_classes_in_batches_of_their_own_are_doubted():
    run = drifting_run(group=np.where(PLACES < 31, "case", "control"))
    run.sheet.loc[~run.is_study, "group"] = "QC"
    assert codes_of(run.corrected()) == ["classes_in_own_batches"]


def test_randomized_is_doubted_when_subjects_were_injected_in_a_row():
    run = drifting_run()
    subjects = np.random.default_rng(0).lognormal(0, 0.3, (80, 16))[:, PLACES // 6]
    run.values *= np.where(run.is_study, run.truth[:, :1] * subjects / run.truth, 1)
    assert "randomized_worse" in codes_of(run.corrected(randomized=True))
    assert codes_of(run.corrected()) == []


def test_the_analysis_of_variance_is_that_of_type_two():
    run = drifting_run(features=1, size=16, group=np.random.default_rng(0).choice([*"ab"], 48))
    run.values[:, run.sheet["group"] == "a"] *= np.where(run.is_study, 3, 1)[
        run.sheet["group"] == "a"
    ]
    run.values *= np.exp(np.arange(48) % 16 / 10)
    analysis = run.corrected()
    study = run.sheet.assign(y=np.log(run.values[0]))[run.is_study]
    study["place"] = np.tile(np.linspace(-1, 1, 12), 3)
    study = study.join(pd.get_dummies(study["batch"]).mul(study["place"], axis=0))
    full = ols("y ~ batch + group + B1 + B2 + B3", study).fit()
    for term, rest in (
        ("batch", "group+B1+B2+B3"),
        ("order", "batch+group"),
        ("class", "batch+B1+B2+B3"),
    ):
        added = anova_lm(ols(f"y ~ {rest}", study).fit(), full).iloc[1]
        omega = (added["ss_diff"] - added["df_diff"] * full.mse_resid) / full.centered_tss
        assert analysis.stats["variance_explained"][term]["before"] == pytest.approx(max(omega, 0))
    after = {term: own["after"] for term, own in analysis.stats["variance_explained"].items()}
    assert after["class"] > 0.5 > 0.1 > after["order"] + after["batch"]
    assert f'<td class="n">{after["class"]:.1%}</td>' in html_report(analysis)


def test_a_logged_batch_is_refused_even_if_only_the_parameters_name_the_batches():
    run = drifting_run()
    run.values[:, 31:62] = np.log2(run.values[:, 31:62])
    assert checked(run).quality.verdict == "failed"
    batches = dict(zip(run.sheet["sample"], run.sheet.pop("batch"), strict=True))
    assert run.table().summary.doubts == []
    with pytest.raises(ParameterError, match="'B2' look like logarithms") as refusal:
        run.corrected(batch=batches)
    assert refusal.value.code == "wrong_scale"


def test_a_stated_scale_holds_for_a_merged_table():
    run = drifting_run(batches=1)
    run.values = np.log2(run.values)
    frame = run.frame().assign(rt=np.linspace(1, 20, 80))
    options = {"rt_unit": "minutes", "samples": "^inj"}
    tables = [
        read_table(frame, options | {"scale": scale}, sample_sheet=run.sheet)
        for scale in ("log2", "linear", None)
    ]
    assert "logged_values" not in codes_of(analyze(align(tables[:2]), QUALITY))
    with pytest.raises(ParameterError, match="look like logarithms"):
        analyze(align(tables[1:]), {"operation": "correction"})


def test_a_constant_batch_is_doubted():
    run = drifting_run()
    run.values[:, 62:] = run.values[:, 62:63]
    assert "constant_values" in codes_of(run.corrected())


def test_an_impossible_value_is_kept_and_spoils_no_figure():
    run = drifting_run()
    run.values[3, [5, 7]] = 1e299
    corrected = run.corrected(normalize="total")
    for analysis in (corrected, analyze(corrected.table, QUALITY | {"impute": "knn"})):
        assert codes_of(analysis) == ["impossible_values"]
        assert analysis.table.abundances.loc[4].iloc[[5, 7]].tolist() == [1e299, 1e299]
        assert "no instrument gives" in html_report(analysis)
    assert corrected.results["rsd_after"][3] < 0.2


def test_an_imputed_table_is_not_corrected_in_silence():
    run = drifting_run(drift=0.02)
    run.values[3, 7] = np.nan
    imputed = checked(run, impute="half_minimum").table
    assert codes_of(analyze(imputed, {"operation": "correction"})) == ["imputed_before_correction"]


@pytest.mark.parametrize("share", [0.4, 1])
def test_gaps_that_follow_a_class_are_no_failed_injections(share):
    run = drifting_run(drift=0.02, group=np.where(PLACES % 2, "case", "control"))
    gappy = run.is_study & (PLACES % 2 == 0) & (np.random.default_rng(0).random(93) < share)
    run.values[:36, gappy] = np.nan
    analysis = checked(run, max_missing_percent=60)
    assert (analysis.stats["failed_injections"], codes_of(analysis)) == ([], ["uneven_gaps"])
    assert flagged(analysis, "many_gaps") == np.flatnonzero(gappy).tolist()
    assert "samples of the class 'control'" in analysis.quality.reasons[0].message
    delivered = analysis.table.abundances.loc[:, run.is_study].isna().mean(axis=None)
    assert analysis.stats["missing_percent"] == pytest.approx(100 * delivered)


def test_a_second_kind_of_sample_is_no_failure():
    run = drifting_run(drift=0.02)
    other = run.is_study & (PLACES % 6 == 1)
    run.values[:, other] *= np.tile([[8], [1 / 8]], (40, 1))
    analysis = run.corrected()
    assert (analysis.stats["failed_injections"], codes_of(analysis)) == (
        [],
        ["samples_of_two_kinds"],
    )


def test_a_failed_sample_counts_as_missing_in_the_table_that_holds_it():
    run = drifting_run(drift=0.02)
    run.values[:, 7] = np.nan
    analysis = checked(run)
    assert (analysis.stats["failed_injections"], codes_of(analysis)) == (["inj007"], [])
    np.testing.assert_allclose(analysis.results["missing_percent"], 100 / 72)


@pytest.mark.parametrize("searching", ["correction", "quality"])
def test_many_failures_are_doubted_whichever_step_finds_them(searching):
    run = drifting_run()
    run.values[:, run.is_study & (PLACES % 7 == 1)] *= 0.03
    corrected = run.corrected(find_failed=searching == "correction")
    analysis = analyze(corrected.table, QUALITY | {"find_failed": searching == "quality"})
    assert "many_failed_injections" in codes_of(analysis)


def run_with_blanks():
    run = drifting_run(batches=1, size=61, drift=0.02)
    blanks = np.arange(2, 58, 7)
    run.sheet.loc[blanks, "type"] = "blank"
    run.values[:, blanks] *= 0.01
    return run, blanks


def test_one_dirty_blank_is_named_and_removes_nothing():
    run, blanks = run_with_blanks()
    clean = checked(run)
    run.values[:20, blanks[3]] *= 2000
    analysis = checked(run)
    assert (codes_of(clean), codes_of(analysis)) == ([], ["dirty_blank"])
    assert "20 features fail `min_blank_ratio`: inj023" in analysis.quality.reasons[0].message
    assert analysis.stats["failed"]["min_blank_ratio"] == 0
    assert checked(run, find_failed=False).stats["failed"]["min_blank_ratio"] == 20


def test_an_extraction_blank_may_be_dirtier_than_solvent():
    run, blanks = run_with_blanks()
    run.sheet.loc[blanks[3], "type"] = "ExtractionBlank"
    run.values[:20, blanks[3]] *= 2000
    analysis = checked(run)
    assert (codes_of(analysis), analysis.stats["failed"]["min_blank_ratio"]) == ([], 20)


def test_imputation_sets_no_batch_apart():
    run = drifting_run(drift=0)
    run.values[0, 62:], run.values[1, 66:86], run.values[2, [3, 70]] = np.nan, np.nan, np.nan
    analysis = checked(run, impute="half_minimum", max_qc_missing_percent=None)
    assert analysis.imputed.sum(axis=1)[:3].tolist() == [0, 0, 2]
    assert analysis.table.abundances.isna().sum(axis=1)[:3].tolist() == [31, 20, 0]
    assert "2 features keep their gaps" in analysis.warnings[-1]
