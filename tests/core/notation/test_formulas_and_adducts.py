"""Adducts and formulas as other programs write them."""

import pytest

from peakbridge import chemistry
from peakbridge.errors import ParameterError


@pytest.mark.parametrize(
    ("mz", "spellings"),
    [
        (181.0707, ["M+H", "[M+H]", "M+H+", "(M+H)+", "[M+H]+1", "[M+H]1+", "[M + H]+"]),
        (179.0561, ["M-H", "[M-H]-1", "M-H-", "[M\u2212H]\u2212"]),
        (225.0616, ["[M+FA-H]-", "[M-H+FA]-1", "M+FA-H", "[M+FA]-", "M+HCOO", "[M+HCOOH-H]-"]),
        (239.0772, ["[M+Hac-H]-", "[M-H+HAc]-1", "[M+OAc]-", "M+CH3COO"]),
        (222.0972, ["[M+ACN+H]+", "M+ACN+H", "[M+CH3CN+H]+"]),
        (91.0390, ["[M+2H]++", "[M+2H]+2", "M+2H"]),
        (145.0495, ["M-2H2O+H", "[M+H-2H2O]+"]),
        (383.1160, ["2M+Na"]),
        (215.0328, ["M+Cl"]),
        (293.0490, ["M+TFA-H"]),
        (180.0628, ["[M]+.", "M+", "[M]+*"]),
    ],
)
def test_spellings_of_an_adduct(mz, spellings):
    found = chemistry.mass_to_mz(180.063388, spellings)
    assert list(found) == spellings
    assert found.iloc[0].tolist() == pytest.approx([mz] * len(spellings), abs=6e-5)


@pytest.mark.parametrize("name", ["M", "M+1", "M+H2O", "M+Fe-H", "[M+H]+-", "[M+H]2+2", "[M+H"])
def test_an_adduct_whose_charge_is_in_doubt_is_refused(name):
    with pytest.raises(ParameterError, match="not an adduct"):
        chemistry.mass_to_mz(100, name)


def test_the_charge_of_any_spelling():
    assert chemistry.adduct_charge(["M+2H", "[M-H]-1", "[M+3H]+++"]) == [2, -1, 3]


@pytest.mark.parametrize(
    ("formula", "mass", "standard"),
    [
        ("C8 H10 N4 O2", 194.0804, "C8H10N4O2"),
        ("C5H14NO+", 104.1070, "C5H14NO+"),
        ("NO2-", 45.9935, "NO2-"),
        ("[SO4]2-", 95.9528, "[O4S]2-"),
        ("C5[2]H8H3NO2", 125.1292, "C5[2H8]H3NO2"),
        ("(CH3)3N", 59.0735, "C3H9N"),
        ("((CH3)2CH)2O", 102.1045, "C6H14O"),
    ],
)
def test_spellings_of_a_formula(formula, mass, standard):
    assert chemistry.standardize_formulas(formula) == [standard]
    assert chemistry.formula_mass([formula, standard]) == pytest.approx([mass] * 2, abs=6e-5)


@pytest.mark.parametrize("formula", ["(CH3", "CH3)", "()", "C 6", "C6H-2", "+", "CH3+-", "[2]X"])
def test_a_broken_formula_is_invalid(formula):
    assert chemistry.count_elements(formula) == [None]


def test_a_cation_loses_its_electron_once():
    mz = chemistry.formula_to_mz(["C5H14NO+", "C5H14NO"], "[M]+")
    assert mz.iloc[:, 0].tolist() == pytest.approx([104.10699] * 2, abs=1e-5)
