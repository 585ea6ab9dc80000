"""The companion and the sample sheet."""

from hashlib import sha256

import pytest

from tests.core.tables.reading import read, warnings_of

VARIABLES = "variableMetadata\tmz\trt\tnpeaks\tpool\nA\t100.5\t90\t2\t2\nB\t200.5\t600\t2\t1\n"
MATRIX = "dataMatrix\tQC1\tS1\nB\t3\t4\nA\t1\t2\n"
TABLE = "mz,rt,QC-1.mzML,X2,S3\n100,1,5,6,7\n"


def facts(table):
    return [
        (sample.sample_class, sample.sample_type, sample.injection_order, sample.batch)
        for sample in table.summary.samples
    ]


@pytest.mark.parametrize(("first", "second"), [(VARIABLES, MATRIX), (MATRIX, VARIABLES)])
def test_the_companion_is_joined_by_key_in_either_order(first, second):
    table = read(first, companion=second)
    assert table.abundances.to_dict("list") == {"QC1": [1, 3], "S1": [2, 4]}
    assert (table.features.key.tolist(), table.features.rt.tolist()) == (["A", "B"], [1.5, 10])
    assert table.summary.warnings == []


def test_samples_are_chosen_in_the_companion_and_extras_in_the_table():
    table = read(VARIABLES, companion=MATRIX, samples="QC", extra="npeaks")
    assert (table.sample_names, table.summary.columns.extra) == (["QC1"], ["npeaks"])


def test_xcms_definitions_and_values_as_r_writes_them():
    definitions = "mzmed\trtmed\tnpeaks\tKO\tms_level\nFT1\t100.5\t90\t2\t2\t1\n"
    assert read(definitions).sample_names == []
    assert read(definitions, companion="a.mzML\tb.mzML\nFT1\t7\t9\n").features.abundance == [8]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ("name\tS1\nA\t1\n", "Row 2.*'B' is not in the companion"),
        ("name\tS1\nA\t1\nB\t1\nA\t2\n", "'A' stands twice"),
        ("name\tS1\nA\t1\nB\thigh\n", "In the companion: Row 2, column 'S1'"),
        ("name\tS1\tS1\nA\t1\t1\nB\t1\t1\n", "In the companion: .*'S1' stands 2 times"),
    ],
)
def test_a_companion_that_does_not_fit_is_refused(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        read(VARIABLES, companion=matrix)


def test_surplus_features_of_the_companion_are_reported():
    assert "1 more" in warnings_of(read(VARIABLES, companion=MATRIX + "C\t5\t6\n"))[0]


def test_a_sample_sheet_is_matched_despite_case_suffix_and_rs_renaming():
    sheet = "Group;File name;Sample Type;Run order;Batch\nliver;2.raw;Sample;7;B\n;qc.1;QC;1;A\n"
    table = read(TABLE, sample_sheet=sheet)
    assert facts(table) == [(None, "QC", 1, "A"), ("liver", "Sample", 7, "B"), (None,) * 4]
    assert warnings_of(table) == ["The sample sheet does not list 'S3'."]


def test_numbered_samples_are_not_matched_to_the_order_column():
    table = read("mz,rt,1,2\n100,1,5,6\n", sample_sheet=",order,sample\n1,1,2\n2,2,1\n")
    assert [sample.injection_order for sample in table.summary.samples] == [2, 1]


def test_labelled_rows_describe_samples_and_the_sheet_overrides_them():
    text = ",Batch,1,2\nmz,rt,a,b\nClass,,wt,ko\n100,1,5,6\n"
    assert facts(read(text)) == [("wt", None, None, "1"), ("ko", None, None, "2")]
    assert facts(read(text, sample_sheet="sample,class\na,het\nb,\n")) == [
        ("het", None, None, "1"),
        ("ko", None, None, "2"),
    ]


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("sample,class\nother,a\n", "No column holds"),
        ("sample,colour\nS3,red\n", "none of the columns"),
        ("sample,order\nS3,first\n", "Row 1: the injection order 'first'"),
        ("sample,class\nS3,a\nS3,b\n", "Rows 1 and 2"),
    ],
)
def test_a_sample_sheet_that_does_not_fit_is_refused(sheet, cause):
    with pytest.raises(ValueError, match=f"In the sample sheet: .*{cause}"):
        read(TABLE, sample_sheet=sheet)


def test_each_file_is_hashed_as_it_was_given():
    files = MATRIX, VARIABLES, "sample,class\nS1,a\n"
    summary, alone = read(*files).summary, read(TABLE).summary
    hashes = [summary.sha256, summary.companion_sha256, summary.sample_sheet_sha256]
    assert hashes == [sha256(text.encode()).hexdigest() for text in files]
    assert (alone.companion_sha256, alone.sample_sheet_sha256) == (None, None)


def test_an_unknown_column_of_the_sheet_is_reported_while_a_fact_is_lacking():
    table, rows = "mz,rt,a\n100,1,5\n", "\na,wt,QC,B,1\n"
    (warning,) = warnings_of(read(table, sample_sheet="sample,class,type,batch,injecton" + rows))
    assert "no `injection_order`. If the column 'injecton' holds it" in warning
    complete = "sample,class,type,batch,order,age\na,wt,QC,B,1,40\n"
    assert warnings_of(read(table, sample_sheet=complete)) == []


def test_an_injection_order_in_scientific_notation():
    sheet = "sample,order\na,1E+00\nb,1.2E+01\n"
    samples = read("mz,rt,a,b\n100,1,5,6\n", sample_sheet=sheet).summary.samples
    assert [sample.injection_order for sample in samples] == [1, 12]
