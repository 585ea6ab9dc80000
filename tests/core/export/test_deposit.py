"""The deposits, as the repositories' own libraries read them."""

import mwtab
import numpy as np
import pandas as pd
import pytest
from metabolights_utils.isatab import Reader

from peakbridge.export import export_result


def deposited(result, name, folder):
    export = export_result(result, name, title="Iron | roots")
    export.save(folder)
    return folder / name, " ".join(export.warnings)


def isa_table(reader, path):
    read = reader(results_per_page=10_000).read(path, offset=0, limit=10_000)
    assert [one.short for one in read.parser_report.messages if one.type.value != "INFO"] == []
    return pd.DataFrame(read.isa_table_file.table.data)


def values_of(result, polarity):
    own = result.features.query("kept and polarity == @polarity")
    return own, result.abundances.set_index("feature_id").loc[own["feature_id"]]


@pytest.mark.parametrize("polarity", ["positive", "negative"])
def test_metabolights_reads_tables_that_fit_together(troubled, failed, polarity, tmp_path):
    folder, warnings = deposited(troubled, "metabolights", tmp_path)
    samples = isa_table(Reader.get_sample_file_reader, folder / "s_study.txt")
    assay = isa_table(Reader.get_assay_file_reader, *folder.glob(f"a_*{polarity}*"))
    (name,) = set(assay["Metabolite Assignment File"])
    assigned = isa_table(Reader.get_assignment_file_reader, folder / name)

    features, values = values_of(troubled, polarity)
    assert samples["Sample Name"].tolist() == assay["Sample Name"].tolist() == list(values)
    np.testing.assert_array_equal(assigned[list(values)].replace("", "nan").astype(float), values)
    np.testing.assert_array_equal(assigned["mass_to_charge"].astype(float), features["mz"])
    assert set(samples["Characteristics[Organism]"]) == {"Homo sapiens"}
    assert set(samples["Characteristics[Organism part]"]) == {""}
    assert set(samples["Factor Value[Class]"]) == {"minus_Fe", "plus_Fe", ""}
    assert set(assay["Parameter Value[Scan polarity]"]) == {polarity}
    assert assay["Raw Spectral Data File"][0] == "run 0.raw"
    marked = assay.loc[assay["Comment[Injection status]"] == "failed", "Sample Name"].tolist()
    assert marked == [failed] * (polarity == "positive")
    readme = (folder / "README.md").read_text()
    assert "[Organism part]" in readme
    assert not any(filled in readme for filled in ("[Organism]", "Scan polarity", "Raw Spectral"))
    assert "columns vial are deposited" in warnings


def test_mwtab_finds_nothing_wrong_but_the_metadata_that_we_cannot_know(troubled, tmp_path):
    folder, _ = deposited(troubled, "metabolomics_workbench", tmp_path)
    (document,) = mwtab.read_files(str(folder / "mwtab_negative.txt"))
    described = document["MS"]["MS_RESULTS_FILE"]
    results = pd.read_csv(
        folder / described["filename"], sep="\t", index_col=0, float_precision="round_trip"
    )

    features, values = values_of(troubled, "negative")
    np.testing.assert_array_equal(results, values)
    places = [name.split("_") for name in results.index]
    np.testing.assert_allclose(np.array(places, float), features[["mz", "rt"]], atol=1e-4)
    assert (described["RT units"], document["MS"]["ION_MODE"]) == ("Minutes", "NEGATIVE")
    design = pd.read_csv(folder / "study_design.txt", sep="\t")
    entries = document["SUBJECT_SAMPLE_FACTORS"]
    assert [one["Sample ID"] for one in entries] == design["Sample_ID"].tolist() == list(results)
    assert entries[0]["Factors"] == {"Sample type": "study", "Class": "minus_Fe"}
    assert entries[0]["Additional sample data"]["RAW_FILE_NAME"] == "run 0.raw"
    _, faults = mwtab.validate_file(document)
    assert faults
    assert [one["message"] for one in faults if "required" not in one["message"]] == []
