"""Every format, read back by an independent reader."""

import csv
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from peakbridge.errors import LimitError, ParameterError
from peakbridge.export import FORMATS, export_blocks

FORMULAS = ["=SUM(A1)", "+cmd|x", "-2+3", "@now", "\t=1", " =1", "\r=1"]
HARMLESS = ["<script>", '(+)-catechin, "free"', "β-alanine", "a\tb", "a\nb", "-1.5", "007", "-"]


def exported(frame, file_format, height=3):
    blocks = (frame.iloc[start : start + height] for start in range(0, max(len(frame), 1), height))
    return b"".join(export_blocks(blocks, file_format))


def fields(data, delimiter):
    return list(csv.reader(io.StringIO(data.decode(), newline=""), delimiter=delimiter))


def read_back(data, file_format):
    if file_format == "json":
        return pd.DataFrame(json.loads(data))
    if file_format in ("csv", "tsv"):
        separator = "," if file_format == "csv" else "\t"
        return pd.read_csv(io.BytesIO(data), sep=separator)
    if file_format == "xlsx":
        return pd.read_excel(io.BytesIO(data), engine="openpyxl")
    return pd.read_parquet(io.BytesIO(data))


@pytest.mark.parametrize("file_format", FORMATS)
def test_values_survive_in_any_number_of_blocks(file_format):
    frame = pd.DataFrame(
        {
            "row": range(7),
            "mz": [100.123456789012, -0.5, np.nan, 1e-12, 3e20, 2.0, 7.25],
            "alt": pd.array([None, None, None, 4, 5, None, 7], dtype="Int64"),
            "matched": [True, False] * 3 + [True],
            "id": np.array([None, None, None, "a", "b", "c", "d"], dtype=object),
            "label": pd.Categorical(list("xyxyxyx")),
        }
    )
    expected = frame.astype({"alt": float, "id": "str", "label": "str"})
    for height in (3, 100):
        found = read_back(exported(frame, file_format, height), file_format)
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize("file_format", FORMATS)
def test_an_empty_table_keeps_its_header(file_format):
    found = read_back(exported(pd.DataFrame({"mz": [], "id": []}), file_format), file_format)
    assert len(found) == 0
    assert list(found) == ([] if file_format == "json" else ["mz", "id"])


@pytest.mark.parametrize(("file_format", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_delimited_files_defuse_formulas_and_nothing_else(file_format, delimiter):
    frame = pd.DataFrame({"=name": FORMULAS + HARMLESS, "shift\r": -1.5})
    header, *lines = fields(exported(frame, file_format), delimiter)
    assert header == ["'=name", "shift\r"]
    assert [line[0] for line in lines] == [f"'{text}" for text in FORMULAS] + HARMLESS
    assert {line[1] for line in lines} == {"-1.5"}


@pytest.mark.parametrize("file_format", ["json", "parquet"])
def test_typed_files_return_text_unchanged(file_format):
    frame = pd.DataFrame({"=name": [*FORMULAS, *HARMLESS, ""]})
    pd.testing.assert_frame_equal(read_back(exported(frame, file_format), file_format), frame)


def test_a_workbook_does_not_hold_the_time_of_writing():
    data = exported(pd.DataFrame({"a": [1]}), "xlsx")
    properties = openpyxl.load_workbook(io.BytesIO(data)).properties
    dates = {entry.date_time[0] for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()}
    assert dates | {properties.created.year, properties.modified.year} == {1980}


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers():
    texts = ["=SUM(A1)", "{=A1}", "http://example.org", "<r><t>&</r>", *HARMLESS]
    data = exported(pd.DataFrame({"=name": texts, "shift": -1.5}), "xlsx")
    names, shifts = openpyxl.load_workbook(io.BytesIO(data)).active.columns
    assert [cell.value for cell in names] == ["=name", *texts]
    assert {(cell.data_type, cell.hyperlink) for cell in names} == {("s", None)}
    assert {cell.value for cell in shifts[1:]} == {-1.5}


@pytest.mark.parametrize(
    ("frame", "row_count", "cause"),
    [
        (pd.DataFrame({"a": [1]}), 1_048_576, "1,048,575 rows"),
        (pd.DataFrame({"a": np.zeros(1_048_576)}), None, "1,048,575 rows"),
        (pd.DataFrame(np.zeros((1, 16_385))), None, "16,384 columns"),
        (pd.DataFrame({"a": ["x" * 32_768]}), None, "32,767 characters"),
    ],
)
def test_excels_limits_are_refused_before_the_first_byte(frame, row_count, cause):
    with pytest.raises(LimitError, match=cause):
        export_blocks([frame], "xlsx", row_count=row_count)


@pytest.mark.parametrize("file_format", ["csv", "tsv", "json", "parquet"])
def test_blocks_are_fetched_only_as_bytes_are_taken(file_format):
    blocks = iter([pd.DataFrame({"a": [1.5]})] * 10)
    pieces = export_blocks(blocks, file_format)
    next(pieces), next(pieces)
    assert len(list(blocks)) >= 8


def test_an_unknown_format_is_refused_with_the_known_ones():
    with pytest.raises(ParameterError, match="csv, tsv, json, parquet, xlsx"):
        export_blocks([], "xls")
