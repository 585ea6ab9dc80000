"""Faults of a table are named, with their row and column; limits are kept."""

import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from peakbridge.errors import LimitError, TableError
from peakbridge.tables.grids import delimited
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.read import read_table
from tests.core.tables.reading import read, refusal, warnings_of

HEAD = "id,mz,rt,a,b\n" + "".join(f"x,{100 + n}.5,1,5,6\n\n" for n in range(300))
SMALL = pd.DataFrame({"mz": [100.5, 200.5, 300.5], "rt": 1, "a": 5, "b": 6})


def saved(frame, way):
    file = io.BytesIO()
    if way == "xlsx":
        frame.to_excel(file, index=False, engine="openpyxl")
    elif way == "parquet":
        frame.to_parquet(file)
    else:
        frame.to_csv(file, index=False, compression=None if way == "csv" else way)
    return file.getvalue()


@pytest.mark.parametrize("block_bytes", [500, 1 << 20])
@pytest.mark.parametrize(
    ("line", "code", "column"),
    [
        ("x,900,1,5,oops", "not_a_number", "b"),
        ("x,900,1,inf,6", "not_a_number", "a"),
        ("x,900,1,#DIV/0!,6", "not_a_number", "a"),
        ('x,900,1,"1,5",6', "not_a_number", "a"),
        ('x,"900,5",1,5,6', "invalid_value", "mz"),
        ("x,900,1,5", "ragged_row", "b"),
        ("1,3-diol,900,1,5,6", "ragged_row", "b"),
    ],
)
def test_a_bad_cell_is_named(line, code, column, block_bytes, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", block_bytes)
    error = refusal(f"{HEAD}{line}\n")
    assert (error.code, error.row, error.column) == (code, 301, column)
    assert "Row 301" in str(error)
    assert repr(column) in str(error)


@pytest.mark.parametrize(
    "line",
    [
        "x,,1,5,6",
        "x,-900,1,5,6",
        "x,900,0,5,6",
        "x,900,late,5,6",
        "Assay,,,active,",
        "id,mz,rt,a,b",
    ],
)
def test_an_odd_row_is_skipped_and_later_rows_keep_their_numbers(line):
    table = read(f"{HEAD}{line}\ny,950.123,2,7,8\n")
    assert table.removed[["row", "reason"]].to_numpy().tolist() == [[301, "invalid"]]
    assert table.abundances.loc[302].tolist() == [7, 8]
    assert (table.summary.stats.skipped_as_invalid, table.summary.stats.final_count) == (1, 301)
    assert "Row 301" in table.summary.warnings[-1]


def test_a_row_of_totals_is_no_feature():
    assert read(f"{HEAD}Total,9000,300,1500,1800\n").removed["row"].tolist() == [301]


def test_class_counts_are_told_despite_an_odd_row():
    text = "mzmed,rtmed,npeaks,wt,a\n100,90,2,2,700\n200,600,2,1,800\n,,,,active\n"
    assert read(text).sample_names == ["a"]


def test_an_odd_row_need_not_be_in_the_companion():
    table = read("key,mz,rt\nF1,100,1\n,,0\nF2,200,2\n", companion="key,a\nF2,8\nF1,7\n")
    assert table.abundances["a"].to_dict() == {1: 7, 3: 8}


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (b'<?xml version="1.0"?>\n<indexedmzML xmlns="x">\n<mzML>', "mzML"),
        (gzip.compress(mtime=0, data=b'<?xml version="1.0"?><mzXML xmlns="x">'), "mzXML"),
        (b"\x01\xa1" + "Finnigan".encode("utf-16-le"), "Thermo"),
        (b"SQLite format 3\0", "Bruker"),
        (b'[{"mz": 100.1, "rt": 2, "a": 7}]', "JSON"),
        ('{\n "mz": [100.1]}'.encode("utf-16"), "JSON"),
        (b"<!DOCTYPE html>\n<html>", "web page"),
        (b"BEGIN IONS\nPEPMASS=100.1\n", "`spectra`"),
    ],
)
def test_a_file_of_another_kind_is_refused_as_what_it_is(content, what):
    assert what in str(refusal(content))


def test_an_instruments_folder_is_refused_as_raw_data(tmp_path):
    (tmp_path / "run.d").mkdir()
    with pytest.raises(TableError, match="raw data"):
        read_table(tmp_path / "run.d")


@pytest.mark.parametrize("first", ["<name>", "[key]", "{id}"])
def test_a_header_may_start_with_a_bracket(first):
    assert read(f"{first},mz,rt,a\nx,100,1,5\n").sample_names == ["a"]


def test_a_column_of_mostly_text_is_reported_unless_it_is_named_as_a_sample():
    text = "mz,rt,a,b\n100,1,5,low\n200,1,5,low\n300,1,5,7\n"
    assert "'b'" in warnings_of(read(text))[0]
    assert refusal(text, samples=["a", "b"]).column == "b"


def test_not_detected_is_missing_and_reported():
    table = read("mz,rt,a,b\n100,1,5,6\n200,1,5,n.d.\n")
    assert table.abundances["b"].isna().tolist() == [False, True]
    assert "row 2, column 'b'" in warnings_of(table)[0]


def test_a_whole_column_with_the_other_decimal_mark_is_refused():
    assert "one decimal mark" in str(refusal("mz;rt;a;b\n100.5;1.5;3;7,25\n"))
    assert "one decimal mark" in str(refusal("mz;rt;a;b\n100.5;1.5;3;9.619.652\n"))


@pytest.mark.parametrize("header", ["mz,rt,a,a", "mz,rt,mz,a", "mzmed,rtmed,a,a"])
def test_a_duplicate_column_name_is_refused(header):
    assert refusal(f"{header}\n100,1,5,6\n").code == "duplicate_column"


@pytest.mark.parametrize(
    "text",
    [
        'mz,rt,a,id\n100,1,5,"open\n200,1,5,next\n300,1,5,last\n',
        'id,mz,rt,a\n"open,100,1,5\nshut",200,1,5\nlast,300,1,5\n',
    ],
)
@pytest.mark.parametrize("rows_before", [0, 300])
def test_a_stray_quote_swallows_no_row(text, rows_before):
    header, rest = text.split("\n", 1)
    assert refusal(header + "\n" + "1,1,1,1\n" * rows_before + rest).code == "unclosed_quote"


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "no_features"),
        (b"mz,rt,a\n,,\n", "no_features"),
        (b"Dear colleague, here is the table.\n", "no_features"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "unreadable_file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "unreadable_file"),
        (b"mz,rt,a\x81\n100,1,5\n", "unreadable_file"),
    ],
)
def test_a_file_that_is_no_feature_table(content, code):
    assert refusal(content).code == code


@pytest.mark.parametrize("way", ["gzip", "zip", "xlsx", "parquet"])
def test_a_file_cut_short_is_refused(way):
    assert refusal(saved(SMALL, way)[:-12]).code == "unreadable_file"


def test_a_workbook_that_lost_bytes_in_the_middle_is_refused():
    content = saved(SMALL, "xlsx")
    assert refusal(content[:100] + content[600:]).code == "unreadable_file"


@pytest.mark.parametrize(
    "change",
    [{"rt": pd.to_timedelta([1, 2, 3], "min")}, {"id": pd.Series(["\ud800"] * 3, dtype=object)}],
    ids=["durations", "broken text"],
)
def test_a_data_frame_with_unreadable_values_is_refused(change):
    with pytest.raises(TableError, match=f"olumn '{next(iter(change))}'"):
        read_table(SMALL.assign(**change))


def test_a_missing_path_and_a_text_stream_are_refused(tmp_path):
    with pytest.raises(TableError, match="No such file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(TableError, match="binary"):
        read_table(io.StringIO("mz,rt,a\n100,1,5\n"))


@pytest.mark.parametrize("way", ["csv", "gzip", "xlsx", "parquet"])
@pytest.mark.parametrize(
    ("limit", "size"), [("max_features", 3), ("max_samples", 2), ("max_cells", 6)]
)
def test_a_limit_is_exact(way, limit, size):
    content = saved(SMALL, way)
    assert len(read(content, limits=TableLimits(**{limit: size})).features) == 3
    with pytest.raises(LimitError, match=limit):
        read(content, limits=TableLimits(**{limit: size - 1}))


@pytest.mark.parametrize(("limit", "size"), [("max_file_bytes", 20), ("max_columns", 3)])
def test_limits_on_the_file(limit, size):
    with pytest.raises(LimitError, match=limit):
        read(saved(SMALL, "csv"), limits=TableLimits(**{limit: size}))


@pytest.mark.parametrize("way", ["gzip", "zip", "xlsx", "parquet"])
def test_the_unpacked_size_is_bounded(way):
    content = saved(pd.DataFrame({"mz": range(1, 101), "rt": 1, "a": 1, "id": "x" * 9000}), way)
    limit = 500_000 if way != "xlsx" else 10_000  # a workbook stores repeated text once
    assert len(content) < limit * 5
    with pytest.raises(LimitError, match="max_unpacked_bytes"):
        read(content, limits=TableLimits(max_unpacked_bytes=limit))


def test_endless_empty_lines_are_bounded():
    with pytest.raises(LimitError):
        read(gzip.compress(b"\n" * 2_000_000), limits=TableLimits(max_features=1000))


def test_a_stray_cell_in_a_far_corner_is_refused_before_the_sheet_is_loaded():
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["mz", "rt", "a"])
    workbook.active.append([100.5, 1, 5])
    workbook.active["ZZ9000"].number_format = "0.0"
    workbook.save(file)
    limits = TableLimits(max_workbook_cells=1000)
    assert len(read(file.getvalue(), limits=limits).features) == 1
    workbook.active["ZZ9000"] = "note"
    workbook.save(file := io.BytesIO())
    with pytest.raises(LimitError, match="max_workbook_cells"):
        read(file.getvalue(), limits=limits)


def test_an_archive_of_several_files_is_refused_with_their_names():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("pos.csv", "")
        archive.writestr("neg.csv", "")
    assert "'pos.csv', 'neg.csv'" in str(refusal(file.getvalue()))


@pytest.mark.parametrize("pattern", ["(a+)+$", "(a|aa)*b", "((a{900}){900}){900}"])
def test_a_pattern_that_would_backtrack_for_ever_just_matches_nothing(pattern):
    error = refusal(f"mz,rt,{'a' * 200}!\n100,1,5\n", samples=pattern)
    assert error.code == "column_not_found"


def test_the_time_for_patterns_is_bounded():
    with pytest.raises(LimitError, match="took too long"):
        read(
            "mz,rt,a1\n100,1,5\n",
            samples=["a"] * 5000,
            limits=TableLimits(max_pattern_seconds=1e-4),
        )


def test_what_is_no_file_or_no_table_is_named_as_such():
    with pytest.raises(TableError, match="from bytes"):
        read_table(b"mz,rt,a")
    assert "not a table" in str(refusal(b"\x89PNG\r\n\x1a\n\0\x81" + bytes(range(256))))


def test_a_column_that_is_wrong_throughout_is_not_blamed_on_its_rows():
    message = str(refusal("mz,rt,a\n100,1:30,5\n200,2:45,5\n"))
    assert "2 of 2 rows are like it. Write the column as plain numbers" in message
