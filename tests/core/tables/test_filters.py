"""The filters and Q, with values worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from peakbridge.errors import ParameterError
from peakbridge.tables.options import TableOptions
from peakbridge.tables.read import read_table
from tests.core.tables.reading import read, refusal

PAIR = """id,adduct,mz,rt,a,b,c
weak,M+H,100.002,1.04,50,10,
strong,M+H,100.000,1.00,40,90,140
"""


def test_no_row_is_dropped_unless_asked():
    table = read("mz,rt,a,b,c\n100,1,5,5,5\n100,1,4,4,4\n200,1,,,\n")
    assert (table.features.row.tolist(), len(table.removed)) == ([1, 2, 3], 0)


def test_the_rt_window_is_in_minutes_and_includes_its_ends():
    table = read("mz,rt (s),a\n100,59,1\n200,60,1\n300,120,1\n400,121,1\n", rtmin=1, rtmax=2)
    assert table.features.row.tolist() == [2, 3]
    assert table.removed[["row", "reason"]].to_numpy().tolist() == [[1, "rt"], [4, "rt"]]
    assert [feature.row for feature in table.summary.preview] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("first", "second", "survivor"),
    [("9,9,", "1,1,1", 2), ("1,2,9", "3,3,3", 2), ("5,5,5", "5,5,5", 1)],
    ids=["fewest missing", "highest median", "file order"],
)
def test_the_best_duplicate_survives(first, second, survivor):
    table = read(f"mz,rt,a,b,c\n100,1,{first}\n100.001,1.01,{second}\n", duplicate={})
    assert table.features.row.tolist() == [survivor]
    assert table.removed["absorbed_by"].tolist() == [survivor]


def test_an_absorbed_feature_absorbs_no_other():
    table = read("mz,rt,a\n100,1.00,9\n100,1.04,8\n100,1.08,7\n", duplicate={})
    assert table.features.row.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("other", "duplicate", "left"),
    [
        ("100.0025,1.05", {}, 1),
        ("100.00251,1.05", {}, 2),
        ("100.0025,1.05001", {}, 2),
        ("100.01,1.5", [0.01, 0.5], 1),
        ("100,1", [0, 0.05], 2),
        ("100,1", {"rt": 0}, 2),
    ],
)
def test_duplicates_lie_within_both_tolerances(other, duplicate, left):
    assert len(read(f"mz,rt,a\n100,1,9\n{other},8\n", duplicate=duplicate).features) == left


def test_duplicates_equal_a_direct_search():
    random = np.random.default_rng(4)
    frame = pd.DataFrame(
        {"mz": random.uniform(100, 100.05, 600), "rt": random.uniform(1, 2, 600), "a": range(600)}
    )
    standing = []
    for row, mz, rt, _ in frame[::-1].itertuples():
        if not any(abs(mz - m) <= 0.002501 and abs(rt - t) <= 0.050001 for _, m, t in standing):
            standing.append((row + 1, mz, rt))
    table = read_table(frame, {"duplicate": {}})
    assert table.features.row.tolist() == sorted(row for row, _, _ in standing)


def test_merging_keeps_each_samples_maximum_and_both_names():
    table = read(PAIR, duplicate={"resolve": "merge"})
    assert table.abundances.to_numpy().tolist() == [[50, 90, 140]]
    assert (table.features.id[0], table.features.adduct[0]) == ("{strong; weak}", "M+H")
    assert (table.features.mz[0], table.features.rt[0]) == (100, 1)
    assert table.summary.preview[0].mz == 100.002


def test_weighted_merging_averages_by_mean_abundance():
    features = read(PAIR, duplicate={"resolve": "merge", "weighted": True}).features
    # The means are 30 and 90, so the weak feature weighs a quarter.
    assert (features.mz[0], features.rt[0]) == pytest.approx((100.0005, 1.01), abs=1e-9)


def test_merging_can_save_a_feature_from_the_missingness_filter():
    text = "mz,rt,a,b,c\n100,1,5,,\n100,1,,7,\n200,1,1,1,1\n"
    assert read(text, duplicate={}, misspc=50).features.row.tolist() == [3]
    merged = read(text, duplicate={"resolve": "merge"}, misspc=50).features
    assert (merged.row.tolist(), merged.abundance.tolist()) == ([2, 3], [6, 1])


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({}, [1, 2, 3, 4]),
        ({"misspc": 50}, [1, 2, 4]),
        ({"misspc": 49}, [1, 4]),
        ({"zero": True, "misspc": 50}, [1, 2]),
        ({"misspc": 75}, [1, 2, 3, 4]),
    ],
)
def test_missingness(options, rows):
    text = "mz,rt,a,b,c,d\n100,1,1,1,1,1\n200,1,1,1,,\n300,1,1,,,\n400,1,1,0,0,0\n"
    assert read(text, **options).features.row.tolist() == rows


def test_each_feature_is_counted_by_the_first_filter_that_takes_it():
    text = "mz,rt,a\n100,1.02,9\n100,1,1\n100,0.99,\n200,1,\n"
    table = read(text, rt_max=1.01, duplicate={}, misspc=50)
    assert table.removed["reason"].tolist() == ["rt", "duplicate", "missingness"]
    assert list(table.summary.stats.model_dump().values()) == [4, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("options", "q"),
    [
        ({}, [4 / 8, 4 / 8, 1 / 8, 7 / 8]),  # medians 2, 2, 1, 5
        ({"measure": "mean"}, [7 / 8, 1 / 8, 3 / 8, 5 / 8]),  # 11, 2, 3, 5
        ({"zero": True}, [2 / 8, 2 / 8, 5 / 8, 7 / 8]),  # 2, 2, 4.5, 5
    ],
)
def test_q_ranks_the_central_abundance(options, q):
    text = "mz,rt,a,b,c\n100,1,1,2,30\n200,1,2,2,2\n300,1,0,1,8\n400,1,4,6,\n"
    assert read(text, **options).features.q.tolist() == q


def test_a_feature_without_values_ranks_lowest():
    assert read("mz,rt,a\n100,1,-5\n200,1,\n", misspc=100).features.q.tolist() == [0.75, 0.25]


def test_a_column_can_supply_q_with_or_without_samples():
    assert read("mz,rt,Q,a\n100,1,0.9,1\n200,1,0.2,5\n", Q="Q").features.q.tolist() == [0.9, 0.2]
    assert read("mz,rt,Q\n100,1,0.9\n", Q="Q").features.q.tolist() == [0.9]
    error = refusal("mz,rt,Q,a\n100,1,90,1\n", Q="Q")
    assert (error.row, error.column) == (1, "Q")


def test_filtering_everything_away_is_refused():
    assert "rt_min" in str(refusal("mz,rt,a\n100,1,1\n", rtmin=2))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rtmin": 3, "rtmax": 2}, "swap"),
        ({"duplicate": [1]}, r"\[mz, rt\]"),
        ({"misspc": 101}, "100"),
        ({"sampels": "a"}, "did you mean 'samples'"),
        ({"encoding": "rot13"}, "encoding"),
        ({"rt_unit": "days"}, "minutes"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ParameterError, match=cause):
        TableOptions.parse(options)


def test_the_effective_options_give_the_same_reading_again():
    first = read(PAIR, misspc=10, duplicate=[0.01, 0.2], samples=["a", "b"])
    assert read(PAIR, **first.summary.options).summary == first.summary


def test_losing_a_third_as_duplicates_is_reported():
    rows = [f"{100.001 + n},{1 + n},{note},5\n" for note in "ab" for n in range(30)]
    header = "mz,RT [min],note,intensity\n"
    repeats, duplicates = read(header + "".join(rows), duplicate={}).summary.warnings
    assert "only 30 different" in repeats
    assert "30 of 60 rows" in duplicates
    assert read(header + "".join(rows[:45]), duplicate={}).summary.warnings == []
