import numpy as np
import pytest

from peakbridge.analysis import QualityParams, analyze, table_frame
from peakbridge.errors import ParameterError, PeakbridgeError
from tests.support.small_tables import table_of

pytestmark = pytest.mark.filterwarnings("error")

QUALITY = {"operation": "quality"}
NAMES = ["QC1", "QC2", "QC3", "a", "b", "c", "blank_1"]
VALUES = [
    [9, 10, 11, 5, 10, 15, 1],
    [5, 10, 15, 1, 40, 90, None],
    [9, 10, 11, 9, 10, 11, 0],
    [9, 10, 11, 5, 10, 15, 6],
    [9, 10, 11, 0, None, 15, 1],
    [9, 0, 11, 5, 10, 15, 1],
]


def roles_of(names, samples=None, **sheet):
    table = table_of([np.arange(len(names)) + 1], names, **sheet)
    analysis = analyze(table, {**QUALITY, "samples": samples or {}})
    return {role: found for role, found in analysis.stats["samples"].items() if found}


def test_each_filter_takes_its_feature():
    analysis = analyze(table_of(VALUES, NAMES), QUALITY)
    assert analysis.results["failed"].tolist() == [
        *("", "max_rsd", "max_d_ratio", "min_blank_ratio"),
        *("max_missing_percent;max_d_ratio", "max_qc_missing_percent;max_rsd;max_d_ratio"),
    ]
    first = analysis.results.iloc[0]
    assert (first.rsd, first.d_ratio, first.blank_ratio) == pytest.approx((0.1, 0.2, 10))
    assert analysis.stats["failed"]["max_d_ratio"] == 3


def test_the_new_table_keeps_rows_and_values():
    table = analyze(table_of(VALUES, NAMES), {**QUALITY, "max_d_ratio": None}).table
    assert table.features.row.tolist() == [1, 3]
    assert table_frame(table)[NAMES].to_numpy().tolist() == [VALUES[0], VALUES[2]]


def test_when_nothing_passes_there_is_no_table():
    analysis = analyze(table_of(VALUES, NAMES), {**QUALITY, "max_rsd": 0.01})
    assert analysis.table is None
    assert "No feature passes" in analysis.warnings[-1]


def test_a_limit_without_its_samples_is_skipped_only_if_it_is_a_default():
    table = table_of([row[:6] for row in VALUES], NAMES[:6])
    analysis = analyze(table, QUALITY)
    assert any("`min_blank_ratio` needs at least 1 blank" in text for text in analysis.warnings)
    assert analyze(table, analysis.params.model_dump()).results.equals(analysis.results)
    with pytest.raises(ParameterError, match="min_blank_ratio"):
        analyze(table, {**QUALITY, "min_blank_ratio": 3})


def test_blanks_find_the_simulated_contaminants(run, batch):
    results = analyze(batch, QUALITY).results
    contaminant = run.truth.set_index("row")["contaminant"][results["row"]].to_numpy()
    flagged = results["failed"].str.contains("min_blank_ratio").to_numpy()
    assert flagged[contaminant].mean() > 0.9
    assert not flagged[~contaminant].any()


def test_roles_are_guessed_from_whole_words_in_names():
    assert roles_of(["B1_POOL_01", "qc2", "QC_blank", "Liverpool_3", "Blankenburg"]) == {
        "qc": ["B1_POOL_01", "qc2"],
        "blank": ["QC_blank"],
        "study": ["Liverpool_3", "Blankenburg"],
    }


def test_a_sample_sheet_wins_over_names():
    sheet = {
        "sample_type": ["Sample", "Unknown", "Standard", "QC"],
        "sample_class": ["x", "Blank", "x", "x"],
    }
    expected = {"study": ["pool_1"], "blank": ["b"], "ignore": ["c"], "qc": ["d"]}
    assert roles_of(["pool_1", "b", "c", "d"], **sheet) == expected


def test_the_parameters_win_over_both():
    roles = roles_of(["QC1", "ref1", "ref2", "ref3", "s"], {"qc": "^ref", "ignore": ["ref3"]})
    assert roles == {"qc": ["ref1", "ref2"], "ignore": ["QC1", "ref3"], "study": ["s"]}


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({}, "Set `operation`"),
        ({**QUALITY, "max_rds": 1}, "did you mean 'max_rsd'"),
        ({**QUALITY, "samples": {"qc": "nowhere"}}, "samples.qc"),
    ],
)
def test_bad_parameters_name_their_cause(batch, params, cause):
    with pytest.raises(PeakbridgeError, match=cause):
        analyze(batch, params)


def test_a_percentage_is_not_taken_for_a_fraction():
    with pytest.raises(ValueError, match=r"0\.3 for 30%"):
        QualityParams.parse({"max_rsd": 30})


def test_the_defaults_spelt_out_are_still_defaults():
    table = table_of([row[:6] for row in VALUES], NAMES[:6])
    spelt_out = analyze(table, QualityParams().model_dump())
    assert spelt_out.results.equals(analyze(table, QUALITY).results)


@pytest.mark.parametrize("nothing", [0, None])
def test_one_trace_in_one_blank_fails_no_feature(nothing):
    names = ["a", "b", *(f"blank{n}" for n in range(4))]
    results = analyze(table_of([[10, 10, 8, *[nothing] * 3]], names), QUALITY).results
    assert results.loc[0, ["blank_ratio", "passed"]].tolist() == [5, True]


def test_the_blanks_of_a_batch_without_the_feature_do_not_dilute_the_others():
    table = table_of([[10, 8, None, None]], ["a", "blank1", "b", "blank2"], batch=list("xxyy"))
    assert analyze(table, QUALITY).results["blank_ratio"].tolist() == [1.25]


def test_a_feature_can_pass_by_one_class():
    values = [
        [9, 10, 11, *[None] * 6, 1],
        [9, None, None, 9, None, None, 9, None, None, 1],
        [9, 10, 11, 1, 1, 1, 1, 1, 1, 3],
        [90, None, None, 1, 1, 1, 1, 1, 1, 3],
    ]
    table = table_of(values, [*"abcdefghi", "blank"], group=[*"xxxyyyzzz", ""])
    assert analyze(table, QUALITY).results["passed"].tolist() == [False, False, False, True]
    by_class = analyze(table, {**QUALITY, "per_class": True})
    assert by_class.results["passed"].tolist() == [True, False, True, False]


def test_the_verdict_follows_the_share_that_passes():
    table = table_of(VALUES, NAMES)
    limits = ({"max_d_ratio": None}, {}, {"max_rsd": 0.01})
    verdicts = [analyze(table, QUALITY | given).quality.verdict for given in limits]
    assert verdicts == ["good", "doubtful", "failed"]


def test_half_the_minimum_fills_gaps_and_marks_them():
    table = table_of([[4, 0, 8, 1], [None, 2, 6, None], [1, 2, 3, 0]], ["a", "b;c", "c", "blank"])
    assert analyze(table, QUALITY).imputed is None
    analysis = analyze(table, {**QUALITY, "impute": "half_minimum"})
    np.testing.assert_array_equal(analysis.table.abundances[:2], [[4, 2, 8, 1], [1, 2, 6, np.nan]])
    assert np.argwhere(analysis.imputed).tolist() == [[0, 1], [1, 0]]
    assert table_frame(analysis.table)["imputed"].tolist() == ["b;c", "a", ""]
    again = analyze(analysis.table, QUALITY)
    assert again.results["missing_percent"].equals(analysis.results["missing_percent"])
    assert again.imputed.equals(analysis.imputed)


def test_nearest_neighbours_fill_a_gap_from_samples_like_it():
    rng = np.random.default_rng(0)
    truth = rng.lognormal(8, 1, (40, 2)).repeat(8, axis=1) * rng.lognormal(0, 0.05, (40, 16))
    gaps = rng.random(truth.shape) < 0.1
    table = table_of(np.where(gaps, np.nan, truth), [f"s{n}" for n in range(16)])
    analysis = analyze(table, {**QUALITY, "impute": "knn"})
    np.testing.assert_array_equal(analysis.imputed, gaps)
    assert (
        np.quantile(np.abs(np.log(analysis.table.abundances.to_numpy() / truth))[gaps], 0.9) < 0.15
    )
    np.testing.assert_array_equal(analysis.table.abundances.to_numpy()[~gaps], truth[~gaps])
