import numpy as np
import pytest
from scipy.interpolate import BSpline

from peakbridge.curves.band import ErrorBand
from peakbridge.curves.basis import SplineBasis
from peakbridge.curves.loess import fit_loess
from peakbridge.curves.smoothers import LoessSmoother, SplineForm, SplineSmoother

SMOOTHERS = {
    "t": lambda x, y: SplineSmoother(x, y, [8, 12], SplineForm()),
    "normal": lambda x, y: SplineSmoother(x, y, [8, 12], SplineForm(errors="normal")),
    "loess": lambda x, y: LoessSmoother(x, y, [0.2, 0.3], 4),
}


def noisy_wave(count=150):
    rng = np.random.default_rng(3)
    x = rng.uniform(0, 10, count)
    return x, np.sin(x / 2) + 0.05 * rng.standard_t(4, count)


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
def test_basis_equals_scipy(degree):
    basis = SplineBasis(2.0, 9.0, 11, degree)
    coefficients = np.random.default_rng(0).normal(size=11)
    knots = 2 + basis.step * np.arange(-degree, 12)
    x = np.linspace(2, 9, 50)

    np.testing.assert_allclose(
        basis.curve(coefficients, x), BSpline(knots, coefficients, degree)(x), atol=1e-12
    )


def test_penalty_integrates_the_squared_second_derivative():
    basis = SplineBasis(0.0, 2.0, 7, 3)
    x = np.linspace(0, 2, 30)
    design = np.transpose([basis.curve(unit, x) for unit in np.eye(7)])
    cubic = np.linalg.lstsq(design, x**3)[0]

    # The integral of (6x)^2 from 0 to 2.
    assert cubic @ basis.derivative_penalty(2) @ cubic == pytest.approx(96)


@pytest.mark.parametrize("kind", SMOOTHERS)
def test_a_line_without_noise_is_reproduced_and_continued(kind):
    x = np.linspace(1, 9, 40)

    curve = SMOOTHERS[kind](x, 2 * x + 1).curve(np.ones(40), 1)

    np.testing.assert_allclose(curve(np.array([-3.0, 4.2, 15.0])), [-5, 9.4, 31], atol=1e-5)


@pytest.mark.parametrize("kind", SMOOTHERS)
def test_a_curve_survives_json(kind):
    x, y = noisy_wave()
    curve = SMOOTHERS[kind](x, y).curve(np.ones(len(x)), 0)

    restored = type(curve).model_validate_json(curve.model_dump_json())

    np.testing.assert_array_equal(restored(x), curve(x))
    assert len(restored(np.empty(0))) == 0


@pytest.mark.parametrize("kind", ["t", "normal"])
def test_batched_folds_equal_separate_fits(kind):
    x, y = noisy_wave()
    folds = np.arange(len(x)) % 3 == np.arange(3)[:, None]

    batched = SMOOTHERS[kind](x, y).held_out(np.ones(len(x)), folds)

    separate = [SMOOTHERS[kind](x, y).fitted(1.0 * ~fold) for fold in folds]
    np.testing.assert_allclose(batched, separate, atol=2e-3)


def test_scaled_t_follows_a_slight_bend_despite_gross_outliers():
    rng = np.random.default_rng(1)
    x = np.linspace(0, 15, 160)
    truth = x + 0.04 * np.sin(x)
    y = truth + rng.normal(0, 0.004, len(x))
    y[5::20] += rng.choice([-3, 3], 8)

    fitted = SplineSmoother(x, y, [20], SplineForm()).fitted(np.ones(len(x)))

    assert np.abs(fitted - truth).max() < 0.008


def test_loess_is_defined_where_all_neighbours_lack_weight():
    x = np.arange(40.0)
    weights = 1.0 * (np.abs(x - 20) > 8)

    assert fit_loess(x, 3 * x, weights, 0.2, 3)(np.array([20.0])) == pytest.approx(60)


def test_band_holds_95_percent_of_new_errors_where_they_are_small_and_where_large():
    rng = np.random.default_rng(0)
    x, new_x = rng.uniform(0, 10, (2, 8000))
    errors, new_errors = rng.standard_t(4, (2, 8000)) * (0.1 + np.array([x, new_x]) / 10)

    band = ErrorBand.from_errors(x, errors, floor=1e-4, growth=0.5)

    held = np.abs(new_errors) <= band(new_x)
    assert held[new_x < 3].mean() == pytest.approx(0.95, abs=0.02)
    assert held[new_x > 7].mean() == pytest.approx(0.95, abs=0.02)


def test_band_widens_beyond_its_points():
    band = ErrorBand(x=[1, 3], half_width=[0.1, 0.3], growth=0.5)

    np.testing.assert_allclose(band(np.array([0.0, 2.0, 5.0])), [0.6, 0.2, 1.3])
