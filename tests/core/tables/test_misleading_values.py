"""Fill values, second blocks of columns, lookalike headers and the polarity in names."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import read_table
from tests.core.tables.reading import file_of, read, warnings_of
from tests.support.reference_data import reference_path

pytestmark = pytest.mark.filterwarnings("error")
NAMES = [f"liver{n}" for n in range(8)]


def abundances(seed=0):
    rng = np.random.default_rng(seed)
    return rng.lognormal(11, 1.5, (60, 1)) * rng.lognormal(0, 0.5, (60, len(NAMES)))


def table_of(blocks, name="table", **options):
    columns = {"mz": 100.0013 + np.arange(60), "rt [min]": 5.0}
    for pattern, values in blocks.items():
        columns |= {pattern.format(one): own for one, own in zip(NAMES, values.T, strict=True)}
    return read_table(pd.DataFrame(columns), options, name=name)


def noisy(values, factor=1):
    return factor * values * np.random.default_rng(1).lognormal(0, 0.1, values.shape)


@pytest.mark.parametrize("share", [0.02, 0.5])
@pytest.mark.parametrize("fill", [1, 0.001, -1, -999])
def test_a_fill_value_is_missing(fill, share):
    gaps = np.random.default_rng(2).random((60, 8)) < share
    blocks = {"{}": np.where(gaps, fill, abundances())}
    table = table_of(blocks)
    np.testing.assert_array_equal(table.abundances.isna(), gaps)
    assert f"are {fill:g}, which was taken for a fill value" in table.summary.warnings[0]
    assert table_of(blocks, fill_value="none").abundances.notna().all(axis=None)


@pytest.mark.parametrize("fraction", [1 / 2, 1 / 5, 1 / 10])
def test_a_fraction_of_each_features_lowest_value_is_missing(fraction):
    values = abundances()
    gaps = (values < np.median(values, axis=1, keepdims=True)) & (np.arange(60) % 2 == 0)[:, None]
    lowest = np.where(gaps, np.inf, values).min(axis=1, keepdims=True)
    table = table_of({"{}": np.where(gaps, fraction * lowest, values).round(1)})
    np.testing.assert_array_equal(table.abundances.isna(), gaps)


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(0).geometric(0.1, (60, 8)),
        abundances() / abundances()[:, :1],
        abundances() / np.sort(abundances(), axis=1)[:, 4:5],
        np.minimum(abundances(), 200_000),
        np.log2(abundances()).round(1),
    ],
    ids=["counts", "by a sample", "by the median", "saturated", "rounded"],
)
def test_other_frequent_values_are_kept(values):
    assert table_of({"{}": values}).abundances.notna().all(axis=None)


def test_a_fill_value_can_be_named():
    text = "mz,rt,a,b\n100,1,7,500\n"
    assert read(text, fill_value=7).abundances.isna().to_numpy().tolist() == [[True, False]]
    assert "No abundance is 8" in warnings_of(read(text, fill_value=8))[0]


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("kept", "other", "values"),
    [
        ("{}.mzML", "{}.mzML__XYZ", abundances(1)),
        ("{} [Area]", "{} [Peak Rating]", abundances(1)),
        ("{}", "{} (norm)", abundances(1)),
        ("{}", "Bewertung {}", np.random.default_rng(0).uniform(0, 10, (60, 8))),
        ("{}", "{}_pqn", abundances() * np.linspace(0.8, 1.2, 8)),
        ("{}", "apex.{}", noisy(abundances(), 0.1)),
    ],
)
def test_a_second_block_is_left_out(kept, other, values, first):
    blocks = [(kept, abundances()), (other, values)]
    table = table_of(dict(blocks if first else blocks[::-1]))
    assert table.sample_names == [kept.format(name) for name in NAMES]
    (warning,) = table.summary.warnings
    assert repr(other.format("liver0")) in warning


@pytest.mark.parametrize(
    ("one", "other", "values"),
    [
        ("{}_before", "{}_after", abundances(1) * 5),
        ("{}", "{}_again", noisy(abundances())),
        ("{}_A.mzML", "{}_B.mzML", noisy(abundances(), 2)),
        ("day1_{}", "day2_{}", noisy(abundances(), 3)),
        ("WT_{}.raw", "KO_{}.raw", abundances(1)),
        ("{}_raw", "{}_cooked", abundances(1)),
        ("{}", "blank_{}", abundances(1) / 1e4),
    ],
)
def test_paired_samples_are_no_second_block(one, other, values):
    assert len(table_of({one: abundances(), other: values}).sample_names) == 16


@pytest.mark.parametrize("other", ["?RT [min]", "\u2206RT [min]", "%RT", "RT+", "\u00b1 RT"])
@pytest.mark.parametrize("exact", ["RT", "RT [min]", "Retention time"])
def test_an_exact_header_beats_one_that_lost_a_sign(other, exact):
    assert read(f"mz,{other},{exact},a\n100.1,0.02,4.62,500\n").features.rt.tolist() == [4.62]


def test_a_header_with_a_stray_sign_serves_if_there_is_no_other():
    assert read("?mz,#rt,a\n100.1,4.62,500\n").features.mz.tolist() == [100.1]


@pytest.mark.parametrize(
    ("file", "pattern", "polarity"),
    [
        ("b1_neg", "{}_neg", "negative"),
        ("plasmaHILICpos", "{}", "positive"),
        ("table", "NEG-{}", "negative"),
        ("b1_pos", "{}_neg", None),
        ("pos_and_neg", "{}", None),
        ("covid_positive", "{}", None),
        ("compost", "{}_pos3", None),
    ],
)
def test_names_give_the_polarity_where_they_agree(file, pattern, polarity):
    assert table_of({pattern: abundances()}, file).summary.polarity == polarity


def test_the_option_and_the_adducts_beat_the_names():
    assert table_of({"{}": abundances()}, "pos", polarity="-").summary.polarity == "negative"
    text = "mz,rt,adduct,a_pos\n" + "100,1,[M-H]-,5\n" * 3
    assert read(text).summary.polarity == "negative"


METABOSCAPE = """SHARED_NAME,FEATURE_ID,RT,PEPMASS,NAME_METABOSCAPE,MOLECULAR_FORMULA,ADDUCT,\
MaxIntensity,A,B
1,4,90,{},serine,{},ION=[M+H]+,900,700,900
2,9,600,{},,,ION=[M+Na]+,20,10,20
"""


@pytest.mark.parametrize(
    ("cells", "options", "warned"),
    [
        ((105.0430, "C3H7NO3", 200), {}, False),
        ((105.0430, "", 200), {}, True),
        ((106.0503, "C3H7NO3", 222.9892), {}, False),
        ((106.0503, "", 222.9892), {"mz": "PEPMASS"}, False),
    ],
)
def test_metaboscapes_pepmass_gives_the_measured_mz(cells, options, warned):
    table = read(METABOSCAPE.format(*cells), **options)
    assert table.features.mz == pytest.approx([106.0503, 222.9892], abs=1e-4)
    assert table.features.adduct.tolist() == ["[M+H]+", "[M+Na]+"]
    assert (table.sample_names, bool(table.summary.warnings)) == (["A", "B"], warned)


@pytest.mark.parametrize(
    "peaks",
    [
        "70.5:10 76:35 80:7",
        "70.5 10; 76 35;\n80 7;",
        "(70.5 10) (76 35)\n(80 7)",
        "70.5 10 76 35 80 7",
        "70.5,10 76,35 80,7",
        '70.5\t10\t"C4; 1 2"\n76\t35\tb2/0.1 3\n80\t7\t0.2\t1',
        "70,5 10\n76,0 35\n\n80,0 7",
    ],
)
def test_the_dialects_of_msp_are_joined_by_their_comment(peaks):
    msp = (
        f"Name: x\nNum Peaks: 0\n\nName: Unknown (1_100m/z)\nComment: k 1\nNum peaks: 3\n{peaks}\n"
    )
    spectra = read_table(file_of("key,mz,rt,a\nk 1,100,1,5\n"), spectra=file_of(msp)).spectra
    assert spectra.mz.tolist() == [70.5, 76, 80]
    assert spectra.intensity / spectra.intensity[0] == pytest.approx([1, 3.5, 0.7], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("mz,rt,S1\n" + "100.5,1,500\n" * 9 + "200.5,,500\n" * 6, "many_rows_skipped"),
        ("mz,rt,S1\n1.5,100,500\n", "unusual_mz"),
        ("mz,rt,S1,S2,note,S3\n100.5,1,500,600,x,700\n", "samples_guessed"),
        ("mz,rt,who,signal\n" + "100.5,1,a,500\n200.5,2,b,600\n" * 10, "rows_not_features"),
    ],
)
def test_a_reading_that_is_probably_wrong_is_a_doubt(text, code):
    summary = read(text).summary
    (doubt,) = summary.doubts
    assert (doubt.code, summary.warnings.count(doubt.message)) == (code, 1)


def test_the_reference_files_that_went_wrong():
    def table(name, **beside):
        return read_table(reference_path(f"faults/{name}"), **beside)

    assert table("files/metaboscape_gnps.csv").features.mz[0] == pytest.approx(195.0877, abs=1e-4)
    spectra = reference_path("faults/files/progenesis.msp")
    assert table("files/progenesis.csv", spectra=spectra).summary.spectrum_count == 2
    tasq = table("files/tasq_lost_delta.csv")
    assert (tasq.summary.format, len(tasq.features), tasq.features.rt[0]) == ("tasq", 3, 4.62)
    assert len(table("studies/second-block/table.csv").sample_names) == 7
    assert table("studies/fill-value/table.csv").abundances.min(axis=None) > 1
