"""Names that agree, and names that are only keys."""

import numpy as np
import pytest

from peakbridge.tables.compound_names import comparable_names, looks_generated
from tests.core.tables.reading import read


def texts(*values):
    return np.array(values, dtype=object)


def test_only_a_wholly_bracketed_name_is_a_guess():
    names = texts(
        "Creatine ", "(Creatine)", "[M+H]+", "[M+H]", "{a; b}", "(+)-x (y)", "(a (b))", ""
    )
    expected = ["creatine", "", "[m+h]+", "", "", "(+)-x (y)", "", ""]
    assert comparable_names(names, ["(", "[", "{"]).tolist() == expected
    assert comparable_names(texts("(A)", "[A]"), ["square"]).tolist() == ["(a)", ""]
    assert comparable_names(texts(), ["("]).tolist() == []


def test_both_spellings_of_an_accent_agree():
    assert len(set(comparable_names(texts("Cr\u00e9atine", "Cre\u0301atine"), []))) == 1


@pytest.mark.parametrize(
    "key",
    [
        *("1", "FT001", "F12", "feature_7", "M374T316", "M150.8867T34_2", "353.0495@16.21"),
        *("P20#1", "Unknown", "unknown_12", "11.14_546.3562m/z", "75.1_8.99", "12/180.06mz/1.2min"),
    ],
)
def test_generated_keys_are_recognised(key):
    assert looks_generated(texts(key))[0]


@pytest.mark.parametrize(
    "name",
    [
        "",
        "Creatine",
        "C00031",
        "HMDB0000122",
        "PC 34:1",
        "PC_34_1",
        "16:0/18:1",
        "T4",
        "Q10",
        "C16",
    ],
)
def test_compound_names_are_not(name):
    assert not looks_generated(texts(name))[0]


def test_a_plain_id_column_stays_the_id_and_serves_as_key_when_generated():
    generated = read("id,mz,rt,a\nFT1,100,1,5\nFT2,200,1,5\n")
    assert generated.features.id.tolist() == generated.features.key.tolist() == ["FT1", "FT2"]
    named = read("id,mz,rt,a\nFT1,100,1,5\nserine,200,1,5\n")
    assert (named.summary.columns.key, named.features.id.tolist()) == (None, ["FT1", "serine"])


def test_a_name_column_of_keys_is_no_identity_unless_the_user_says_so():
    text = "name,mz,rt,a\nM100T60,100,1,5\n"
    columns = read(text).summary.columns
    assert (columns.key, columns.id) == ("name", None)
    assert read(text, id="name").features.id.tolist() == ["M100T60"]
