"""Which column plays which part in a plain table."""

import pandas as pd
import pytest

from peakbridge.tables.column_patterns import matching_names
from peakbridge.tables.read import read_table
from tests.core.tables.reading import read, refusal, warnings_of


def table_of(header, **options):
    """Two features, with a number in every column."""
    width = header.count(",") + 1
    rows = [",".join([f"{100 * n}.5"] * width) for n in (1, 2)]
    return read("\n".join([header, *rows]), **options)


@pytest.mark.parametrize(
    ("header", "mz", "rt"),
    [
        ("mzmin,mzmax,rtmin,rtmax,MZ,RT,s1", "MZ", "RT"),
        ("Cohort,Retention Time (min),m/z,s1", "m/z", "Retention Time (min)"),
        ("rt_min,mz,s1", "mz", "rt_min"),
        ("Reference m/z,Observed m/z,RT error,Apex RT,s1", "Observed m/z", "Apex RT"),
        ("RT_01,row.m.z,time,s1", "row.m.z", "time"),
    ],
)
def test_defaults_find_mz_and_rt_among_lookalikes(header, mz, rt):
    columns = table_of(header).summary.columns
    assert (columns.mz, columns.rt) == (mz, rt)


@pytest.mark.parametrize("header", ["mzmin,mzmax,rt,s1", "mz,rtmin,rtmax,s1", "mz,Cohort,s1"])
def test_a_lookalike_alone_is_not_taken(header):
    with pytest.raises(ValueError, match="column was found among"):
        table_of(header)


def test_a_sample_is_not_taken_for_the_id():
    columns = table_of("mz,rt,Lipid_01,Lipid_02").summary.columns
    assert (columns.id, columns.samples) == (None, ["Lipid_01", "Lipid_02"])


@pytest.mark.parametrize(
    ("rt", "column"),
    [
        ("RT [min]", "RT [min]"),
        ("rt [MIN]", "RT [min]"),
        ("RT", "RT m"),
        (r"^T\d$", "T2"),
        (["absent", "T2", "RT"], "T2"),
        ("[min", "RT [min]"),
    ],
)
def test_an_exact_name_wins_over_a_pattern(rt, column):
    assert table_of("mz,RT m,RT [min],T2,s1", rt=rt).summary.columns.rt == column


def test_samples_and_extras_take_all_matches_and_samples_only_numbers():
    text = "mz,rt,QC note,QC2,S1,QC1,formula\n100,1,fine,1,2,3,CH4\n"
    columns = read(text, samples="QC", extra=["QC", "form"]).summary.columns
    assert (columns.samples, columns.extra) == (["QC2", "QC1"], ["QC note", "formula"])
    assert columns.unused == ["S1"]


def test_a_column_is_claimed_once():
    assert table_of("mass,time,s1", mz="mass", samples=".").summary.columns.samples == ["s1"]


@pytest.mark.parametrize("option", ["mz", "rt", "id", "adduct", "Q", "key", "samples", "extra"])
def test_a_pattern_that_matches_nothing_is_refused(option):
    error = refusal("mz,rt,a\n100,1,5\n", **{option: "absent"})
    assert error.code == "column_not_found"
    assert "'absent'" in str(error)


def test_a_broken_pattern_is_called_so():
    assert "no valid regular expression" in str(refusal("mz,rt,a\n100,1,5\n", samples="(a"))


def test_the_longest_numeric_run_is_taken_and_the_rest_reported():
    table = read("mz,rt,logP,class,a,b,c,remark,d\n100,1,0.5,lipid,1,2,3,x,4\n")
    assert table.sample_names == ["a", "b", "c"]
    assert "'logP', 'd'" in warnings_of(table)[0]


@pytest.mark.parametrize(
    ("header", "samples"),
    [
        ("mz,rt,mzmin,mzmax,charge,a,b", ["a", "b"]),
        ("mz,rt,Intensity,a,b,mean", ["a", "b"]),
        ("mz,rt,height,area", ["area"]),
    ],
)
def test_known_numeric_columns_are_no_samples(header, samples):
    table = table_of(header)
    assert (table.sample_names, warnings_of(table)) == (samples, [])


def test_an_empty_column_is_a_sample_only_among_or_named_like_the_samples():
    table = read("mz,rt,remark,s1,failed,,s2,s3\n100,1,,1,,,2,\n", misspc=100)
    assert table.sample_names == ["s1", "failed", "s2", "s3"]
    assert "'remark'" in warnings_of(table)[0]


def test_extras_are_set_aside_before_samples_are_detected():
    assert table_of("mz,rt,a,logP,b", extra="logP").sample_names == ["a", "b"]
    columns = read("mz,rt,a,b,tag\n100,1,1,2,x\n", extra=".").summary.columns
    assert (columns.samples, columns.extra) == (["a", "b"], ["tag"])


def test_extras_keep_their_text_and_their_numbers():
    text = "mz,rt,a,code,count,logP,text\n100,1,5,007,3,-0.5, NA \n200,1,5,12,,2,=x\n"
    extras = read(text, extra=["code", "count", "logP", "text"]).extras
    assert extras.dtypes.astype(str).tolist() == ["str", "Int64", "float64", "str"]
    assert extras.iloc[0].tolist() == ["007", 3, -0.5, " NA "]


@pytest.mark.parametrize(
    "text",
    [
        "180.06,1.5,900\n200.1,2,NA\n",
        "1.5\t180.06\t900\n2\t200.1\t\n",
        " 180.06  1.5 900\n200.1 2 NA\n",
    ],
)
def test_a_bare_list_needs_no_header(text):
    table = read(text, misspc=100)
    assert (table.features.mz.tolist(), table.features.rt.tolist()) == ([180.06, 200.1], [1.5, 2])
    assert table.sample_names == ["intensity"]
    assert "no header" in warnings_of(table)[0]


def test_a_bare_list_that_starts_with_a_counter_is_not_guessed_at():
    assert refusal("101,180.06,1.5,900\n102,200.1,2,800\n").code == "column_not_found"


def test_a_data_frame_is_read_with_its_index_and_left_unchanged():
    frame = pd.DataFrame({"mz": [100, 100], "rt": 1, 7: [1.0, 5], "b": ["9", None]}, ["FT1", "FT2"])
    before = frame.copy()
    table = read_table(frame, {"duplicate": {"resolve": "merge"}})
    assert (table.features.key.tolist(), table.summary.sha256) == (["FT1"], None)
    assert table.abundances.to_dict("list") == {"7": [5], "b": [9]}
    pd.testing.assert_frame_equal(frame, before)


def test_a_data_frame_without_column_names_is_a_bare_list():
    assert read_table(pd.DataFrame([[180.06, 1.5, 900]])).features.mz.tolist() == [180.06]


def test_names_can_be_matched_outside_a_table():
    assert matching_names("qc", ["^QC", "S1"], ["QC1", "S1", "S10", "aQC"]) == ["QC1", "S1"]


def test_a_detected_key_or_name_can_be_an_extra_as_well():
    table = read("feature,name,mz,rt,s1\nF1,urea,100.5,2,7\n", extra=["feat", "name"])
    assert table.extras.to_dict("list") == {"feature": ["F1"], "name": ["urea"]}
    assert (table.features.key[0], table.features.id[0]) == ("F1", "urea")


def test_a_column_named_in_full_is_not_detected_as_something_else():
    columns = table_of("X,mz,time,RT,Ion", samples=["X", "RT", "Ion"]).summary.columns
    assert (columns.rt, columns.key, columns.adduct) == ("time", None, None)
    assert columns.samples == ["X", "RT", "Ion"]
