"""Tables that hold both polarities."""

import pytest

from tests.core.tables.reading import read, warnings_of


def warnings_with(column, cells):
    rows = [f"{cell},{100.001 + n},5,7\n" for n, cell in enumerate(cells)]
    return warnings_of(read(f"{column},mz,rt,s1\n" + "".join(rows)))


@pytest.mark.parametrize(
    ("column", "positive", "negative"),
    [
        ("polarity", "pos", "neg"),
        ("Ion mode", "Positive", "Negative"),
        ("polarity", "+", "-"),
        ("adduct", "[M+H-H2O]+", "[M+Cl]-"),
        ("adduct", "[M+2H]+2", "[M-H]-1"),
        ("adduct", "M+H", "M-H"),
        ("feature", "POS_1", "2_neg"),
    ],
)
def test_both_polarities_are_reported(column, positive, negative):
    (warning,) = warnings_with(column, [positive, positive, negative])
    assert "2 positive and 1 negative" in warning


@pytest.mark.parametrize(
    "adducts",
    [["[M+H]+", "[M-H2O+H]+", "M-H2O+H", "", "-"], ["[M+H]+"] * 99 + ["[M-H]-"]],
)
def test_losses_blanks_and_strays_are_no_second_polarity(adducts):
    assert warnings_with("adduct", adducts) == []
