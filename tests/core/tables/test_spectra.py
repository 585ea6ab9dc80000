"""MS/MS spectra in a table's column, or in a file beside it."""

import gzip
from itertools import pairwise

import numpy as np
import pytest

from peakbridge import TableError, read_table
from tests.core.tables.reading import file_of, read, warnings_of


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


TABLE = "row ID,row m/z,row retention time,a Peak area\n7,100.05,1,5\n9,200.1,2,5\n12,300.2,3,5\n"
MGF = """BEGIN IONS
FEATURE_ID=12
PEPMASS=300.2
CHARGE=-1?
MSLEVEL=1
300.2 9000
END IONS

BEGIN IONS
FEATURE_ID=12
PEPMASS=300.2 77
SCANS=1
90.5 10
60.25 3.0E0
END IONS

BEGIN IONS
FEATURE_ID=12
PEPMASS=300.2
70 2
END IONS
BEGIN IONS
FEATURE_ID=7
PEPMASS=100.05
55 1
END IONS
"""
MSP = """NAME: Unknown
PRECURSORMZ: 300.2
Comment: |PEAKID=12|ISOTOPE=M+0
Num Peaks: 2
90.5\t10\t"C7H6 12 34"
60.25\t3

NAME: Unknown
PRECURSORMZ: 200.1
Comment: |PEAKID=9|ISOTOPE=M+0
Num Peaks: 0

NAME: Unknown
PRECURSORMZ: 100.05
Comment: |PEAKID=7|ISOTOPE=M+0
Num Peaks: 1
55 1;
"""


def read_with(spectra, **arguments):
    return read_table(file_of(TABLE), spectra=file_of(spectra), **arguments)


@pytest.mark.parametrize(
    "content",
    [
        MGF,
        MGF.replace("SCANS=1\n", "").replace("FEATURE_ID", "SCANS").replace("\n", "\r\n"),
        gzip.compress(MGF.encode()),
        MSP,
        MSP.encode("utf-16"),
    ],
    ids=["mzmine", "gnps", "gzip", "msp", "utf-16"],
)
def test_spectra_from_a_file_are_joined_by_key(content):
    table = read_with(content)
    assert as_lists(table.spectra) == [[(55, 1)], [], [(60.25, 3), (90.5, 10)]]
    assert (table.summary.spectrum_count, table.summary.warnings) == (2, [])


def test_a_spectrum_of_another_mz_is_left_out():
    table = read_with(MGF.replace("100.05", "150"))
    assert table.spectra.sizes.tolist() == [0, 0, 2]
    assert "1 of the 3 spectra" in table.summary.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MGF.replace("300.2", "400"), "do not fit"),
        (MGF.removesuffix("END IONS\n"), "Spectrum 4"),
        (MGF.replace("70 2", "70 x"), "Spectrum 3"),
        (MSP.replace("60.25\t3", ""), "Spectrum 1"),
        (TABLE, "neither MGF nor MSP"),
    ],
)
def test_a_wrong_or_damaged_file_of_spectra_is_refused(content, cause):
    with pytest.raises(TableError, match=f"In the spectra file: .*{cause}"):
        read_with(content)
