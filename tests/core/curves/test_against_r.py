"""The curve engines against R's mgcv and loess; make_expected.R writes the expected values."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from peakbridge.curves.loess import fit_loess
from peakbridge.curves.smoothers import PygamSmoother, SplineForm, SplineSmoother

EXPECTED = pd.read_csv(Path(__file__).with_name("expected.csv"))
POINTS = EXPECTED.dropna()
X, Y, WEIGHTS = (POINTS[name].to_numpy() for name in ("x", "y", "weight"))


def spline_for(column, smoother=SplineSmoother):
    errors, criterion, basis, order, penalty_order, size = column.split("_")
    penalty = "derivative" if basis == "bs" else "difference"
    form = SplineForm(int(order) + (basis == "ps"), penalty, int(penalty_order), errors, criterion)
    # A larger neighbour in the batch makes sure that padding changes nothing.
    return smoother(X, Y, [24, int(size)], form).curve(WEIGHTS, 1)


@pytest.mark.parametrize("column", [c for c in EXPECTED if c.startswith(("t_", "normal_"))])
def test_spline_equals_mgcv(column):
    fitted = spline_for(column)(EXPECTED["x"].to_numpy())

    np.testing.assert_allclose(fitted, EXPECTED[column], atol=2e-3)


def test_pygam_spline_equals_mgcv():
    column = "normal_GCV_ps_3_2_12"

    fitted = spline_for(column, PygamSmoother)(EXPECTED["x"].to_numpy())

    np.testing.assert_allclose(fitted, EXPECTED[column], atol=5e-3)


@pytest.mark.parametrize("column", [c for c in EXPECTED if c.startswith("loess_")])
def test_loess_equals_r(column):
    _, span, iterations = column.split("_")

    curve = fit_loess(X, Y, WEIGHTS, float(span), int(iterations))

    np.testing.assert_allclose(curve(EXPECTED["x"].to_numpy()), EXPECTED[column], atol=1e-4)
