"""Logarithms, z-scores and other values that are no abundances."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import read_table
from peakbridge.errors import TableError

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
AREAS = np.exp(RNG.normal(11, 1.8, (60, 1)) + RNG.normal(0, 0.4, (60, 12)))
CENTRED = AREAS - AREAS.mean(axis=1, keepdims=True)
MICROMOLAR = AREAS / np.median(AREAS)


def read(values, sheet=None, **options):
    frame = pd.DataFrame(values).add_prefix("s").assign(mz=100.5 + np.arange(len(values)), rt=5.0)
    return read_table(frame, {"rt_unit": "minutes", "samples": "^s"} | options, sample_sheet=sheet)


def codes_of(table):
    return [doubt.code for doubt in table.summary.doubts]


@pytest.mark.parametrize(
    ("values", "code"),
    [
        (np.log2(AREAS), "logged_values"),
        (np.log10(AREAS) * (RNG.random(AREAS.shape) > 0.4), "logged_values"),
        (np.log(3 * MICROMOLAR), "logged_values"),
        (CENTRED / CENTRED.std(axis=1, keepdims=True), "centred_values"),
        (CENTRED / CENTRED.std(axis=1, keepdims=True) ** 0.5, "centred_values"),
        ((AREAS - AREAS.mean(axis=0)) / AREAS.std(axis=0), "centred_values"),
        (AREAS[:, :1].repeat(12, axis=1), "constant_values"),
        (np.where(AREAS.max() == AREAS, 1e299, AREAS), "impossible_values"),
    ],
)
def test_what_is_no_abundance_is_named(values, code):
    table = read(values)
    assert codes_of(table) == [code]
    assert table.summary.doubts[0].message in table.summary.warnings
    np.testing.assert_array_equal(table.abundances, values)


@pytest.mark.parametrize(
    "values",
    [
        MICROMOLAR / MICROMOLAR.max() * 30,
        100 * AREAS / AREAS.sum(axis=0),
        AREAS / np.median(AREAS, axis=1, keepdims=True),
        AREAS - np.quantile(AREAS, 0.25, axis=1, keepdims=True),
        np.where(RNG.random(AREAS.shape) < 0.5, -1, MICROMOLAR / 10),
        RNG.poisson(8, AREAS.shape),
    ],
)
def test_small_and_negative_abundances_draw_no_doubt(values):
    assert codes_of(read(values)) == []


@pytest.mark.parametrize(("scale", "log"), [("log2", np.log2), ("log10", np.log10), ("ln", np.log)])
def test_a_logarithm_is_undone_and_a_zero_stays_undetected(scale, log):
    detected = np.quantile(AREAS, 0.1) < AREAS
    table = read(log(AREAS) * detected, scale=scale)
    np.testing.assert_allclose(table.abundances, AREAS * detected)
    assert codes_of(table) == []


def test_among_negative_logarithms_zero_is_a_value():
    assert read([[-1, 0, 2]], scale="log2").abundances.to_numpy().tolist() == [[0.5, 1, 4]]


def test_a_stated_scale_is_believed_unless_it_cannot_be():
    assert codes_of(read(np.log2(AREAS), scale="linear")) == []
    with pytest.raises(TableError, match="too high for such a logarithm"):
        read(AREAS, scale="log2")


def test_one_logged_batch_is_named():
    sheet = pd.DataFrame({"sample": [f"s{n}" for n in range(12)], "batch": [*"aaaabbbbcccc"]})
    values = np.where(sheet["batch"] == "b", np.log2(AREAS), AREAS)
    assert "batch(es) 'b' look like logarithms" in read(values, sheet).summary.doubts[0].message
