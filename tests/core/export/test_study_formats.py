"""A whole result in the formats of the registry."""

import io
import shutil
import subprocess
from typing import get_args

import anndata
import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, align, harmonize, read_table
from peakbridge.export import StudyFormatName, export_result, export_study
from peakbridge.export.registry import find_format, study_formats
from tests.core.export.mztab_rules import faults, sections
from tests.support.batches import frames


def written(result, file_format, folder):
    export_result(result, file_format).save(folder)
    return folder


def one_file(result, file_format, **params):
    export = export_result(result, file_format, **params)
    (pieces,) = export.files.values()
    return b"".join(pieces), " ".join(export.warnings)


def test_the_workbook_has_the_three_sheets(result, tmp_path):
    path = written(result, "xlsx", tmp_path) / "study.xlsx"
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    assert list(sheets) == ["abundances", "features", "samples", "changes"]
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
        np.testing.assert_array_equal(
            annotated.layers["uncorrected"].T, result.uncorrected.iloc[:, 1:]
        )
        assert annotated.obs_names.tolist() == result.samples["sample"].tolist()
        assert annotated.var_names.astype(int).tolist() == result.abundances["feature_id"].tolist()
        assert annotated.obs["donor"].tolist() == result.samples["donor"].tolist()


def test_without_anndata_the_cure_is_named(result, monkeypatch):
    monkeypatch.setattr("peakbridge.harmonization.annotated_data.find_spec", lambda _: None)
    with pytest.raises(ParameterError, match=r"peakbridge\[anndata\]"):
        result.to_anndata()
    assert "anndata" not in study_formats("harmonization")


def test_the_formats_of_the_field_hold_the_corrected_values(result):
    (pieces,) = export_study(result, "mztab").values()
    table = read_table(io.BytesIO(b"".join(pieces)))
    np.testing.assert_allclose(table.abundances, result.abundances.iloc[:, 1:], rtol=1e-9)
    with pytest.warns(UserWarning, match="labelled with their dataset"):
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


def test_the_registry_has_every_name_and_knows_each_formats_files(result):
    entries = study_formats("alignment") | study_formats("harmonization")
    assert {*entries, "workbook"} == set(get_args(StudyFormatName))
    for name, entry in study_formats("harmonization").items():
        export = export_result(result, name)
        only_with_libraries = {f"library_entries.{name}"}
        assert {file.split("/")[0] for file in export.files} == set(
            entry.writes
        ) - only_with_libraries
        assert entry.may_warn or not export.warnings
    assert find_format("workbook", "alignment") is entries["xlsx"]


def test_without_classes_metaboanalyst_gets_the_datasets_from_either_result(result):
    for either in (result, result.alignment):
        content, warnings = one_file(either, "metaboanalyst")
        labels = set(content.decode().splitlines()[1].split(","))
        assert labels == {"Label", "batch1", "batch2", "batch3", "QC", "blank"}
        assert "would compare datasets" in warnings


@pytest.mark.parametrize(
    ("classes", "labels", "warned"),
    [
        ("a a a a a a", "a a a a a a", "at least two groups"),
        ("a a a a b b", "a a a a b b", "fewer than three samples: b (2)"),
        ("-a -a -a minus_a minus_a minus_a", "minus_a_ " * 3 + "minus_a " * 3, "'-a' is"),
        ("é é é \u03b2 \u03b2 \u03b2", "e e e beta beta beta", "'é' is 'e'"),
        ("-1 -1 -1 1 1 1", "-1 -1 -1 1 1 1", ""),
    ],
)
def test_metaboanalyst_warns_of_groups_that_it_refuses_or_that_were_renamed(
    classes, labels, warned
):
    frame = frames()[0].iloc[:10, :10]
    lines = pd.DataFrame({"sample": frame.columns[4:], "class": classes.split()})
    study = harmonize(
        [read_table(frame)], {"correction": None, "quality": None}, sample_sheet=lines
    )
    content, warnings = one_file(study, "metaboanalyst")
    assert content.decode().splitlines()[1].split(",")[1:] == labels.split()
    assert warned in warnings
    assert bool(warnings) == bool(warned)


def test_a_failed_injection_reaches_no_statistics(troubled, failed, tmp_path):
    negative = (troubled.features.query("kept")["polarity"] == "negative").to_numpy()
    expected = troubled.abundances[failed].where(negative)
    content, warnings = one_file(troubled, "metaboanalyst")
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(content), skiprows=[1])[failed], expected)
    assert failed in warnings
    written(troubled, "w4m", tmp_path)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "dataMatrix.tsv", sep="\t")[failed], expected)
    classes = pd.read_csv(tmp_path / "sampleMetadata.tsv", sep="\t")["class"]
    assert set(classes.dropna()) == {"minus_Fe", "plus_Fe"}


def test_mztab_has_the_title_the_raw_files_and_a_group_of_failed_injections(troubled, failed):
    content, warnings = one_file(troubled, "mztab", title="Iron\tin roots")
    metadata = sections(content)[0]
    assert list(faults(content)) == []
    assert metadata["title"] == "Iron in roots"
    assert metadata["assay[1]-ms_run_ref"] == "ms_run[1]|ms_run[2]"
    assert metadata["ms_run[1]-location"] == "file:///run%200.raw"
    assert "negative" in metadata["ms_run[2]-scan_polarity[1]"]
    (group,) = (
        key for key, name in metadata.items() if name == "failed injections" and "-" not in key
    )
    assert metadata[metadata[f"{group}-assay_refs"]] == failed
    assert failed in warnings
