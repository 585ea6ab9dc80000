"""Why a feature has no partner, and where the spare part of a split peak belongs."""

import pandas as pd
import pytest

from peakbridge import align, explain_feature, read_table
from peakbridge.review import apply_decisions

MINUTES = {"rt_unit": "minutes"}


def of_x(alignment):
    return alignment.unmatched.query("dataset == 1").set_index("row")


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_each_kind_of_failure_has_its_reason(planted_tables, method):
    result = align(planted_tables, {"method": method})
    alone = of_x(result)
    expected = {2: "no_candidate_in_mz", 3: "too_far_in_rt", 5: "lost_to_rival"}
    assert alone["reason"][list(expected)].to_dict() == expected
    assert alone.loc[2, ["best_dataset", "best_row", "best_probability"]].isna().all()
    assert alone.loc[3, "best_row"] in (2, 8, 9)
    assert alone.loc[5, "best_row"] == 3
    [spare_twin] = alone["reason"][alone.index.isin([8, 9])]
    assert spare_twin == ("lost_to_rival" if method == "auto" else "filtered")


def test_the_best_candidate_is_the_likeliest_pair(planted):
    for side, other, dataset in ("x", "y", 1), ("y", "x", 2):
        alone = planted.unmatched.query(f"dataset == {dataset}").set_index("row")
        likeliest = planted.pairs.groupby(f"row_{side}")["probability"].max().reindex(alone.index)
        assert likeliest.max() > 0.3
        pd.testing.assert_series_equal(alone["best_probability"], likeliest, check_names=False)
        named = alone.dropna(subset="best_probability").reset_index()
        pairs = planted.pairs.set_index([f"row_{side}", f"row_{other}"])["probability"]
        keys = list(zip(named["row"], named["best_row"], strict=True))
        assert pairs[keys].tolist() == named["best_probability"].tolist()


def test_only_the_spare_part_of_a_split_peak_points_at_a_line(planted):
    lines = planted.table.dropna(subset="row_1").set_index("row_1")
    assert lines.loc[5, "part_of"] == lines.loc[4, "feature_id"] == of_x(planted).loc[5, "part_of"]
    # Row 7 has a name of its own, and beside row 12 the other table has two peaks as well.
    assert lines.loc[[7, 12], "n_datasets"].tolist() == [1, 1]
    # One of the two equal parts is matched, and the other points at it.
    whole = planted.table.set_index("row_2").loc[5, "feature_id"]
    assert (lines.loc[8, "part_of"], lines.loc[9, "feature_id"]) == (whole, whole)
    assert planted.table["part_of"].count() == 2


def test_rows_that_differ_in_mobility_are_not_one_peak(planted_frames):
    x, y = planted_frames
    x = x.assign(CCS=[190.0 if row == 5 else 180.0 for row in x.index + 1])
    alone = of_x(align([read_table(x, MINUTES), read_table(y, MINUTES)]))
    assert alone["part_of"].dropna().index.tolist() == [8]


def test_reasons_and_pointers_follow_decisions(planted):
    decisions = [
        {"action": "reject", "row_x": 1, "row_y": 1},
        {"action": "accept", "row_x": 5, "row_y": 3},
    ]
    reviewed = apply_decisions(planted, decisions)
    alone = of_x(reviewed)
    assert alone["reason"][[1, 4]].tolist() == ["rejected", "lost_to_rival"]
    assert alone.loc[4, "part_of"] == explain_feature(reviewed, 1, 5).line.feature_id
    assert reviewed.table["part_of"].count() == 2


def test_a_study_has_reasons_beyond_its_links(planted_frames):
    x, y = planted_frames
    tables = [read_table(frame, MINUTES) for frame in (x, y.iloc[9:], y, y, x)]
    study = align(tables[:3], {"reference": 2})
    alone = of_x(study)
    assert alone["reason"][[2, 3]].tolist() == ["no_candidate_in_mz", "too_far_in_rt"]
    assert alone.loc[3, "best_dataset"] == 3

    chain = align(tables[:3], {"method": "classic"})
    assert of_x(chain).loc[1, ["reason", "best_dataset"]].tolist() == ["not_compared", 3]

    # Two datasets split the peak, so its spare parts form a line that the usual table shows.
    lines = align([tables[n] for n in (0, 2, 3, 4)]).table.set_index("row_1")
    assert lines.loc[5, "part_of"] == lines.loc[4, "feature_id"]
