"""Positive and negative tables of the same samples."""

import io

import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, harmonize, load, read_table
from peakbridge.report import html_report
from peakbridge.saving.file import saved_bytes
from tests.support.batches import assert_delivered_stands, batches, frames, sheet, three_tables

NEGATIVE_SEED = 4
MEASURED = {"correction": None, "quality": None}


@pytest.fixture(scope="module")
def positive():
    return batches(suffix="_pos", polarity="positive")


@pytest.fixture(scope="module")
def negative():
    return batches(NEGATIVE_SEED, "_neg", polarity="negative")


@pytest.fixture(scope="module")
def both(positive, negative):
    return harmonize([negative[1], *positive[:2], negative[0]], sample_sheet=sheet())


def small(name, polarity, values):
    frame = pd.DataFrame({"mz": [100.0], "rt": [2.0], **values})
    return read_table(frame, {"polarity": polarity, "rt_unit": "minutes"}, name=name)


def test_each_polarity_is_worked_alone_and_the_samples_share_their_columns(both, negative):
    alone = harmonize([negative[1], negative[0]], sample_sheet=sheet())
    kept = both.features.query("kept").reset_index()
    stacked = both.abundances[kept["polarity"] == "negative"]
    names = alone.samples["sample"].str.replace("_neg", "")
    np.testing.assert_allclose(stacked[names], alone.abundances.iloc[:, 1:], rtol=1e-9)
    assert (both.verdict, len(both.samples)) == ("good", 34)
    assert both.features["feature_id"].is_unique
    assert kept.query("polarity == 'negative'")[["row_2", "row_3"]].isna().all(axis=None)
    assert both.samples["dataset_negative"].iloc[0] == "batch1_neg"
    assert set(both.part("negative").alignment.table["feature_id"]) >= set(stacked["feature_id"])
    assert "Alignment, negative" in html_report(both)


@pytest.mark.parametrize("count", [1, 2])
def test_a_later_batch_of_one_or_both_polarities(both, positive, negative, count):
    later = harmonize([positive[2], negative[2]][:count], based_on=both, sample_sheet=sheet())
    assert_delivered_stands(three_tables(both), three_tables(later))
    assert len(later.samples) == 51
    assert later.samples["flags"].str.contains("negative:absent").sum() == (17 if count == 1 else 0)


def test_the_second_polarity_may_come_later(positive, negative):
    first = harmonize(negative[:2], sample_sheet=sheet())
    later = harmonize(positive[:2], based_on=first, sample_sheet=sheet())
    assert_delivered_stands(three_tables(first), three_tables(later))
    assert later.samples["dataset_positive"].tolist() == ["batch1_pos"] * 17 + ["batch2_pos"] * 17


def test_a_file_of_both_is_split_and_saved_whole():
    halves = zip(frames()[:2], frames(NEGATIVE_SEED)[:2], strict=True)
    files = [
        pd.concat([x.assign(polarity="+", adduct=""), y.assign(polarity="-", adduct="")])
        for x, y in halves
    ]
    tables = [read_table(file, name=f"batch{n}") for n, file in enumerate(files, 1)]
    result = harmonize(tables, sample_sheet=sheet())
    first = result.features.dropna(subset="row_1").sort_values("row_1")
    assert first["polarity"].str[0].tolist() == [
        "p" if s == "+" else "n" for s in files[0]["polarity"]
    ]
    assert (result.verdict, len(result.samples)) == ("good", 34)
    assert load(io.BytesIO(b"".join(saved_bytes(result)))).uncorrected.equals(result.uncorrected)


@pytest.mark.parametrize(
    ("x", "y", "columns"),
    [
        (["A_pos", "B_pos"], ["B_neg", "A_neg"], ["A", "B"]),
        (["POS-A", "POS-B"], ["NEG-B", "NEG-A"], ["A", "B"]),
        (["A_P_1", "B_P_1"], ["B_N_1", "A_N_1"], ["A_1", "B_1"]),
        (["HIV_pos", "HIV_neg"], ["HIV_neg", "HIV_pos"], ["HIV_pos", "HIV_neg"]),
    ],
)
def test_runs_are_paired_by_name_and_not_by_place(x, y, columns):
    tables = [
        small("pos", "positive", dict(zip(x, [1, 2], strict=True))),
        small("neg", "negative", dict(zip(y, [20, 10], strict=True))),
    ]
    values = harmonize(tables, MEASURED).abundances.drop(columns="feature_id")
    assert values.to_dict("list") == {columns[0]: [1, 10], columns[1]: [2, 20]}


def test_samples_that_cannot_be_paired_make_the_result_doubtful():
    tables = [small("x", "positive", {"A": 1, "B": 2}), small("y", "negative", {"C": 1, "D": 2})]
    result = harmonize(tables, MEASURED)
    assert result.quality.reasons[0].code == "samples_not_paired"
    assert result.samples["flags"].tolist() == ["negative:absent"] * 2 + ["positive:absent"] * 2


def test_batches_that_only_their_order_tells_apart_are_doubtful():
    tables = [
        read_table(frame.rename(columns=lambda name: name.split("_")[-1]), {"polarity": polarity})
        for seed, polarity in ((3, "positive"), (NEGATIVE_SEED, "negative"))
        for frame in frames(seed)[:2]
    ]
    reasons = harmonize(tables, MEASURED).quality.reasons
    assert [reason.code for reason in reasons] == ["batches_paired_by_order"]


def test_a_table_of_unknown_polarity_among_both_is_refused(positive, negative):
    with pytest.raises(ParameterError, match=r'mystery.*"polarity": "positive"'):
        harmonize([positive[0], negative[0], small("mystery", None, {"A": 1})])
