"""Compound lists, neutral masses, and the columns that describe a compound."""

import numpy as np
import pytest

from peakbridge import ParameterError, TableError, align, read_table
from peakbridge.analysis import analyze
from peakbridge.simulate import simulate
from tests.core.tables.reading import read, refusal

GLUCOSE_H, GLUCOSE_NA = 181.07066, 203.05261
AGILENT = """# Notes : Created from Profinder
Compound\tA(raw)\tB(raw)\tCompound Name\tFrequency\tMass\tRetention Time
180.0634@1.5\t700\t1\t180.0634@1.5\t1\t180.0634\t1.5
serine\t10\t20\tserine\t2\t105.0426\t10
"""


@pytest.mark.parametrize(
    ("columns", "cells", "mz"),
    [
        ("mz", "181.07066", GLUCOSE_H),
        ("fragments_mz,neutralMass,adduct", "85.03,180.06339,[M+H]+", GLUCOSE_H),
        ("[M+H]+", "181.07066", GLUCOSE_H),
        ("formula,adduct", "C6 H12 O6,M+Na", GLUCOSE_NA),
        ("exact mass,adduct", "180.06339,[M+Na]+", GLUCOSE_NA),
        ("MW,formula,adduct", "180.16,C6H12O6,[M+H]+", GLUCOSE_H),
        ("mass,formula,adduct", "203.0526,C6H12O6,[M+Na]+", GLUCOSE_NA),
        ("mz,formula,adduct", ",C6H12O6,[M+H]+", GLUCOSE_H),
        ("formula,charge", "C6H12O6,-2", 89.02442),
        ("formula", "C5H14NO+", 104.10699),
    ],
)
def test_a_list_gives_each_compound_its_mz(columns, cells, mz):
    table = read(f"name,rt,{columns}\nx,1.5,{cells}\n")
    assert table.features.mz.tolist() == pytest.approx([mz], abs=1e-5)
    assert (table.sample_names, table.summary.neutral) == ([], False)
    assert (table.features.id[0], table.features.q[0]) == ("x", 0.5)


def test_a_compound_without_an_adduct_gets_the_assumed_one():
    text = "name,rt,formula,adduct\na,1,C6H12O6,[M+Na]+\nb,2,C6H12O6,\n"
    assert read(text).removed["id"].tolist() == ["b"]
    features = read(text, assumed_adduct="M+H").features
    assert features.mz.tolist() == pytest.approx([GLUCOSE_NA, GLUCOSE_H], abs=1e-5)
    assert features.adduct.tolist() == ["[M+Na]+", "M+H"]
    with pytest.raises(ParameterError, match="not an adduct"):
        read(text, assumed_adduct="proton")


def test_a_list_of_invalid_formulas_is_refused():
    assert refusal("name,rt,formula,adduct\na,1,sugar,[M+H]+\n").column == "formula"


@pytest.mark.parametrize("key", ["7", "HMDB0000122"])
def test_names_win_over_an_id_that_only_numbers_the_rows(key):
    features = read(f"id,name,mz,rt\n{key},glucose,181.07,1\n").features
    assert (features.key[0], features.id[0]) == (key, "glucose")


def test_agilents_masses_are_neutral_and_its_ones_are_missing():
    table = read(AGILENT)
    assert (table.summary.neutral, table.summary.warnings) == (True, [])
    assert table.features.mz.tolist() == [180.0634, 105.0426]
    assert (table.sample_names, table.features.id.tolist()) == (["A", "B"], ["", "serine"])
    np.testing.assert_array_equal(table.abundances, [[700, np.nan], [10, 20]])
    ions = read(AGILENT, assumed_adduct="[M+H]+")
    assert (ions.summary.neutral, ions.summary.polarity) == (False, "positive")
    assert ions.features.mz[0] == pytest.approx(GLUCOSE_H, abs=1e-4)


@pytest.mark.parametrize("column", ["Mass", "Masse"])
def test_a_bare_mass_is_neutral_with_a_warning_unless_it_is_named(column):
    text = f"{column},Zeit,adduct,a\n180.06,1.5,[M+H]+,7\n"
    table = read(text)
    assert (table.summary.neutral, table.features.mz[0], table.sample_names) == (
        True,
        180.06,
        ["a"],
    )
    assert "name it in `mz`" in table.summary.warnings[0]
    assert not read(text, mz=column).summary.neutral
    assert read(text, mass=column).summary.warnings == []


def test_neutral_masses_align_with_their_like_but_not_with_mz():
    frames = simulate({"seed": 2, "features": 400}).tables
    x, y = (read_table(frame.rename(columns={"mz": "neutral mass"})) for frame in frames)
    np.testing.assert_array_equal(x.abundances, read_table(frames[0]).abundances)
    assert len(align([x, y], {"method": "classic"}).matches) > 200
    with pytest.raises(TableError, match="assumed_adduct"):
        align([x, read_table(frames[1])])


def test_no_ion_is_sought_among_neutral_masses():
    with pytest.raises(ParameterError, match="assumed_adduct"):
        analyze(read(AGILENT), {"operation": "annotation", "polarity": "positive"})


def test_annotations_are_extras_without_being_asked_for():
    text = "mz,rt,Formula,db:smiles,InChIKey,PubChem ID,note,a\n100,1,CH4,null,null,297,x,5\n"
    table = read(text + "200,2,null,CCO,null,,y,6\n")
    assert table.summary.columns.annotations == {
        "formula": "Formula",
        "smiles": "db:smiles",
        "pubchem": "PubChem ID",
    }
    assert table.extras.iloc[0].dropna().tolist() == ["CH4", 297]
    assert read(text, extra="note").summary.columns.extra == ["Formula", "PubChem ID", "note"]


@pytest.mark.parametrize(
    ("column", "value", "kind"),
    [
        ("CCS (Å²)", 180.5, "ccs"),
        ("1/K0", 0.85, "inverse_k0"),
        ("Mobility (1/K0)", 0.85, "inverse_k0"),
        ("mobility_[M+H]+", 0.85, "inverse_k0"),
        ("DT", 21.5, "drift_time"),
        ("Drift time (ms)", 21.5, "drift_time"),
        ("Average mobility", 21.5, "unknown"),
    ],
)
def test_a_mobility_column_is_the_mobility(column, value, kind):
    table = read(f"mz,rt,a,{column},b\n100,1,5,{value},6\n200,2,5,-1,6\n")
    assert (table.sample_names, table.summary.mobility_kind) == (["a", "b"], kind)
    np.testing.assert_array_equal(table.mobility, [value, np.nan])


def test_the_cross_section_is_preferred_where_it_has_values():
    assert read("mz,rt,1/K0,CCS,a\n100,1,0.8,170,5\n").mobility.tolist() == [170]
    assert read("mz,rt,1/K0,CCS,a\n100,1,0.8,-1,5\n").mobility.tolist() == [0.8]
    assert read("mz,rt,a\n100,1,5\n").mobility is None


def test_features_that_differ_only_in_mobility_are_no_duplicates():
    text = "mz,rt,CCS,a\n100,1,170,9\n100,1,176,8\n100,1,170.5,7\n100,1,,6\n"
    assert read(text, duplicate={}).features.row.tolist() == [1, 2]
