"""The three tables in other formats."""

import io
import shutil
import subprocess

import anndata
import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, align, harmonize, read_table
from peakbridge.export import export_study
from tests.support.batches import frames


def written(result, file_format, folder):
    for name, pieces in export_study(result, file_format).items():
        (folder / name).write_bytes(b"".join(pieces))
    return folder


def test_the_workbook_has_the_three_sheets(result, tmp_path):
    path = written(result, "xlsx", tmp_path) / "study.xlsx"
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    assert list(sheets) == ["abundances", "features", "samples"]
    np.testing.assert_allclose(sheets["abundances"], result.abundances, rtol=1e-14)
    assert sheets["samples"]["donor"].tolist() == result.samples["donor"].tolist()
    assert len(sheets["features"]) == len(result.features)


def test_w4m_files_are_read_back_as_such(result, tmp_path):
    written(result, "w4m", tmp_path)
    table = read_table(
        tmp_path / "variableMetadata.tsv",
        {"rt_unit": "minutes"},
        companion=tmp_path / "dataMatrix.tsv",
        sample_sheet=tmp_path / "sampleMetadata.tsv",
    )
    np.testing.assert_array_equal(table.abundances, result.abundances.iloc[:, 1:])
    assert {sample.sample_type for sample in table.summary.samples} == {"sample", "pool", "blank"}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_finds_the_same_names_in_all_three_w4m_files(result, tmp_path):
    script = """
        read <- function(name) read.table(paste0(name, ".tsv"), TRUE, "\\t", row.names = 1)
        x <- read("dataMatrix"); s <- read("sampleMetadata"); v <- read("variableMetadata")
        stopifnot(identical(colnames(x), rownames(s)), identical(rownames(x), rownames(v)))
        stopifnot(is.numeric(as.matrix(x)), is.integer(s$injectionOrder))
        cat(dim(x), sum(is.na(x)))
    """
    shown = subprocess.check_output(["Rscript", "-e", script], cwd=written(result, "w4m", tmp_path))
    values = result.abundances.iloc[:, 1:]
    assert list(map(int, shown.split())) == [*values.shape, values.isna().to_numpy().sum()]


def test_anndata_is_samples_by_features_in_memory_and_on_disk(result, tmp_path):
    path = written(result, "anndata", tmp_path) / "study.h5ad"
    for annotated in (result.to_anndata(), anndata.read_h5ad(path)):
        np.testing.assert_array_equal(annotated.X.T, result.abundances.iloc[:, 1:])
        assert annotated.obs_names.tolist() == result.samples["sample"].tolist()
        assert annotated.var_names.astype(int).tolist() == result.abundances["feature_id"].tolist()
        assert annotated.obs["donor"].tolist() == result.samples["donor"].tolist()


def test_without_anndata_the_cure_is_named(result, monkeypatch):
    monkeypatch.setattr("peakbridge.harmonization.annotated_data.find_spec", lambda _: None)
    with pytest.raises(ParameterError, match=r"peakbridge\[anndata\]"):
        result.to_anndata()


def test_the_formats_of_the_field_hold_the_corrected_values(result):
    (pieces,) = export_study(result, "mztab").values()
    table = read_table(io.BytesIO(b"".join(pieces)))
    np.testing.assert_allclose(table.abundances, result.abundances.iloc[:, 1:], rtol=1e-9)
    (pieces,) = export_study(result, "metaboanalyst").values()
    peaks = pd.read_csv(io.BytesIO(b"".join(pieces)), skiprows=[1], index_col=0)
    np.testing.assert_allclose(peaks, result.abundances.iloc[:, 1:], rtol=1e-9)


def test_an_alignment_gives_its_merged_table_as_it_is(tables, tmp_path):
    alignment = align(tables[:2])
    values = pd.read_parquet(written(alignment, "parquet", tmp_path) / "abundances.parquet")
    pd.testing.assert_frame_equal(values, alignment.table[list(values)])
    assert values.shape[1] == 35


def test_an_unknown_format_is_refused(result):
    with pytest.raises(ParameterError, match="w4m"):
        export_study(result, "rds")


def test_annotations_reach_the_features_and_mztab_whatever_their_columns_are_called():
    first, second = frames()[:2]
    annotated = [first.assign(Formula="C6H12O6"), second.assign(**{"Molecular Formula": "C5H9NO4"})]
    params = {"alignment": {"min_datasets": 1}, "correction": None, "quality": None}
    result = harmonize([read_table(frame, {"polarity": "positive"}) for frame in annotated], params)
    assert set(result.features.dropna(subset="row_1")["Formula"]) == {"C6H12O6"}
    (pieces,) = export_study(result, "mztab").values()
    text = b"".join(pieces).decode()
    assert text.count("\tC6H12O6\t") == len(first)
    assert text.count("\tC5H9NO4\t") == result.features["row_1"].isna().sum()
