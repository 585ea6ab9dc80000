"""Tables that do not come with one feature to a row: long form, samples in rows, and XML."""

import gzip

import numpy as np
import pytest

from peakbridge import LimitError, TableLimits
from tests.core.tables.reading import read, refusal

LONG = """Analyte Name,Data Set,Sample Type,m/z meas.,RT [min],Area of PI,Height,Formula
serine,A,QC,106.049,1.4,700,70,C3H7NO3
serine,B,Sample,106.05,1.5,900,90,C3H7NO3
serine,C,Sample,106.054,1.9,800,80,C3H7NO3
other,C,Sample,200.1,10,20,2,
other,A,QC,0,0,0,0,
"""
SAMPLES_IN_ROWS = "Sample,Label,106.05_1.5,200.1 / 10,Batch\nA,wt,700,NA,1\nB,ko,900,20,2\n"
CONSENSUS = """<?xml version="1.0" encoding="ISO-8859-1"?>
<consensusXML version="1.7">
<mapList><map id="4" name="/data/A.mzML"/><map id="2" name="Bé.mzML"/></mapList>
<consensusElementList>
<consensusElement id="e_1"><centroid rt="90" mz="106.05" it="800"/><groupedElementList>
<element map="2" rt="91" mz="106.04" it="900"/><element map="4" rt="89" mz="106.06" it="700"/>
</groupedElementList><UserParam type="string" name="best ion" value="[M+H]+"/></consensusElement>
<consensusElement id="e_2"><centroid rt="600" mz="200.1" it="20"/><groupedElementList>
<element map="2" it="20"/></groupedElementList></consensusElement>
</consensusElementList></consensusXML>
""".encode("latin-1")
FEATURES = """<featureMap version="1.9"><featureList><feature id="f_1">
<position dim="0">90</position><position dim="1">106.05</position><intensity>700</intensity>
<subordinate><feature id="f_2"><position dim="1">107.05</position><intensity>7</intensity></feature>
</subordinate></feature></featureList></featureMap>"""


def coordinates(table):
    return list(zip(table.features.mz.tolist(), table.features.rt.tolist(), strict=True))


@pytest.mark.parametrize("text", [LONG, LONG.replace(",", ";").replace(".", ",")])
def test_long_form_is_pivoted_with_median_coordinates(text):
    table = read(text)
    assert coordinates(table) == [(106.05, 1.5), (200.1, 10)]
    np.testing.assert_array_equal(table.abundances, [[700, 900, 800], [np.nan, np.nan, 20]])
    assert [sample.sample_type for sample in table.summary.samples] == ["QC", "Sample", "Sample"]
    assert (table.features.id[0], table.extras["Formula"][1]) == ("serine", "C3H7NO3")


def test_samples_chooses_a_long_tables_measure_or_its_samples():
    assert read(LONG, samples="Height").abundances.iloc[0].tolist() == [70, 90, 80]
    assert read(LONG, samples=["A", "C"]).abundances.iloc[0].tolist() == [700, 800]


def test_one_name_at_two_masses_is_two_features():
    rows = [f"serine,{sample},{mz},1.5,7\n" for mz in (106.05, 128.03) for sample in "AB"]
    assert read("name,sample,mz,rt,area\n" + "".join(rows)).features.mz.tolist() == [106.05, 128.03]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("serine,B,Sample,106.051,1.6,5,5,", "second abundance"),
        ("other,B,Sample,200.1,10,low,5,", "not a number"),
        ('other,B,Sample,200.1,"10,5",5,5,', "one decimal mark"),
    ],
)
def test_a_fault_in_long_form_is_named_by_the_files_row(row, cause):
    error = refusal(f"{LONG}{row}\n")
    assert (error.row, cause in str(error)) == (6, True)


def test_long_form_passes_over_a_row_of_totals_and_the_case_of_a_name():
    table = read(LONG.replace("serine,B", "Serine,B") + "Total,,,500,20,2420,242,\n")
    assert table.abundances.iloc[0].tolist() == [700, 900, 800]
    assert (len(table.features), "row 6" in table.summary.warnings[0]) == (2, True)


def test_a_row_of_totals_is_no_sample():
    table = read(SAMPLES_IN_ROWS + "Total,,1600,20,\n")
    assert (table.sample_names, "Row 3" in table.summary.warnings[0]) == (["A", "B"], True)


@pytest.mark.parametrize("remarks", ["a b c a b c", "11 12 13 14 15 16"])
def test_isomers_in_a_wide_table_are_no_long_form(remarks):
    cells = enumerate(zip("xxyzuv", remarks.split(), strict=True), 1)
    rows = [f"{name},{ord(name)}.1,{rt},{remark},9,7,8\n" for rt, (name, remark) in cells]
    table = read("name,mz,rt,file,area,S1,S2\n" + "".join(rows))
    assert (len(table.features), table.sample_names[-2:]) == (6, ["S1", "S2"])


def test_ungrouped_peaks_of_several_runs_are_reported():
    table = read("mz,rt,into,sample\n100.1,1,5,a\n100.2,1.1,6,b\n300.1,2,6,b\n")
    assert len(table.features) == 3
    assert "group them first" in table.summary.warnings[0]


@pytest.mark.parametrize("text", [SAMPLES_IN_ROWS, SAMPLES_IN_ROWS.replace(",106", ",X106")])
def test_samples_in_rows_come_with_their_labels(text):
    table = read(text)
    assert coordinates(table) == [(106.05, 1.5), (200.1, 10)]
    np.testing.assert_array_equal(table.abundances, [[700, 900], [np.nan, 20]])
    described = [(each.name, each.sample_class, each.batch) for each in table.summary.samples]
    assert described == [("A", "wt", "1"), ("B", "ko", "2")]


@pytest.mark.parametrize(
    "text",
    [
        "Sample,Sex,106.05_1.5,200.1_10\nA,f,700,10\n",
        ",Sex,f\n,Injection_order,1\nMass,RT,A\n106.05,1.5,700\n",
    ],
    ids=["samples in rows", "notame"],
)
def test_other_labels_become_attributes_beside_a_sheets(text):
    (sample,) = read(text, sample_sheet="sample,batch,weight\nA,1,20\n").summary.samples
    assert sample.attributes == {"Sex": "f", "weight": "20"}


def test_samples_named_by_dose_and_replicate_are_no_features():
    assert read("mz_rt,0.5_1,0.5_2\n106.05_1.5,7,9\n").sample_names == ["0.5_1", "0.5_2"]


def test_mz_and_rt_may_be_rows():
    table = read("key,F1,F2\nmz,106.05,200.1\nrt,1.5,10\nA,700,10\nB,900,20\n")
    assert coordinates(table) == [(106.05, 1.5), (200.1, 10)]
    assert table.abundances.iloc[0].to_dict() == {"A": 700, "B": 900}


@pytest.mark.parametrize(
    "content", [CONSENSUS, gzip.compress(CONSENSUS), CONSENSUS.decode("latin-1").encode("utf-16")]
)
def test_consensus_xml_has_a_sample_for_each_map(content):
    table = read(content)
    assert (table.summary.format, table.sample_names) == (
        "openms_consensusXML",
        ["A.mzML", "Bé.mzML"],
    )
    assert coordinates(table) == [(106.05, 1.5), (200.1, 10)]
    np.testing.assert_array_equal(table.abundances, [[700, 900], [np.nan, 20]])
    assert table.features.adduct.tolist() == ["[M+H]+", ""]


def test_subordinate_features_are_left_out_of_feature_xml():
    table = read(FEATURES)
    assert (coordinates(table), table.abundances.to_numpy().tolist()) == ([(106.05, 1.5)], [[700]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE featureMap [<!ENTITY a "700">]>\n' + FEATURES.replace("700", "&a;"), "DOCTYPE"),
        (CONSENSUS[:-30], "cut short"),
        (CONSENSUS.replace(b'map="4"', b'map="5"'), "unlisted map"),
        ("<featureMap>" + "<a>" * 200, "nested"),
    ],
)
def test_unsound_xml_is_refused(content, cause):
    assert cause in str(refusal(content))


@pytest.mark.parametrize(("content", "samples"), [(LONG, 3), (SAMPLES_IN_ROWS, 2), (CONSENSUS, 2)])
def test_the_limits_count_features_and_samples_in_any_shape(content, samples):
    assert len(read(content, limits=TableLimits(max_features=2, max_samples=samples)).features) == 2
    for limit, size in {"max_features": 1, "max_samples": samples - 1, "max_cells": 3}.items():
        with pytest.raises(LimitError, match=limit):
            read(content, limits=TableLimits(**{limit: size}))
