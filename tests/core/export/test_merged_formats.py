"""The merged table as mzTab-M and for MetaboAnalyst."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from pyteomics.mztab import MzTab

from peakbridge.alignment.results import merged
from peakbridge.alignment.results.merged import Consensus
from peakbridge.errors import ParameterError
from peakbridge.export import MERGED_FORMATS, export_merged
from peakbridge.tables.read import read_table

UNFILTERED = {"duplicate": [0, 0], "max_missing_percent": 100}
CATECHIN = '(+)-catechin, "free"'
ABUNDANCES = [[10.5, 30, 7], [np.nan, 0, np.nan], [1e9 / 3, 2, 9], [np.nan, np.nan, 4]]


@pytest.fixture
def alignment(monkeypatch):
    monkeypatch.setattr(merged, "_CELLS_PER_BLOCK", 45)  # three lines a block
    first = {
        "mz": [100.0, 200.0, 300.0],
        "rt": [1.0, 2.0, 3.0],
        "id": ["FT001", "=SUM(A1)", '"two\tlines"\n'],
        "adduct": ["[M+2H]2+", "M+H", ""],
        "QC": [10.5, np.nan, 1e9 / 3],
        "S1": [30, 0, 2],
    }
    second = {"mz": [100.0, 300.0, 300.1], "rt": 4.0, "id": [CATECHIN, "", ""], "QC": [7, 9, 4]}
    sheet = {"sample": ["QC", "S1"], "class": "liver", "type": ["QC", "a, b"], "order": [2, 1]}
    tables = [
        read_table(pd.DataFrame(first), name="one", sample_sheet=pd.DataFrame(sheet)),
        read_table(pd.DataFrame(second), name="two"),
    ]
    lines = {
        "feature_id": [1, 2, 3, 4],
        "mz": [100.123456789, 200.0, 300.0, 300.0],
        "rt": [1.25, 2.0, 3.0, 3.0],
        "n_datasets": [2, 1, 2, 1],
        "confidence": [0.9, np.nan, 0.8, np.nan],
    }
    members = {
        "feature_id": [1, 1, 2, 3, 3, 4],
        "dataset": [1, 2, 1, 1, 2, 2],
        "row": [1, 1, 2, 3, 2, 3],
    }
    return tables, Consensus(pd.DataFrame(lines), pd.DataFrame(members))


def exported(alignment, file_format):
    return b"".join(export_merged(*alignment, file_format, polarity="positive"))


def test_pyteomics_parses_the_mztab(alignment):
    document = MzTab(io.StringIO(exported(alignment, "mztab").decode()))

    assert (document.version, document.variant) == ("2.0.0-M", "M")
    assert document.metadata["assay[3]"] == "two:QC"
    assert document.metadata["study_variable[1]-assay_refs"] == "assay[1] | assay[2]"
    assert document.metadata["ms_run[1]-scan_polarity[1]"] == "positive scan"
    features, molecules = document.small_molecule_feature_table, document.small_molecule_table
    assert features["retention_time_in_seconds"].tolist() == [75, 120, 180, 180]
    assert features["charge"].tolist() == [2, 1, 1, 1]
    np.testing.assert_array_equal(features.filter(like="_assay").astype(float), ABUNDANCES)
    first = molecules.iloc[0]
    assert (first["chemical_name"], first["adduct_ions"]) == (CATECHIN, "[M+2H]2+")
    assert first["abundance_study_variable[1]"] == 20.25
    assert first["abundance_variation_study_variable[1]"] == pytest.approx(19.5 / 2**0.5 / 20.25)


def test_the_mztab_has_the_mandatory_metadata(alignment):
    lines = [line.split("\t") for line in exported(alignment, "mztab").decode().splitlines()]
    mandatory = """
        mzTab-version mzTab-ID software[1] quantification_method id_confidence_measure[1]
        ms_run[3]-location ms_run[3]-scan_polarity[1] assay[3] assay[3]-ms_run_ref
        study_variable[2] study_variable[2]-assay_refs study_variable[2]-description
        cv[1]-label cv[1]-full_name cv[1]-version cv[1]-uri
        database[1] database[1]-prefix database[1]-version database[1]-uri
        small_molecule-quantification_unit small_molecule_feature-quantification_unit
    """
    assert set(mandatory.split()) <= {line[1] for line in lines if line[0] == "MTD"}


def test_the_mztab_reads_back_to_the_same_values(alignment):
    table = read_table(io.BytesIO(exported(alignment, "mztab")), UNFILTERED)

    lines = alignment[1].lines
    assert (table.summary.format, table.summary.warnings) == ("mztab_m_2.0", [])
    np.testing.assert_array_equal(table.features.mz, lines["mz"])
    np.testing.assert_allclose(table.features.rt, lines["rt"], rtol=1e-15)
    np.testing.assert_array_equal(table.abundances, ABUNDANCES)
    assert table.features.id.tolist() == [CATECHIN, "'=SUM(A1)", '\'"two lines"', ""]
    facts = [
        (sample.name, sample.sample_class, sample.sample_type, sample.injection_order)
        for sample in table.summary.samples
    ]
    assert facts == [
        ("one:QC", "liver", "QC", 2),
        ("S1", "liver", "a, b", 1),
        ("two:QC", "two", None, None),
    ]


@pytest.mark.parametrize("file_format", ["csv", "parquet", "xlsx"])
def test_the_merged_table_reads_back_as_a_dataset(alignment, file_format):
    table = read_table(io.BytesIO(exported(alignment, file_format)), UNFILTERED)

    assert (table.summary.format, table.summary.warnings) == ("peakbridge_merged_table", [])
    assert table.sample_names == ["one:QC", "S1", "two:QC"]
    np.testing.assert_allclose(table.abundances, ABUNDANCES)


def test_metaboanalyst_gets_labels_and_unique_peak_names(alignment):
    data = exported(alignment, "metaboanalyst")

    names, labels, *peaks = csv.reader(io.StringIO(data.decode()))
    assert names == ["Sample", "one:QC", "S1", "two:QC"]
    assert labels == ["Label", "QC", "liver", "two"]
    assert peaks[0] == ["100.123457__1.2500", "10.5", "30", "7"]
    assert len({peak[0] for peak in peaks}) == 4
    table = read_table(io.BytesIO(data), UNFILTERED)
    assert table.features.rt.tolist() == [1.25, 2, 3, 3]
    np.testing.assert_array_equal(table.abundances, ABUNDANCES)


def test_metaboanalyst_gets_its_own_words_for_controls(alignment):
    kinds = {
        "a": ("Pooled QC", "liver", "QC"),
        "b": ("Blank", "", "blank"),
        "c": ("Unknown", "qc", "QC"),
        "d": ("Sample", "liver", "liver"),
        "e": ("standard", "liver", "standard"),
        "f": ("", "", "one"),
    }
    types, classes, expected = zip(*kinds.values(), strict=True)
    sheet = pd.DataFrame({"sample": list(kinds), "type": types, "class": classes})
    frame = pd.DataFrame({"mz": [100.0, 200, 300], "rt": 1.0, **dict.fromkeys(kinds, 5.0)})
    (_, second), consensus = alignment
    tables = [read_table(frame, name="one", sample_sheet=sheet), second]
    labels = exported((tables, consensus), "metaboanalyst").decode().splitlines()[1]
    assert labels.split(",") == ["Label", *expected, "two"]


@pytest.mark.parametrize("file_format", MERGED_FORMATS)
def test_a_merged_table_without_lines_still_gives_a_file(alignment, file_format):
    tables, consensus = alignment
    assert exported((tables, consensus.held_by(3)), file_format)


def test_blocks_of_the_merged_table_share_one_parquet_schema(alignment):
    found = pd.read_parquet(io.BytesIO(exported(alignment, "parquet")))
    pd.testing.assert_frame_equal(found, merged.merged_table(*alignment), check_dtype=False)


def test_an_unknown_format_is_refused_with_the_known_ones(alignment):
    with pytest.raises(ParameterError, match="mztab, metaboanalyst"):
        export_merged(*alignment, "mgf")
