"""Real exports of common programs, read with no options."""

import json

import numpy as np
import pytest

from peakbridge.tables.read import read_table
from tests.support.reference_data import reference_path

FILES = [
    *("asari_full_Feature_table.tsv", "compound_discoverer.xlsx", "compound_discoverer_nested.csv"),
    *("elmaven_groups.csv", "metabolights_maf.tsv", "msdial4_alignment.txt", "msdial5_height.txt"),
    *("mzmine2_legacy.csv", "mzmine3_full.csv", "mzmine_gnps_quant.csv", "mztabm_MTBLS263.mztab"),
    *("progenesis_qi.csv", "w4m_variableMetadata.txt", "workbench_falkor_pos.txt"),
    *("xcms_diffreport.csv", "xcms_featuredefs_values.txt"),
]
UNFILTERED = {"duplicate": [0, 0], "max_missing_percent": 100}


def export(name):
    return reference_path(f"data/exports/{name}")


@pytest.mark.parametrize("name", FILES)
def test_an_export_is_read_as_expected(name):
    expected = json.loads(export("expected.json").read_text())[name]
    companion = export(expected["companion_file"]) if "companion_file" in expected else None

    table = read_table(export(name), companion=companion)

    summary, first = table.summary, expected["first_feature"]
    assert summary.format == expected["format"]
    assert summary.rt_unit == expected["rt_unit_in_file"]
    assert summary.stats.input_size == expected["n_features"]
    assert len(summary.columns.samples) == expected["n_samples"]
    assert summary.columns.samples[0] == expected["first_sample"]
    assert summary.samples[0].column == expected["first_sample_column"]
    assert summary.preview[0].mz == pytest.approx(first["mz"])
    assert summary.preview[0].rt == pytest.approx(first["rt_minutes"], abs=1e-6)
    values = table.cells.abundances(np.arange(1, expected["n_features"] + 1))[:, 0]
    assert values[0] == pytest.approx(first["first_sample_value"])
    assert np.nansum(values) == pytest.approx(expected["first_sample_sum"])
    fills = ["are 0.001, which was taken for a fill value" in text for text in summary.warnings]
    assert fills == [True] * (name == "metabolights_maf.tsv")


@pytest.mark.parametrize(
    ("name", "key", "compound", "adduct"),
    [
        ("compound_discoverer_nested.csv", "", "Ranitidine", ""),
        ("elmaven_groups.csv", "0", "", ""),
        ("metabolights_maf.tsv", "", "Stearic acid", "[M-H]-"),
        ("msdial4_alignment.txt", "0", "", "[M+H]+"),
        ("mzmine3_full.csv", "1", "", ""),
        ("mztabm_MTBLS263.mztab", "6", "Creatinine", "[M+H]+"),
        ("progenesis_qi.csv", "11.14_546.3562m/z", "", ""),
        ("workbench_falkor_pos.txt", "75.10043_8.99", "", ""),
        ("xcms_diffreport.csv", "M374T316", "", ""),
        ("xcms_featuredefs_values.txt", "FT0370", "", ""),
    ],
)
def test_keys_and_identities_stay_apart(name, key, compound, adduct):
    features = read_table(export(name), UNFILTERED).features
    assert (features.key[0], features.id[0], features.adduct[0]) == (key, compound, adduct)


def test_sample_metadata_is_kept():
    blank = read_table(export("msdial4_alignment.txt")).summary.samples[-1]
    facts = (blank.name, blank.sample_class, blank.sample_type, blank.injection_order, blank.batch)
    assert facts == ("blank", "blank", "Blank", 5, "1")
    progenesis = read_table(export("progenesis_qi.csv")).summary.samples
    assert [sample.sample_class for sample in progenesis[:5]] == ["Z", "SV", "SV", "B", "B"]
    mztab = read_table(export("mztabm_MTBLS263.mztab")).summary.samples
    assert [sample.sample_class for sample in mztab] == ["Replicates"] * 3 + ["Samples"] * 3


def test_other_measures_can_be_chosen():
    raw = read_table(export("progenesis_qi.csv"), {"samples": "Raw abundance", **UNFILTERED})
    assert raw.abundances.shape[1] == 50
    assert raw.abundances["NZ_20200227_001"].sum() == pytest.approx(17380.528)
    heights = read_table(export("mzmine2_legacy.csv"), {"samples": "Peak height"})
    assert heights.sample_names == ["sample_2.mzML", "sample_1.mzML", "sample_3.mzML"]
    assert heights.cells.abundances(np.array([1]))[0, 0] == 1155851.125


def test_variable_metadata_alone_asks_for_its_companion():
    table = read_table(export("w4m_variableMetadata.txt"))
    assert table.sample_names == []
    assert "companion" in table.summary.warnings[0]
