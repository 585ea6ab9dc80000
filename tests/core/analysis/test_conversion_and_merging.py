import numpy as np
import pandas as pd
import pytest

from peakbridge import align, read_table
from peakbridge.analysis import analyze, table_frame
from peakbridge.errors import ParameterError, TableError
from peakbridge.simulate import simulate
from tests.support.small_tables import table_of

LADDER = [{"rt": 2, "index": 200}, {"rt": 6, "index": 400}]
EVERYTHING = {"operation": "quality", "max_missing_percent": None}


@pytest.fixture(scope="module")
def runs():
    return simulate({"seed": 5, "features": 1500, "run_ratio": 1.5})


def share_of_true_pairs(runs, tables):
    matches = align(tables).matches
    right = len(matches.merge(runs.true_pairs(), on=["row_x", "row_y"]))
    return min(right / len(matches), right / len(runs.true_pairs()))


def test_features_outside_the_ladder_are_left_out():
    table = table_of([[1], [2], [3]], ["s"], rt=[1, 3, 6])
    analysis = analyze(table, {"operation": "retention_index", "standards": LADDER})
    np.testing.assert_allclose(analysis.results["converted"], [np.nan, 250, 400])
    assert table_frame(analysis.table)[["row", "rt", "s"]].to_numpy().tolist() == [
        [2, 250, 2],
        [3, 400, 3],
    ]
    assert analysis.stats["left_out"] == 1


def test_tables_of_retention_indices_align(runs):
    first = np.linspace(0.1, 20, 12)
    tables = []
    for frame, times in zip(runs.tables, (first, runs.true_rt(first, 1, 2)), strict=True):
        ladder = [{"rt": rt, "index": 100 * n} for n, rt in enumerate(times, 5)]
        tables.append(
            analyze(read_table(frame), {"operation": "retention_index", "standards": ladder}).table
        )
    assert share_of_true_pairs(runs, tables) > 0.85


def test_tables_of_mobilities_of_either_sign_align(runs):
    first = np.array([9.0, 4.0])
    tables = []
    for frame, (neutral, charged) in zip(
        runs.tables, (first, runs.true_rt(first, 1, 2)), strict=True
    ):
        delay = 0.5 * frame["rt"].max()
        markers = [
            {"time": neutral + delay, "mobility": 0},
            {"time": charged + delay, "mobility": 900},
        ]
        table = read_table(frame.assign(rt=frame["rt"] + delay), {"rt_unit": "minutes"})
        tables.append(analyze(table, {"operation": "mobility", "markers": markers}).table)
    assert tables[0].features.rt.min() < 0 < tables[0].features.rt.max()
    assert share_of_true_pairs(runs, tables) > 0.85


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"standards": [LADDER[0], {"rt": 6, "index": 100}]}, "higher index"),
        ({"standards": [LADDER[0], LADDER[0]]}, "different retention times"),
        ({"standards": [{"rt": 120, "index": 1}, {"rt": 360, "index": 2}]}, "in minutes too"),
        ({"markers": [{"time": 3, "mobility": 0}]}, "voltage"),
        ({"markers": [{"time": 3, "mobility": 0}, {"time": 3, "mobility": 5}]}, "different times"),
    ],
)
def test_a_scale_that_cannot_be_is_refused(params, cause):
    operation = "mobility" if "markers" in params else "retention_index"
    with pytest.raises(ParameterError, match=cause):
        analyze(table_of([[1]], ["s"]), {"operation": operation, **params})


def test_an_alignment_is_analysed_as_its_merged_table(runs):
    same_names = [
        frame.rename(columns=lambda name: name.replace("T2_", "T1_")) for frame in runs.tables
    ]
    alignment = align([read_table(frame) for frame in same_names], {"min_datasets": 1})
    merged = analyze(alignment, EVERYTHING).table
    expected = alignment.table.set_index("feature_id").loc[table_frame(merged)["row"]]
    assert len(expected) == len(alignment.table)
    columns = ["mz", "rt", *merged.sample_names, "n_datasets"]
    pd.testing.assert_frame_equal(
        table_frame(merged)[columns], expected[columns].reset_index(drop=True)
    )
    assert len({sample.batch for sample in merged.summary.samples}) == 2


def test_an_alignment_without_lines_is_refused():
    unrelated = simulate({"seed": 1, "features": 800, "overlap": 0}).tables
    with pytest.raises(TableError, match="no lines"):
        analyze(align([read_table(frame) for frame in unrelated]), EVERYTHING)
