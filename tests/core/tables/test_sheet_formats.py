"""Instruments' sequences and other programs' metadata, and how sheets are laid over each other."""

import pandas as pd
import pytest

from peakbridge import LimitError, TableLimits, read_table
from peakbridge.analysis import sample_frame
from peakbridge.tables.sample_sheets.sample_facts import (
    Sheet,
    apply_sample_sheet,
    sheet_facts,
    sheet_lines,
)
from tests.core.tables.reading import read, refusal, warnings_of
from tests.support.reference_data import reference_path

TABLE = "mz,rt,f1.mzML,f2.mzML,f3.mzML,f4.mzML\n100,1,5,6,7,8\n"
RUN = [
    ("f3", "Blank_1", "blank"),
    ("f1", "QC_1", "qc"),
    ("f4", "P7", "sample"),
    ("f2", "QC_2", "qc"),
]
SHEETS = {
    "Xcalibur": (
        "Bracket Type=4,\nSample Type,File Name,Sample ID,Path,Comment",
        "Unknown,{file},{name},D:\\QC study",
    ),
    "Xcalibur, bare": (
        "Sample Type;File Name;Instrument Method;Sample Name",
        "Unknown;{file};C:\\blank.meth;{name}",
    ),
    "MassHunter": (
        "Sample Name,Sample Position,Method,Data File,Sample Type,Inj Vol (\u00b5L)",
        "{name},P1-A1,a.m,D:\\data\\{file}.d,Sample,-1",
    ),
    "MassHunter Quant": (
        "Sample,,,,Results\nName,Data File,Type,Acq. Date-Time,Area",
        "{name},{file}.d,Sample,3/25/2024 {n}:05 PM,7",
    ),
    "MassLynx": (
        "FILE_NAME,FILE_TEXT,MS_FILE,INLET_FILE,SAMPLE_LOCATION,TYPE",
        '{file},{name},a.exp,b,"1:A,{n}",Analyte',
    ),
    "Analyst": (
        "% header=SampleName\tSampleID\tAcqMethod\tVialPos\tType\tOutputFile",
        "{name}\t\ta.dam\t3\tUnknown\tset\\{file}",
    ),
    "SCIEX OS": (
        "Sample Name\tMS Method\tLC Method\tVial Position\tSample Type\tData File",
        "{file}\ta\tb\t3\t{kind}\tall",
    ),
    "mzmine 3": (
        "DESC\t\tBatch\t\nTYPE\tTEXT\tTEXT\tDATETIME\nTITLE\tFilename\tsample_type\trun_date",
        "\t{file}.mzML\t{kind}\t2024-03-01T0{n}:00",
    ),
    "mzmine 4": (
        "File name\tType\tStart\tGroup\nTEXT\tTEXT\tDATETIME\tTEXT\n"
        "filename\tmzmine_sample_type\trun_date\tATTRIBUTE_Group",
        "{file}.raw\tsample\t2024-03-01T0{n}:00:00\t{kind}",
    ),
    "tidymass": ("sample_id,injection.order,class,group", "{file},{n},{kind},x"),
    "ISA-Tab": (
        "Sample Name\tLabel\tTerm Source REF\tCharacteristics[Sample type]\tTerm Source REF\t"
        "Raw Spectral Data File\tParameter Value[Injection order]",
        "x\t\t\t{kind}\tNCIT\tFILES/{file}.raw.zip\t{n}",
    ),
    "SDRF": (
        "source name\tcomment[label]\tcomment[data file]\tcomment[run order]\tfactor value[age]",
        "{name}\tlabel free sample\t{file}.mzML.gz\t{n}\tnot available",
    ),
    "a header in two rows": ("Sample,Sample,Injection\nname,type,order", "{file},{kind},{n}"),
    "merged header cells": ("File,Sample info,Run order\n,Name,", "{file},{name},{n}"),
    "a spreadsheet's dates": ("file,type,run_date", "{file},{kind},45362.{n}5"),
    "a row of units": ("file,type,acquired\n,,(UTC)", "{file},{kind},2024-03-01 0{n}:00"),
}


def samples_of(sheet, table=TABLE, **options):
    return read(table, sample_sheet=sheet, **options).summary.samples


def sheet_of(text):
    header, *rows = (line.split(",") for line in text.splitlines())
    return Sheet(header=header, rows=rows)


@pytest.mark.parametrize("program", SHEETS)
def test_a_programs_sheet_gives_roles_and_order(program):
    header, line = SHEETS[program]
    lines = [line.format(n=n, file=f, name=name, kind=k) for n, (f, name, k) in enumerate(RUN, 1)]
    table = read(TABLE, sample_sheet="\n".join([header, *lines]))
    frame = sample_frame(table.summary.samples)
    assert frame["role"].tolist() == ["qc", "qc", "blank", "study"]
    assert frame["injection_order"].tolist() == [2, 4, 1, 3]
    assert "label free sample" not in frame["class"].tolist()
    assert warnings_of(table) == []


def test_dates_with_dots_have_the_day_first_and_a_batch_is_no_decimal():
    samples = samples_of("file,batch,acquired\nf1,1.0,01.04.2024 09:00\nf2,1,11.03.2024 09:00\n")
    assert [(one.batch, one.injection_order) for one in samples[:2]] == [("1", 2), ("1", 1)]


@pytest.mark.parametrize(
    "sheet",
    [
        "Bracket Type=4\nFile Name\nf2\nf1\n",
        "sample,f1,f2\ntype,QC,sample\norder,2,1\n",
        "label,type,run order\nf1,QC,2\nf2,sample,1\n",
        "sample,batch,Injection,Order,Run Number\n"
        + "".join(f"g{n},B,1,Poales,{n}\n" for n in range(1, 7))
        + "".join(f"f{n if n > 2 else 3 - n},A,2,Poales,{n}\n" for n in range(1, 7)),
    ],
    ids=["one column", "samples in columns", "names as labels", "columns that only seem orders"],
)
def test_odd_shapes_of_sheets(sheet):
    facts = [(one.injection_order, one.sample_class) for one in samples_of(sheet)[:2]]
    assert facts == [(2, None), (1, None)]


def test_the_sheet_is_found_in_the_tables_own_workbook(tmp_path):
    path = tmp_path / "study.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"mz": [100.5], "rt": 2, "a": 500}).to_excel(book, index=False)
        pd.DataFrame({"sample": ["a"], "type": "QC"}).to_excel(book, sheet_name="b", index=False)
    assert read_table(path, sample_sheet=path).summary.samples[0].sample_type == "QC"


def test_the_rows_of_a_plain_or_sorted_sheet_give_no_order():
    assert samples_of("sample,type\nf2,QC\nf1,QC\n")[0].injection_order is None
    names = ["P1", "P2", "QC1", "QC2", "QC3"]
    sheet = "Bracket Type=4\nFile Name,Sample Type\n" + "".join(f"{n},Unknown\n" for n in names)
    table = read(f"mz,rt,{','.join(names)}\n100,1,5,5,5,5,5\n", sample_sheet=sheet)
    assert {sample.injection_order for sample in table.summary.samples} == {None}
    assert "sorted by name" in warnings_of(table)[0]


def test_a_file_that_a_sequence_repeats_has_a_type_but_no_order():
    sheet = "Bracket Type=4\nFile Name,Sample Type\nf1,Blank\nf2,QC\nf1,Blank\nf3,QC\nf4,QC\n"
    table = read(TABLE, sample_sheet=sheet)
    first, second, *_ = table.summary.samples
    assert (first.sample_type, first.injection_order, second.injection_order) == ("Blank", None, 2)
    assert "more than once" in warnings_of(table)[0]


def test_a_class_of_roles_leaves_the_class_to_the_group():
    sheet = "id,class,group\nf1,QC,QC\nf2,Subject,Case\nf3,Subject,Control\n"
    assert [(one.sample_type, one.sample_class) for one in samples_of(sheet)[:3]] == [
        ("QC", "QC"),
        ("Subject", "Case"),
        ("Subject", "Control"),
    ]
    sheet = "Source Name,Factor Value[Batch],Factor Value[Diet]\nf1,1,lean\nf2,1,lean\nf3,2,fat\n"
    assert (samples_of(sheet)[2].sample_class, samples_of(sheet)[2].batch) == ("fat", "2")


def test_each_fact_says_where_it_came_from():
    table = ",Batch,1,1\nmz,rt,a,b\n100,1,5,6\n"
    sheet = "Bracket Type=4\nFile Name,Sample Type,Group\nb.raw,Unknown,wt\na.raw,QC,\n"
    _, sample = samples_of(sheet, table)
    assert sample.raw_file == "b.raw"
    assert sample.sources == {
        "batch": "table",
        "sample_type": "preset",
        "sample_class": "sheet: Group",
        "injection_order": "sequence",
    }


def test_the_columns_can_be_named():
    sheet = "a,b,Kind,Nr,Plate,batch\nf2,f1,QC,7,P1,x\nf1,f2,sample,8,P2,y\n"
    named = {"sample": "b", "type": "kind", "injection_order": "Nr", "batch": "Plate"}
    one = samples_of(sheet, sheet_columns=named)[0]
    assert (one.sample_type, one.injection_order, one.batch) == ("QC", 7, "P1")
    fault = refusal(TABLE, sample_sheet=sheet, sheet_columns={"batch": "Tray"})
    assert str(fault).startswith("In the sample sheet: It has no column 'Tray'")


def test_only_a_column_that_could_hold_a_lacking_fact_is_reported():
    lines = "".join(f"f{n},QC,{n}.5,P{n // 3}\n" for n in range(1, 5))
    (warning,) = warnings_of(read(TABLE, sample_sheet="sample,type,weight,plate\n" + lines))
    assert "no `batch`. If the column 'plate' holds it" in warning


@pytest.mark.parametrize(
    ("names", "listed", "orders"),
    [
        (["0131_S1_r5.raw", "0131_S12_r6.raw"], ["S12", "S1"], [2, 1]),
        (["S1", "QC_1"], ["x_QC01_pos.d", "x_S1_pos.d"], [2, 1]),
        (["a_QC", "b_QC_2", "c_S1"], ["QC", "QC_2", "S1"], [1, 2, 3]),
        (["S1_a", "S1_b", "x_S2", "x_S3", "x_S4"], ["S1", "S2", "S3", "S4"], [None, None, 2, 3, 4]),
        (["QC_1", "QC_1_2", "S1"], ["QC_1", "S1"], [1, None, 2]),
        (["x_S1_S2", "x_S3", "x_S4"], ["S1", "S2", "S3", "S4"], [None, 3, 4]),
    ],
)
def test_a_short_name_matches_a_longer_one_if_no_other_does(names, listed, orders):
    table = pd.DataFrame({"mz": [100.0], "rt": [2.0], **dict.fromkeys(names, 5.0)})
    sheet = pd.DataFrame({"sample": listed, "order": range(1, len(listed) + 1)})
    samples = read_table(table, sample_sheet=sheet).summary.samples
    assert [sample.injection_order for sample in samples] == orders


def test_a_small_number_is_not_matched_to_part_of_a_name():
    fault = refusal("mz,rt,day_1_a,day_2_b\n100,1,5,6\n", sample_sheet="sample,type\n1,QC\n2,QC\n")
    assert fault.code == "sample_sheet_mismatch"


def test_a_later_sheet_amends_an_earlier_one_and_changes_nothing_twice():
    first = samples_of("sample,type,class,order,age\nf1,QC,QC,1,40\nf2,QC,pool,2,50\n")
    later = sheet_of("sample,type,age\nf1,sample,\nother,QC,3")
    amended, warnings = apply_sample_sheet(first, later, "table", partial=True)
    assert (amended[0].attributes, amended[0].injection_order, warnings) == ({}, 1, [])
    assert sample_frame(amended)["role"].tolist()[:2] == ["study", "qc"]
    assert amended[1:] == first[1:]
    assert apply_sample_sheet(amended, later, "table", partial=True)[0] == amended
    assert sheet_lines(first, later, "table") == [0, None, None, None]
    assert apply_sample_sheet(first, later.restricted([1]), "table", partial=True) == (first, [])


def test_a_results_samples_serve_as_a_sheet_with_an_edited_role():
    sheet = sheet_of(
        "sample,dataset,role,injection_order,flags,type,name_in_dataset,"
        "dataset_negative,name_in_dataset_negative,injection_order_negative\n"
        "A,p,qc,1,failed,Pool,f1,n,f2,11\nB,p,study,2,,QC,f2,n,f1,12\nC,p,ignore,3,,,f3,n,f3,13"
    )
    bare = read(TABLE).summary.samples
    for table, expected in (
        ("p", [("Pool", 1), ("study", 2)]),
        ("n", [("study", 12), ("Pool", 11)]),
    ):
        samples, (warning,) = apply_sample_sheet(bare, sheet, table, partial=True)
        assert [(one.sample_type, one.injection_order) for one in samples[:2]] == expected
        assert (samples[2].sample_type, samples[0].attributes) == ("ignore", {})
        assert "the `role` was followed" in warning


def test_part_of_a_sequence_does_not_renumber_a_run():
    first = samples_of("sample,order\nf1,1\nf2,2\nf3,3\nf4,4\n")
    later = sheet_of("File Name,Instrument Method\nf4,a\nf3,a")
    amended, (warning,) = apply_sample_sheet(first, later, "table", partial=True)
    assert [sample.injection_order for sample in amended] == [1, 2, 3, 4]
    assert "do not replace" in warning
    assert sheet_facts(later) == {"injection_order": -1}


def test_the_faults_of_a_sheet_and_of_an_empty_batch_are_told_apart():
    with pytest.raises(LimitError, match="In the sample sheet: It has more than 40 lines"):
        read(TABLE, sample_sheet="sample,type\n" + "a,QC\n" * 41, limits=TableLimits(max_samples=4))
    assert "no line below" in str(refusal(TABLE, sample_sheet="sample,type\n"))
    fault = refusal("mz,rt,S1\n100,1,\n", sample_sheet="sample,type\nS1,QC\n")
    assert str(fault).startswith("The table has no column of abundances")


@pytest.mark.parametrize(
    "case",
    ["type-unknown-hides-qcs", "sequence-row-order", "mzmine-sample-type", "joined-words-in-names"],
)
def test_the_reference_sheets_that_went_wrong(case):
    folder = reference_path(f"faults/studies/{case}")
    table = read_table(folder / "table.csv", sample_sheet=folder / "sheet.csv")
    frame = sample_frame(table.summary.samples)
    assert frame["role"].value_counts().to_dict() == {"study": 40, "qc": 9, "blank": 3}
    assert set(frame.query("role == 'qc'")["injection_order"].sort_values().diff()[1:]) <= {4, 5, 6}
