import doctest
import importlib
import math
import pkgutil

import numpy as np
import pandas as pd
import pytest

from peakbridge import chemistry, quality
from peakbridge.errors import ParameterError
from peakbridge.notation.isotopes import isotopes
from tests.core.chemistry.r_values import read_reference_table


@pytest.mark.parametrize(
    ("formula", "hill"),
    [("ClCH2OH", "CH3ClO"), ("H2SO4", "H2O4S"), ("HCl", "ClH"), ("BrD3[13C]", "[13C][2H3]Br")],
)
def test_hill_order(formula, hill):
    assert chemistry.standardize_formulas(formula, order="hill") == [hill]


def test_a_written_formula_reads_back_as_its_counts():
    rng = np.random.default_rng(0)
    counts = [
        {str(key): int(rng.integers(1, 200)) for key in rng.choice(list(isotopes()), 6)}
        for _ in range(200)
    ]
    for order in ("chnosp", "hill"):
        assert chemistry.count_elements(chemistry.write_formulas(counts, order)) == counts


@pytest.mark.parametrize(
    "formula", ["[13C2]3", "C\u0666", "C6\n", "C" + "9" * 5000, "[2D]", "[13C"]
)
def test_odd_text_is_invalid(formula):
    assert chemistry.count_elements(formula) == [None]


def test_a_column_with_gaps_is_taken_as_it_is():
    masses = chemistry.formula_mass(pd.Series(["H2O", None], dtype="str"))
    np.testing.assert_allclose(masses, [18.0105647, np.nan])
    mz = chemistry.mass_to_mz(pd.Series([100, None], dtype="Int64"))
    np.testing.assert_allclose(mz, [[101.0072765], [np.nan]])


def test_any_adduct_can_be_defined_by_its_name():
    iron = chemistry.define_adducts("[2M+Fe-H]2+")
    assert chemistry.adduct_formulas("CH4", iron).iloc[0, 0] == "[C2H7Fe]2+"
    expected = (2 * 16.0313001 + 55.9349375 - 1.0078250 - 2 * 0.0005486) / 2
    assert chemistry.formula_to_mz("CH4", iron).iloc[0, 0] == pytest.approx(expected, abs=1e-6)


def test_a_radical_ion_lacks_an_electron():
    assert chemistry.mass_to_mz(100, "[M]+").iloc[0, 0] == pytest.approx(99.99945142, abs=1e-8)


@pytest.mark.parametrize("name", ["[M+Xx]+", "[M+H]0+", "[0M+H]+", "[M+]+", "[M+2]+"])
def test_a_malformed_adduct_is_refused(name):
    with pytest.raises(ParameterError):
        chemistry.define_adducts(name)


def test_results_are_labelled():
    mz = chemistry.formula_to_mz(["CH3COOH"], ["[M-H]-", "[M+H]+"])
    assert (list(mz.index), list(mz.columns)) == (["C2H4O2"], ["[M-H]-", "[M+H]+"])
    assert list(chemistry.adduct_formulas("CH3COOH", standardize=False).index) == ["CH3COOH"]


@pytest.mark.parametrize("mix", chemistry.STANDARD_MIXES)
def test_standards_bear_the_names_of_the_reference(mix):
    theirs = read_reference_table(f"standards_{mix}.csv")["name"]
    for name, full in zip(chemistry.internal_standards(mix)["name"], theirs, strict=True):
        assert name.split(" (")[0].lower() in full.lower()


def test_doubted_standards_offer_the_formula_that_their_name_implies():
    standards = pd.concat(map(chemistry.internal_standards, chemistry.STANDARD_MIXES))
    doubted = standards[standards["doubt"] != ""].set_index("name")["alternative_formula"]
    assert len(doubted) == 3 + 8
    assert doubted["Nicotinamide (13C6)"] == "[13C6]H6N2O"
    assert doubted["17:0-14:1 PI-d5"] == "C40[2H5]H70O13P"


@pytest.mark.parametrize(
    "formula",
    ["C2H5NO2", "C3H6N6", "C6H18O24P6", "C10H17N3O6S", "C12H7Cl3O2", "C15H12Br4O2", "C57H104O6"],
)
def test_the_default_bounds_hold_the_exact_ratios_of_real_compounds(formula):
    (atoms,), (mass,) = chemistry.count_elements(formula), chemistry.formula_mass(formula)
    table = chemistry.isotope_substitutions().query("leftend < @mass <= rightend")
    for line, heavy in zip(
        table.itertuples(), chemistry.count_elements(table["name"]), strict=True
    ):
        ratio = math.prod(
            math.comb(atoms.get(isotopes()[key].element, 0), n)
            * (isotopes()[key].abundance / isotopes()[isotopes()[key].element].abundance) ** n
            for key, n in heavy.items()
        )
        if ratio:
            assert line.LBint + line.LBslope * mass <= ratio <= line.UBint + line.UBslope * mass


def test_the_default_bounds_refuse_a_neighbour_of_impossible_height():
    assert chemistry.find_isotopologues([181.0707, 182.0741], [100, 60]) == []
    assert chemistry.find_isotopologues([181.0707, 182.0741], [100, 0.1], ppm=2) == []


@pytest.mark.parametrize("package", [chemistry, quality])
def test_the_examples_in_docstrings(package):
    names = (f"{package.__name__}.{m.name}" for m in pkgutil.iter_modules(package.__path__))
    failed, attempted = np.sum([doctest.testmod(importlib.import_module(n)) for n in names], axis=0)
    assert attempted > 0
    assert failed == 0
