"""Numeric columns beside the samples of a table that does not mark them."""

import numpy as np
import pandas as pd
import pytest

from peakbridge.tables.read import read_table
from tests.core.tables.reading import read, warnings_of

HEIGHT = 60
RANDOM = np.random.default_rng(5)
MZ = np.linspace(100, 900, HEIGHT)
PEAKS = RANDOM.lognormal(11, 1, HEIGHT)
SMALL = RANDOM.uniform(-3, 3, HEIGHT)


def table_of(columns, **options):
    return read_table(pd.DataFrame({"mz": MZ, "rt": 5.0, **columns}), options)


@pytest.mark.parametrize(
    "name", ["KO_mean", "adj.P.Val", "RSD_QC", "SD", "log2FC T1", "Library RT"]
)
def test_a_statistic_is_left_out_wherever_it_stands(name):
    table = table_of({"liver": PEAKS, name: PEAKS, "lung": PEAKS})
    assert table.sample_names == ["liver", "lung"]
    assert name in warnings_of(table)[0]
    assert table_of({"liver": PEAKS, name: PEAKS}, samples=[name]).sample_names == [name]


@pytest.mark.parametrize(
    "names",
    [("SD_1", "RT 2", "QC"), ("KO_mean", "WT_mean", "QC"), ("mean.mzML", "VS_1", "QC")],
)
def test_samples_may_be_named_with_the_same_words(names):
    assert table_of(dict.fromkeys(names, PEAKS)).sample_names == list(names)


@pytest.mark.parametrize("values", [SMALL, np.arange(HEIGHT) * 1.0])
def test_values_of_another_kind_are_left_out_at_either_end(values):
    peaks = PEAKS if values is SMALL else PEAKS / 1e4
    table = table_of({"z": values, "liver": peaks, "lung": peaks, "kmd": values})
    assert table.sample_names == ["liver", "lung"]
    assert "'z', 'kmd'" in warnings_of(table)[0]


@pytest.mark.parametrize("name", ["S2", "Blank", "empty.raw"])
def test_a_faint_sample_is_kept(name):
    assert table_of({"S1": PEAKS, name: abs(SMALL)}).sample_names == ["S1", name]


@pytest.mark.parametrize("pattern", ["{sample} Peak {measure}", "{measure}_{sample}"])
def test_of_several_measures_the_area_is_taken(pattern):
    names = [pattern.format(sample=s, measure=m) for s in "ab" for m in ("RT", "Height", "Area")]
    assert table_of(dict.fromkeys(names, PEAKS)).sample_names == names[2::3]


def test_rtmin_beside_rtmed_is_no_rt_in_minutes():
    assert read("mzmed,rtmin,rtmed,a\n106.05,590,600,7\n").features.rt.tolist() == [10]


def test_rounded_mz_values_are_reported():
    assert warnings_of(table_of({"a": PEAKS})) == []
    assert "two decimals" in warnings_of(table_of({"mz": MZ.round(2), "a": PEAKS}))[0]


@pytest.mark.parametrize(
    "name", ["MZmine_ID", "rel.ids", "correlation group ID", "CLUSTERID", "featureIdx", "ID mzmine"]
)
def test_an_identifier_is_no_sample(name):
    assert table_of({name: PEAKS.round(), "liver": PEAKS}).sample_names == ["liver"]
    assert table_of({name: PEAKS.round(), "Int": PEAKS}).sample_names == ["Int"]


@pytest.mark.parametrize(
    "names", [("ID_1", "ID_2"), ("fluid", "acid"), ("VIP_1", "VIP_2", "PC1", "DT")]
)
def test_samples_may_look_like_identifiers_scores_or_mobility(names):
    assert table_of(dict.fromkeys(names, PEAKS)).sample_names == list(names)


@pytest.mark.parametrize(
    "columns",
    [
        {"p-value": abs(SMALL) / 3, "t-score": SMALL},
        {"effect": SMALL, "n counts": abs(SMALL).round(), "sd": abs(SMALL)},
        {"logFC": SMALL, "AveExpr": 15 + SMALL, "P.Value": abs(SMALL) / 3},
        {f"PC{n}": SMALL / 10 for n in range(1, 9)},
        {"KO p.value": abs(SMALL) / 3, "WT p.value": abs(SMALL) / 3},
    ],
)
def test_statistics_alone_make_a_list(columns):
    table = table_of(columns)
    assert table.sample_names == []
    assert "read as a list" in table.summary.warnings[-1]


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [({"S1": SMALL, "S2": -SMALL}, "negative"), ({"dose": abs(SMALL)}, "small")],
)
def test_doubtful_samples_are_reported(columns, doubt):
    table = table_of(columns)
    assert table.sample_names == list(columns)
    assert doubt in warnings_of(table)[0]


COUNTS = {"KO": RANDOM.integers(0, 4, HEIGHT), "control": RANDOM.integers(1, 4, HEIGHT)}
XCMS = {
    "npeaks": COUNTS["KO"] + COUNTS["control"] + RANDOM.integers(0, 2, HEIGHT),
    **COUNTS,
    **dict.fromkeys(("ko15", "wt15"), PEAKS),
    "blank": 0,
    "faint.mzML": RANDOM.integers(0, 2, HEIGHT),
}


@pytest.mark.parametrize(
    ("order", "samples"),
    [
        ("npeaks ko15 wt15 KO control", "ko15 wt15"),
        ("npeaks KO ko15 control wt15", "ko15 wt15"),
        ("control KO ko15 wt15 npeaks", "ko15 wt15"),
        ("control KO npeaks", ""),
        ("npeaks ko15 faint.mzML blank wt15 control", "ko15 faint.mzML blank wt15"),
    ],
)
def test_the_class_counts_of_xcms_are_no_samples_wherever_they_stand(order, samples):
    table = table_of({name: XCMS[name] for name in order.split()})
    assert table.sample_names == samples.split()
    assert "'control'" in warnings_of(table)[0]
