"""Finished studies as the inputs of an alignment."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, TableError, align, harmonize, read_table
from peakbridge.export import export_result
from peakbridge.export.next_study import study_frames
from tests.support.batches import frames, sheet, simulation

QUICK = {"correction": None, "quality": None}


@pytest.fixture(scope="module")
def first(tables):
    return harmonize(tables[:2], sample_sheet=sheet())


@pytest.fixture(scope="module")
def second(tables):
    return harmonize(tables[2:], QUICK)


def test_matches_map_the_ids_of_two_cohorts(first, second):
    result = align([first, second])
    matches, features = result.matches, first.features.set_index("feature_id")
    assert set(matches["feature_id_x"]) <= set(first.abundances["feature_id"])
    truth = simulation().true_pairs(1, 3).set_index("row_x")["row_y"]
    expected = features.loc[matches["feature_id_x"], "row_1"].map(truth).to_numpy()
    assert len(matches) > 250
    assert (expected == matches["feature_id_y"].to_numpy()).mean() > 0.95
    table = result.table.set_index("feature_id_1")
    delivered = first.abundances.set_index("feature_id").loc[table.index, "T1_S01"]
    assert np.array_equal(table["T1_S01"], delivered, equal_nan=True)
    assert table.loc[matches["feature_id_x"], "feature_id_2"].tolist() == [*matches["feature_id_y"]]


def test_only_a_study_has_ids_among_several_inputs(tables, first, second):
    result = align([first, tables[1], second])
    assert [name for name in result.table if "feature_id_" in name] == [
        "feature_id_1",
        "feature_id_3",
    ]
    for side in "xy":
        is_raw = result.matches[f"dataset_{side}"] == 2
        assert result.matches[f"feature_id_{side}"].isna().equals(is_raw)
    assert read_table(result.table).sample_names == list(result.table.filter(regex="_S|QC|Blank"))


def test_a_study_of_both_polarities_gives_the_one_that_the_others_have():
    def read(number, polarity):
        frame = frames()[number].drop(columns="adduct")
        return read_table(frame, {"polarity": polarity}, name=f"batch {polarity}")

    both = harmonize([read(0, "positive"), read(1, "negative")], QUICK)
    polarities = both.features.set_index("feature_id")["polarity"]
    matches = align([both, read(2, "negative")]).matches
    assert set(polarities[matches["feature_id_x"]]) == {"negative"}
    with pytest.raises(ParameterError, match="has both polarities"):
        align([both, both])


@pytest.mark.parametrize("folder", ["", "delivery"])
def test_features_with_their_abundances_are_read_as_the_study(first, folder, tmp_path):
    export_result(first, folder or "csv").save(tmp_path)
    files = tmp_path / folder
    table = read_table(files / "features.csv", companion=files / "abundances.csv")
    expected = first.as_table()
    assert (table.is_study, table.summary.warnings) == (True, [])
    pd.testing.assert_frame_equal(table.abundances, expected.abundances[table.sample_names])
    assert np.array_equal(table.features.rt, expected.features.rt)
    features, abundances = (pd.read_csv(files / f"{n}.csv") for n in ("features", "abundances"))
    joined = read_table(features.merge(abundances))
    pd.testing.assert_frame_equal(joined.abundances, table.abundances)


def test_spectra_and_mobility_go_with_a_study_to_a_server():
    frame = frames()[0].assign(CCS=150 + frames()[0]["mz"] / 5)
    frame["MS/MS spectrum"] = [f"50.5:{n} 60.25:7" if n % 2 else "" for n in frame.index]
    table = harmonize([read_table(frame)], QUICK).as_table()
    features, abundances = study_frames(table)
    again = read_table(features, companion=abundances)
    assert (again.is_study, again.summary.mobility_kind) == (True, "ccs")
    assert np.array_equal(again.mobility, frame["CCS"])
    assert again.spectra.intensity[::2].tolist() == list(frame.index[1::2])


def test_features_alone_are_refused_with_the_name_of_the_right_file(first):
    with pytest.raises(TableError, match=r"study\.peakbridge"):
        read_table(first.features)
