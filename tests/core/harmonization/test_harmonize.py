"""The whole job, on one polarity."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, align, harmonize, read_table
from peakbridge.analysis import analyze
from peakbridge.report import html_report
from peakbridge.review import apply_decisions
from peakbridge.simulate import simulate
from tests.support.batches import batches, frames, sheet

MINUTES = {"rt_unit": "minutes"}


def step(result, name):
    (found,) = (one for one in result.steps if one.step == name)
    return found


def without_qcs():
    study = [frame.drop(columns=frame.filter(like="QC").columns) for frame in frames()[:2]]
    return [read_table(frame, MINUTES, name=f"batch{n}") for n, frame in enumerate(study, 1)]


def test_it_gives_what_the_three_steps_give(tables, result):
    described = [
        read_table(frame, MINUTES, name=table.name, sample_sheet=sheet())
        for frame, table in zip(frames(), tables, strict=True)
    ]
    corrected = analyze(align(described), {"operation": "correction"})
    expected = analyze(corrected.table, {"operation": "quality"}).table.abundances
    assert result.verdict == "good"
    assert result.abundances["feature_id"].tolist() == expected.index.tolist()
    np.testing.assert_allclose(result.abundances.iloc[:, 1:], expected, rtol=1e-9)


def test_the_qcs_agree_far_better_than_as_measured(result):
    qcs = result.samples.loc[result.samples["role"] == "qc", "sample"]
    before, after = (
        (values[qcs].std(axis=1) / values[qcs].mean(axis=1)).median()
        for values in (result.uncorrected, result.abundances)
    )
    assert after < 0.12 < 0.3 < before


def test_the_three_tables_fit_each_other_and_the_sheet(result):
    features, samples = result.features, result.samples
    assert list(result.abundances) == ["feature_id", *samples["sample"]]
    assert result.abundances["feature_id"].tolist() == features.query("kept")["feature_id"].tolist()
    assert (features["kept"] == (features["reason"] == "")).all()
    assert {"min_datasets", "min_blank_ratio"} <= result.stats["filtered_out"].keys()
    assert features["name"].str.startswith("Analyte").any()
    for ours, theirs in (
        ("donor", "donor"),
        ("injection_order",) * 2,
        ("name_in_dataset", "sample"),
    ):
        assert samples[ours].tolist() == sheet()[theirs].tolist()
    first_qcs = samples[samples["name_in_dataset"] == "QC01"]
    assert first_qcs["sample"].tolist() == ["batch1:QC01", "batch2:QC01", "batch3:QC01"]
    assert first_qcs["batch"].tolist() == ["T1", "T2", "T3"]


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("method", ["auto", "classic"])
def test_every_row_of_every_file_is_in_one_line(method, count):
    tables = batches(rt_min=2)[:count]
    features = harmonize(tables, {"alignment": {"method": method}}).features
    assert features["feature_id"].is_unique
    assert (features.loc[features["rt"] < 1.5, "reason"] == "rt").all()
    for number, frame in enumerate(frames()[:count], 1):
        assert sorted(features[f"row_{number}"].dropna()) == list(range(1, len(frame) + 1))


def test_uncorrected_values_are_those_of_each_datasets_row(result):
    kept = result.features.query("kept").reset_index().dropna(subset="row_2")
    measured = frames()[1]["T2_S03"].to_numpy()[kept["row_2"].to_numpy(int) - 1]
    np.testing.assert_array_equal(result.uncorrected.loc[kept.index, "T2_S03"], measured)


def test_one_table_is_corrected_and_keeps_its_rows_as_ids(tables):
    result = harmonize(tables[:1], sample_sheet=sheet())
    assert [one.outcome for one in result.steps] == ["skipped", "good", "good"]
    assert result.alignment is None
    assert result.features["feature_id"].tolist() == result.features["row_1"].tolist()


def test_annotations_come_from_the_first_dataset_that_has_one():
    first, second = frames()[:2]
    first = first.assign(note=np.where(first.index % 2, "first", ""), rsd="mine")
    tables = [
        read_table(frame, MINUTES | {"extra": extra})
        for frame, extra in ((first, ["note", "rsd"]), (second.assign(note="second"), "note"))
    ]
    features = harmonize(tables).features.dropna(subset=["row_1", "row_2"])
    expected = np.where(features["row_1"] % 2 == 0, "first", "second")
    assert features["note"].tolist() == expected.tolist()
    assert set(features["file:rsd"]) == {"mine"}


def test_without_qcs_the_correction_is_skipped_and_several_batches_are_doubtful():
    result = harmonize(without_qcs())
    assert step(result, "correction").skipped
    assert (result.verdict, result.quality.reasons[0].code) == ("doubtful", "not_corrected")
    assert any("skipped" in warning and "randomized" in warning for warning in result.warnings)
    pd.testing.assert_frame_equal(result.abundances, result.uncorrected)
    alone = harmonize(without_qcs()[:1])
    assert (alone.verdict, alone.quality.reasons[0].code) == ("doubtful", "not_corrected")
    assert harmonize(without_qcs()[:1], {"correction": None}).verdict == "good"


def test_a_randomized_run_is_corrected_without_qcs():
    result = harmonize(without_qcs(), {"correction": {"randomized": True}})
    assert not step(result, "correction").skipped
    assert not result.abundances.equals(result.uncorrected)


def test_a_limit_that_the_samples_cannot_serve_leaves_the_others_in_force():
    result = harmonize(without_qcs(), {"quality": {"max_rsd": 0.2, "max_missing_percent": 1}})
    applied = step(result, "quality").params
    assert (applied["max_rsd"], applied["max_missing_percent"]) == (None, 1)
    assert any("max_rsd" in reason.message for reason in result.quality.reasons)


def test_steps_can_be_turned_off(tables):
    result = harmonize(tables[:2], {"correction": None, "quality": None})
    assert (result.verdict, len(result.abundances)) == ("good", len(result.alignment.table))
    assert result.warnings == ()


def test_roles_given_for_one_step_serve_both(tables):
    result = harmonize(tables[:2], {"quality": {"samples": {"ignore": "QC06"}}})
    assert step(result, "correction").params["samples"]["ignore"] == "QC06"
    assert result.samples.query("role == 'ignore'")["name_in_dataset"].tolist() == ["QC06"] * 2


def test_unrelated_tables_fail_and_still_give_tables_and_a_report():
    result = harmonize(list(map(read_table, simulate({"overlap": 0, "features": 400}).tables)))
    assert result.verdict == "failed"
    assert result.abundances.shape == (0, 17)
    assert not result.features["kept"].any()
    assert "Do not use this table" in html_report(result)


def test_a_dataset_that_is_set_aside_stays_in_sight(tables):
    stranger = frames()[2].assign(mz=lambda frame: frame["mz"] * 1.37)
    result = harmonize([*tables[:2], read_table(stranger, MINUTES, name="stranger")])
    aside = result.samples.query("dataset == 'stranger'")
    assert result.verdict == "doubtful"
    assert set(aside["flags"]) == {"dataset_set_aside"}
    assert result.abundances[aside["sample"]].isna().all(axis=None)
    assert result.stats["filtered_out"]["dataset_set_aside"] == len(stranger)


def test_a_reviewed_alignment_takes_the_place_of_the_first_step(tables):
    computed = align(tables[:2])
    x, y = (int(row) for row in computed.matches.loc[5, ["row_x", "row_y"]])
    reviewed = apply_decisions(computed, [{"action": "reject", "row_x": x, "row_y": y}])
    features = harmonize([], based_on=reviewed).features
    assert features.loc[features["row_1"] == x, "row_2"].isna().all()
    assert set(reviewed.table["feature_id"]) == set(features.query("n_datasets == 2")["feature_id"])


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"max_fdr": 0.01}, "belongs in the section 'alignment'"),
        ({"corection": {}}, "did you mean 'correction'"),
        ({"quality": {"max_rsd": 30}}, "not a percentage"),
        ({"alignment": {"method": "classic", "max_fdr": 0.1}}, "parameter of the auto method"),
        ({"alignment": {"reference": 9}}, "there are 3 datasets"),
        ({"correction": {"batch": {"nobody": "A"}}}, "nobody"),
    ],
)
def test_a_slip_in_the_parameters_is_refused(tables, params, cause):
    with pytest.raises(ParameterError, match=cause):
        harmonize(tables, params)


@pytest.mark.parametrize("given", [[], ["batch1.csv"]])
def test_it_takes_tables(given):
    with pytest.raises(ParameterError, match="table"):
        harmonize(given)


def test_the_report_has_the_verdict_first_and_then_every_step(result):
    page = html_report(result)
    marks = [
        'class="verdict good"',
        "The run, before and after",
        "The datasets",
        "Features left out",
    ]
    assert sorted(marks, key=page.index) == marks
    assert page.count("<html") == page.count("</html>") == page.count('class="verdict') == 1


def test_results_show_themselves_briefly_and_keep_text_as_text(result):
    part = result.part()
    for shown in (result, result.alignment, part, part.correction, part.table):
        assert len(repr(shown)) < 150
    assert "verdict: good" in repr(result.alignment)
    html = read_table(frames()[0], name="<script>")._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
