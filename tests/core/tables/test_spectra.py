"""MS/MS spectra in a table's column."""

from itertools import pairwise

import numpy as np
import pytest

from tests.core.tables.reading import read, warnings_of


def table_with(cells, column="MS/MS spectrum", **options):
    rows = [f"{100.001 + n}\t{1 + n}\t7\t{cell}\n" for n, cell in enumerate(cells)]
    return read(f"mz\trt\ts1\t{column}\n" + "".join(rows), **options)


def as_lists(spectra):
    pairs = list(zip(spectra.mz.tolist(), spectra.intensity.tolist(), strict=True))
    return [pairs[start:stop] for start, stop in pairwise(spectra.start)]


@pytest.mark.parametrize(
    "cell", ["90.5:10 60.25:3 70:0", "90.5 10;60.25 3;", "90,5:1E1  60,25:3 ", "90.5:10;60.25:3"]
)
def test_fragments_ascend_and_a_feature_may_have_none(cell):
    table = table_with(["", cell, "null", "55:1"])
    assert as_lists(table.spectra) == [[], [(60.25, 3), (90.5, 10)], [], [(55, 1)]]
    assert (table.summary.spectrum_count, table.summary.columns.spectrum) == (2, "MS/MS spectrum")
    assert (table.sample_names, warnings_of(table)) == (["s1"], [])


def test_spectra_follow_the_features():
    spectra = table_with(["51:1", "52:2 53:3", "", "54:4"], rt_min=2).spectra
    assert len(spectra) == 3
    assert as_lists(spectra.take(np.array([2, 1, 0]))) == [[(54, 4)], [], [(52, 2), (53, 3)]]


def test_a_damaged_cell_is_reported():
    table = table_with(["51:1", "52:2 53"])
    assert as_lists(table.spectra) == [[(51, 1)], []]
    assert "row 2" in warnings_of(table)[0]


@pytest.mark.parametrize("cells", [["", ""], ["True", "False"]])
def test_a_column_without_pairs_gives_no_spectra(cells):
    table = table_with(cells, "MS2")
    assert (table.spectra, table.summary.columns.spectrum) == (None, None)
