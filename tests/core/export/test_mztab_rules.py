"""What a validator demands of mzTab-M."""

import io

import numpy as np
import pandas as pd
import pytest

from peakbridge import read_table
from peakbridge.alignment.results.merged import Consensus
from peakbridge.errors import ParameterError
from peakbridge.export import export_merged
from tests.core.export.mztab_rules import faults, sections

pytestmark = pytest.mark.filterwarnings("error")


def table_of(**columns):
    count = len(next(iter(columns.values())))
    places = {"mz": 100.0 + np.arange(count), "rt": 1.0 + np.arange(count)}
    frame = pd.DataFrame({**places, "S1": 5.0, **columns})
    return read_table(frame, {"rt_unit": "minutes", "samples": list(frame.filter(regex=r"^S\d"))})


def exported(*tables, **more):
    """Tables of equal length, matched row by row."""
    first = tables[0].features
    lines = {"feature_id": first.row, "mz": first.mz, "rt": first.rt, "confidence": 1e-7}
    members = [
        pd.DataFrame({"feature_id": first.row, "dataset": number, "row": first.row})
        for number in range(1, len(tables) + 1)
    ]
    consensus = Consensus(pd.DataFrame(lines).assign(n_datasets=len(tables)), pd.concat(members))
    return b"".join(export_merged(tables, consensus, "mztab", **more))


def test_names_and_extreme_numbers_keep_to_the_rules():
    values = [1.25e-9, 3e25, 123456789012.5]
    table = table_of(id=["PC 34:1|PC 16:0_18:1", "", "Serine"], S2=values)
    content = exported(table, polarity="negative")

    assert list(faults(content)) == []
    metadata, molecules, _ = sections(content)
    assert "MS:1000129" in metadata["ms_run[2]-scan_polarity[1]"]
    assert [line["chemical_name"] for line in molecules] == [
        "PC 34:1; PC 16:0_18:1",
        "null",
        "Serine",
    ]
    assert [float(line["abundance_assay[2]"]) for line in molecules] == values
    assert read_table(io.BytesIO(content)).abundances["S2"].tolist() == pytest.approx(
        values, rel=1e-15
    )


def test_a_charge_is_read_however_it_is_written():
    written = {
        "[M+2H]+2": ("[M+2H]2+", "2"),
        "[M+2H]++": ("[M+2H]2+", "2"),
        "[M+3H]3+": ("[M+3H]3+", "3"),
        "[M+H]+1": ("[M+H]+", "1"),
        "[2M + Na]1+": ("[2M+Na]+", "1"),
        "M+2H": ("[M+2H]2+", "2"),
        "[M+Cat]+2": ("[M+Cat]2+", "2"),
        "M+1": ("null", "1"),
        "unknown": ("null", "1"),
    }
    content = exported(table_of(adduct=list(written)))
    assert list(faults(content)) == []
    assert [(f["adduct_ion"], f["charge"]) for f in sections(content)[2]] == list(written.values())


def test_annotations_come_from_one_dataset_that_names_the_same_compound():
    first = table_of(
        id=["Serine", "Leucine", "", "", "Hexose"], Formula=["", "", "", "", "C6H12O6|C7H16O5"]
    )
    second = table_of(
        id=["serine", "Valine", "", "", ""],
        Formula=["C3H7NO3", "C5H11NO2", "C2 H5 N O2", "No record", ""],
        SMILES=["OCC(N)C(O)=O |r|", "CC(C)C(N)C(O)=O", "", "No record", ""],
        InChI=["InChI=1S/C3H7NO3/c4-2(1-5)3(6)7/h2,5H,1,4H2,(H,6,7)", "", "", "", ""],
        InChIKey=["MTCFGRXMJLQNBG-UHFFFAOYSA-N", "", "", "", ""],
        HMDB=["HMDB0000187", "", "", "", ""],
        PubChem=[5951, np.nan, 750, np.nan, np.nan],
    )
    content = exported(first, second, polarity="positive")

    assert list(faults(content)) == []
    shown = ("database_identifier", "chemical_name", "chemical_formula", "smiles")
    molecules = sections(content)[1]
    assert [tuple(line[name] for name in shown) for line in molecules] == [
        ("hmdb:HMDB0000187", "Serine", "C3H7NO3", "OCC(N)C(O)=O"),
        ("source:2", "Leucine", "null", "null"),
        ("pubchem:750", "null", "C2H5NO2", "null"),
        ("null", "null", "null", "null"),
        ("source:5", "Hexose", "null", "null"),
    ]
    assert molecules[0]["inchi"].startswith("InChI=1S/C3H7NO3")
    assert molecules[0]["opt_global_inchikey"] == "MTCFGRXMJLQNBG-UHFFFAOYSA-N"
    assert molecules[0]["opt_global_pubchem"] == "5951"


def test_an_unknown_polarity_is_left_open_and_the_user_is_told():
    with pytest.warns(UserWarning, match="dataset 2 is not known.*polarity=positive"):
        content = exported(table_of(adduct=["[M-H]-"]), table_of(id=["x"]))
    assert list(faults(content)) == ["ms_run[2]-scan_polarity[1]"]
    assert content.splitlines()[1].startswith(b"COM\tThe polarity of dataset 2")


@pytest.mark.parametrize(("given", "cause"), [("negative", "read as positive"), ("+", "must be")])
def test_a_polarity_that_cannot_be_right_is_refused(given, cause):
    with pytest.raises(ParameterError, match=cause):
        exported(table_of(adduct=["[M+H]+"] * 9), polarity=given)


def test_compound_lists_without_samples_get_the_assays_that_the_standard_demands():
    frame = pd.DataFrame({"id": ["Serine", "Leucine"], "mz": [106.05, 132.10], "rt": [1.0, 3.0]})
    lists = [read_table(frame, name=name) for name in ("mz", "standards")]
    content = exported(*lists, polarity="positive")
    metadata, molecules, features = sections(content)
    assert list(faults(content)) == []
    assert [metadata[f"assay[{n}]"] for n in (1, 2)] == ["mz", "standards"]
    assert {"ms_run[2]-location", "study_variable[2]"} <= set(metadata)
    assert {line["abundance_assay[1]"] for line in molecules + features} == {"null"}


def test_a_wide_file_has_one_optional_column_that_loses_nothing():
    samples = {f"S{number}": [1e4 + number, 2e4] for number in range(2, 101)}
    table = table_of(HMDB=["HMDB0000187", ""], KEGG=["C00065", ""], **samples)
    content = exported(table, polarity="positive")
    assert list(faults(content)) == []
    _, molecules, features = sections(content)
    details = [line["opt_global_details"] for line in molecules]
    assert details == ["hmdb=HMDB0000187; kegg=C00065", "null"]
    assert features[1]["opt_global_details"] == "confidence=0.0000001; row_1=2"
    np.testing.assert_array_equal(read_table(io.BytesIO(content)).abundances, table.abundances)
