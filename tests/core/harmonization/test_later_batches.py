"""A later batch changes nothing that was delivered."""

import numpy as np
import pytest

from peakbridge import ParameterError, harmonize, read_table
from tests.support.batches import assert_delivered_stands, frames, sheet, three_tables


@pytest.fixture(scope="module")
def two(tables):
    return harmonize(tables[:2], sample_sheet=sheet())


def qc_level(result, dataset):
    qcs = result.samples.query("role == 'qc' and dataset == @dataset")["sample"]
    return np.log(result.abundances[qcs]).median(axis=1)


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"alignment": {"method": "classic"}},
        {"alignment": {"min_datasets": "all"}, "quality": {"impute": "half_minimum"}},
        {"correction": {"normalize": "pqn", "randomized": True}},
        {"correction": None},
    ],
)
def test_batch_by_batch_from_the_first(tables, params):
    result = harmonize(tables[:1], params, sample_sheet=sheet())
    for table in tables[1:]:
        later = harmonize([table], based_on=result, sample_sheet=sheet())
        assert_delivered_stands(three_tables(result), three_tables(later))
        result = later
    assert result.samples["sample"].iloc[[10, 27]].tolist() == ["QC01", "batch2:QC01"]
    lines = result.alignment.table.dropna(subset="row_3").set_index("feature_id")["row_3"]
    features = result.features.set_index("feature_id")
    assert features.loc[lines.index, "row_3"].tolist() == lines.tolist()


def test_a_batch_ten_times_as_strong_is_brought_onto_the_earlier_level(two):
    strong = frames()[2]
    strong.iloc[:, 4:] *= 10
    later = harmonize([read_table(strong, name="batch3")], based_on=two, sample_sheet=sheet())
    assert_delivered_stands(three_tables(two), three_tables(later))
    assert (qc_level(later, "batch3") - qc_level(later, "batch1")).abs().median() < 0.06


def test_a_later_batch_that_no_sheet_describes_is_doubted(tables):
    two = harmonize(tables[:2], sample_sheet=sheet().iloc[:34])
    later = harmonize([tables[2]], based_on=two)
    assert (two.verdict, later.verdict) == ("good", "doubtful")
    assert [reason.code for reason in later.quality.reasons] == ["batch_without_order"]


def test_a_stricter_limit_takes_no_delivered_feature_but_says_which_fail(tables, two):
    later = harmonize(
        tables[2:], {"quality": {"max_rsd": 0.05}}, based_on=two, sample_sheet=sheet()
    )
    assert_delivered_stands(three_tables(two), three_tables(later))
    assert later.features.query("kept")["failed_limits"].str.contains("max_rsd").sum() > 50


def test_the_earlier_tables_may_be_named_again_in_any_order(tables, two):
    alone, among = (
        harmonize(given, based_on=two, sample_sheet=sheet()) for given in (tables[2:], tables[::-1])
    )
    assert among.abundances.equals(alone.abundances)
    again = harmonize(tables[:2], based_on=two)
    assert again.abundances.equals(two.abundances)
    assert "No table is new" in again.warnings[0]


@pytest.mark.parametrize(
    ("first", "params"),
    [(3, {"quality": {"max_rsd": 0.1}}), (2, {"correction": None}), (2, {"quality": None})],
)
def test_what_would_change_delivered_values_is_refused_with_the_cure(tables, two, first, params):
    with pytest.raises(ParameterError, match="Set `refit`") as refusal:
        harmonize(tables[first:], params, based_on=two)
    assert refusal.value.code == "cannot_extend"


def test_doubts_about_delivered_values_outlast_a_better_fit(tables):
    unknown = {"correction": {"samples": {"study": "QC"}}}
    earlier = harmonize(tables[:2], unknown, sample_sheet=sheet())
    known = {"correction": {"samples": {"study": None}}}
    later = harmonize(tables[2:], known, based_on=earlier, sample_sheet=sheet())
    assert not later.steps[1].skipped
    assert later.verdict == "doubtful"
    assert "not_corrected" in [reason.code for reason in later.quality.reasons]
