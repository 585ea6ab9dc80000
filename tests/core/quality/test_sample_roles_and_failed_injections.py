"""Failed injections, missing QCs, dilution series and the words of sample sheets."""

import numpy as np
import pytest

from peakbridge.analysis import analyze, sample_frame
from peakbridge.tables.summary import Sample
from tests.support.drifting_runs import drifting_run, error_of_case, read_case
from tests.support.reference_data import reference_path

pytestmark = pytest.mark.filterwarnings("error")


def flags_of(analysis):
    flagged = analysis.samples.query("flags != ''")
    return dict(zip(flagged.index, flagged["flags"], strict=True))


def codes_of(analysis):
    return [reason.code for reason in analysis.quality.reasons]


@pytest.mark.parametrize("method", ["auto", "linear"])
@pytest.mark.parametrize(
    ("columns", "factor", "flag"),
    [
        ([15], 0.03, "low_signal"),
        ([15], 0.6, "low_signal"),
        ([15], 2, "high_signal"),
        ([0, 1, 2], 0.1, "low_signal"),
        ([20, 25, 30], 0.05, "low_signal"),
        ([5, 8], 0, "missing_values"),
        ([36], np.tile([[1], [np.nan]], (40, 1)), "missing_values"),
        ([36], np.tile([[3], [1 / 3]], (40, 1)), "unlike_neighbours"),
    ],
)
def test_failed_injections_are_named_and_kept_but_shape_no_fit(columns, factor, flag, method):
    run = drifting_run()
    run.values[:, columns] *= factor
    analysis = run.corrected(method=method)
    assert list(flags_of(analysis)) == columns
    assert all({"failed", flag} <= set(text.split(";")) for text in flags_of(analysis).values())
    assert f"inj{columns[0]:03}" in analysis.warnings[0]
    assert run.error(analysis) < 0.06
    np.testing.assert_array_equal(analysis.table.abundances > 0, run.values > 0)
    without = run.corrected(method=method, samples={"ignore": analysis.stats["failed_injections"]})
    np.testing.assert_allclose(without.table.abundances, analysis.table.abundances, rtol=1e-6)


def test_what_lasts_or_is_biology_is_no_failure():
    run = drifting_run(group=np.where(np.arange(93) % 8 == 1, "medium", "cells"))
    run.values[:, 45:62] *= 0.2
    run.values[:, run.is_study] *= np.random.default_rng(0).lognormal(0, 0.5, run.is_study.sum())
    run.values[:40, run.is_study & (run.sheet["group"] == "medium")] = np.nan
    assert flags_of(run.corrected()) == {}


def test_qcs_are_not_blamed_for_study_samples_that_differ():
    run = drifting_run()
    run.values[:, run.is_study & (run.sheet["batch"] == "B2")] *= 6
    assert flags_of(run.corrected()) == {}


def test_the_search_can_be_turned_off():
    run = drifting_run()
    run.values[:, 15] *= 0.03
    assert run.corrected(find_failed=False).stats["failed_injections"] == []


@pytest.mark.parametrize("corrected_first", [False, True])
def test_a_failed_qc_fails_no_feature(corrected_first):
    run = drifting_run(batches=1, drift=0.03)
    run.values[:, 15] *= 0.03
    table = run.corrected().table if corrected_first else run.table()
    stats = analyze(table, {"operation": "quality"}).stats
    assert (stats["failed_injections"], stats["passed"]) == (["inj015"], 80)


@pytest.mark.parametrize("method", ["auto", "linear"])
@pytest.mark.parametrize(
    ("lacking", "code", "error"),
    [(["B2"], "batch_without_qcs", 0.075), (["B1", "B2", "B3"], "no_qcs", 0.11)],
)
def test_study_samples_stand_in_for_qcs(lacking, code, error, method):
    run = drifting_run()
    run.sheet.loc[run.sheet["batch"].isin(lacking) & ~run.is_study, "type"] = "standard"
    analysis = run.corrected(method=method)
    assert run.error(analysis) < error
    assert (analysis.quality.verdict, codes_of(analysis)) == ("doubtful", [code])
    assert "study samples stand in" in analysis.warnings[0]


def test_a_batch_whose_qcs_all_failed_has_none():
    run = drifting_run()
    run.values[:, 31:62:5] *= 0.05
    analysis = run.corrected()
    assert codes_of(analysis) == ["batch_without_qcs", "many_failed_injections"]
    assert run.error(analysis) < 0.075


def test_a_batch_with_nothing_to_fit_is_left_as_it_was():
    run = drifting_run()
    run.sheet.loc[[3, 4], "batch"] = "stray"
    analysis = run.corrected()
    assert codes_of(analysis) == ["batch_not_corrected"]
    np.testing.assert_array_equal(analysis.table.abundances.iloc[:, 3:5], run.values[:, 3:5])


def test_a_slip_in_the_order_costs_the_batch_nothing():
    run = drifting_run()
    run.sheet["injection_order"] = run.sheet["injection_order"].astype("Int64")
    run.sheet.loc[[8, 45, 92], "injection_order"] = [8, None, 9300]
    analysis = run.corrected()
    assert flags_of(analysis) == {7: "repeated_order", 8: "repeated_order", 45: "no_order"}
    assert ["inj008" in analysis.warnings[0], "inj045" in analysis.warnings[1]] == [True, True]
    assert run.error(analysis) < 0.055


@pytest.mark.parametrize(
    ("usual", "steps"),
    [
        ("100", ["50", "25", "10"]),
        ("", ["50%", "25%", "10%"]),
        ("1", ["2", "4", "10"]),
        ("1:1", ["1:2", "1:4", "1:10"]),
    ],
)
def test_a_dilution_series_shapes_no_trend_and_shows_what_is_linear(usual, steps):
    run = drifting_run(dilution=usual)
    run.sheet.loc[[5, 15, 41], "dilution"] = steps
    run.values[10:, [5, 15, 41]] *= [0.5, 0.25, 0.1]
    run.values[:10, [5, 15, 41]] *= [1, 1.2, 1.5]
    analysis = run.corrected(normalize="pqn")
    assert analysis.stats["samples"]["dilution"] == ["inj005", "inj015", "inj041"]
    assert flags_of(analysis) == {}
    assert run.error(analysis) < 0.075
    checked = analyze(analysis.table, {"operation": "quality", "min_linearity": 0.9}).results
    assert checked["failed"].str.contains("min_linearity").tolist() == [True] * 10 + [False] * 70


@pytest.mark.parametrize(
    ("role", "words"),
    [
        ("qc", "QC StudyPool study_pool BQC SR PooledQC pQC QualityControl StudyReference"),
        ("held_out", "LTR ExternalReference TQC SRM1950 StandardReferenceMaterial"),
        ("blank", "ProceduralBlank SolventBlank solventblank QC_blank BLK"),
        ("ignore", "Conditioning ConditioningQC QC-cond eQC SST Standard Wash"),
        ("dilution", "dQC LinearityReference"),
        ("study", "Sample StudySample subject Unknown"),
    ],
)
def test_the_words_for_types_are_known(role, words):
    types = ["QC", *words.split()]
    samples = [Sample(name=f"s{n}", column=f"s{n}", sample_type=t) for n, t in enumerate(types)]
    frame = sample_frame(samples)[1:]
    assert (set(frame["role"]), set(frame["flags"])) == ({role}, {""})


def test_a_reference_material_serves_where_there_is_no_pool():
    run = drifting_run()
    run.sheet["type"] = np.where(run.is_study, "sample", "LTR")
    analysis = run.corrected()
    assert "'LTR' serves as the QCs" in analysis.warnings[0]
    assert run.error(analysis) < 0.055


def test_an_unknown_type_is_reported_until_it_has_a_role():
    run = drifting_run()
    run.sheet.loc[3, "type"] = "Mystery"
    analysis = run.corrected()
    assert flags_of(analysis) == {3: "unknown_type"}
    assert "'Mystery'" in analysis.warnings[0]
    assert run.corrected(samples={"study": ["inj003"]}).warnings == []


@pytest.mark.parametrize(
    ("case", "error", "warning"),
    [
        ("failed-qc", 0.06, "inj016"),
        ("diluted-qcs", 0.06, ""),
        ("other-type-words", 0.06, ""),
        ("repeated-order", 0.06, "share their injection order"),
        ("batch-without-qcs", 0.09, "stand in"),
        ("no-qcs", 0.12, "stand in"),
        ("dilution", 0.09, ""),
    ],
)
def test_the_reference_runs_that_went_wrong(case, error, warning):
    folder = reference_path(f"faults/runs/{case}")
    params = {"operation": "correction", "normalize": "pqn" if case == "dilution" else None}
    analysis = analyze(read_case(folder), params)
    assert error_of_case(folder, analysis) < error
    assert [warning in text for text in analysis.warnings] == [True] * bool(warning)
