"""Tables that hold both polarities."""

import pytest

from peakbridge import TableError, split_polarities
from tests.core.tables.reading import read, warnings_of


def table_with(column, cells, **options):
    rows = [f"{cell},{100.001 + n},5,7\n" for n, cell in enumerate(cells)]
    return read(f"{column},mz,rt,s1\n" + "".join(rows), **options)


def warnings_with(column, cells):
    return warnings_of(table_with(column, cells))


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


@pytest.mark.parametrize(
    ("column", "cells", "polarity"),
    [
        ("Ion mode", ["Negative"] * 3, "negative"),
        ("polarity", ["-"] * 3, "negative"),
        ("adduct", ["[M+H]+", "[M+Na]+", "", "[M+H]+"], "positive"),
        ("adduct", ["[M-H]-"] * 99 + ["[M+H]+"], "negative"),
        ("adduct", ["[M-H]-"] * 9 + ["[M+H]+"] * 3, None),
        ("adduct", ["[M-H]-"] + [""] * 50, None),
        ("adduct", ["-"] * 3, None),
    ],
)
def test_the_polarity_is_known_only_where_the_table_shows_it(column, cells, polarity):
    assert table_with(column, cells).summary.polarity == polarity


def test_the_option_states_the_polarity():
    assert table_with("adduct", ["[M+H]+"] * 3, polarity="neg").summary.polarity == "negative"


@pytest.mark.parametrize(("second", "polarity"), [("negative", "negative"), ("positive", None)])
def test_mztab_states_the_polarity_of_its_runs(second, polarity):
    table = read(
        "MTD\tmzTab-version\t2.0.0-M\n"
        "MTD\tms_run[1]-scan_polarity[1]\t[MS, MS:1000129, negative scan, ]\n"
        f"MTD\tms_run[2]-scan_polarity[1]\t[MS, , {second} scan, ]\n"
        "SFH\tSMF_ID\texp_mass_to_charge\tretention_time_in_seconds\tabundance_assay[1]\n"
        "SMF\t1\t100.1\t300\t5\n"
    )
    assert table.summary.polarity == polarity


MIXED = "Ion mode,mz,rt,a\npos,100.1,1,5\nneg,200.1,2,6\npos,300.1,3,7\n"


@pytest.mark.parametrize(
    "text",
    [MIXED, MIXED.replace("Ion mode", "adduct").replace("pos", "M+Na").replace("neg", "M+Cl")],
)
def test_a_table_of_both_polarities_is_split(text):
    parts = split_polarities(read(text))
    assert {name: part.abundances["a"].to_dict() for name, part in parts.items()} == {
        "positive": {1: 5, 3: 7},
        "negative": {2: 6},
    }
    positive = parts["positive"]
    assert (positive.summary.polarity, positive.summary.warnings) == ("positive", [])
    assert positive.features.q.tolist() == [0.25, 0.75]
    assert split_polarities(positive) == {"positive": positive}


def test_the_option_keeps_one_of_both_polarities():
    table = read(MIXED, polarity="negative")
    assert (table.features.row.tolist(), set(table.removed["reason"])) == ([2], {"polarity"})
    assert table.summary.warnings == []


def test_a_few_annotations_of_both_polarities_drop_no_row():
    table = table_with("adduct", ["[M+H]+", "[M-H]-", "", "", ""], polarity="positive")
    assert len(table.features) == 5


def test_a_row_of_neither_polarity_is_not_lost_in_a_split():
    with pytest.raises(TableError, match="row 11"):
        split_polarities(table_with("polarity", ["+", "-"] * 5 + [""]))
