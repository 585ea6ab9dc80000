import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from peakbridge.errors import ParameterError, PeakbridgeError
from peakbridge.quality import fit_linear_models

pytestmark = pytest.mark.filterwarnings("error")

ORDER = np.arange(1.0, 37)
SAMPLES = pd.DataFrame(
    {"x": ORDER, "g": list("abc") * 12, "h": list("uuuvvv") * 6, "k": ORDER // 19}
)


def noisy(features, seed=0):
    rng = np.random.default_rng(seed)
    values = 10 + 0.1 * ORDER + rng.normal(0, 0.3, (features, len(ORDER)))
    return np.where(rng.random(values.shape) < 0.08, np.nan, values)


def test_least_squares_agrees_with_statsmodels_on_every_pattern_of_gaps():
    values = noisy(25)
    far = SAMPLES.assign(x=ORDER + 1000)
    models = fit_linear_models("y ~ x + I(x^2) + g", values, far, min_values=10)
    design = np.column_stack([ORDER**0, far.x, far.x**2, far.g == "b", far.g == "c"])
    for at, row in enumerate(values):
        reference = sm.OLS(row, design, missing="drop").fit(method="qr")
        np.testing.assert_allclose(models.coefficients.iloc[at], reference.params, rtol=1e-6)
        assert models.scale[at] == pytest.approx(np.sqrt(reference.scale))


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("y ~ 0 + g + h", "ga|gb|gc|hv"),
        ("y ~ x:g", "(Intercept)|x:ga|x:gb|x:gc"),
        ("y ~ g:x + x", "(Intercept)|x|gb:x|gc:x"),
        ("y ~ g * h - 1", "ga|gb|gc|hv|gb:hv|gc:hv"),
        ("y ~ h + h:g", "(Intercept)|hv|hu:gb|hv:gb|hu:gc|hv:gc"),
        ("y ~ (x + h + k)^2 - x:k", "(Intercept)|x|hv|k|x:hv|hv:k"),
        ("y~factor(k)+I(-x*2+1/x)", "(Intercept)|factor(k)1|I(-x * 2 + 1/x)"),
    ],
)
def test_coefficients_are_named_and_ordered_as_in_r(formula, names):
    assert "|".join(fit_linear_models(formula, noisy(1), SAMPLES).coefficients) == names


def test_arithmetic_has_the_usual_precedence():
    values = 3 * (-(ORDER**2) / 4 - 2 * np.log(ORDER + 1))
    models = fit_linear_models("y ~ 0 + I(-x^2/4 - 2*log(x + 1))", values, SAMPLES)
    assert models.coefficients.iloc[0, 0] == pytest.approx(3)


@pytest.mark.parametrize(
    "formula",
    [
        *("", "y ~", "x ~ y", "y ~ 0", "y ~ x +", "y ~ x x", "y ~ .", "y ~ log(g)", "y ~ I(x"),
        *("y ~ __import__('os')", "y ~ x.mean()", "y ~ I(x[0])", "y ~ I(x**2)"),
        "y ~ " + "(" * 5000 + "x" + ")" * 5000,
        "y ~ " + "*".join(f"I(x^{n})" for n in range(9)),
        "y ~ factor(x) * g * h * factor(k) * log(x)",
    ],
    ids=lambda formula: formula[:30],
)
def test_what_the_grammar_lacks_is_refused(formula):
    with pytest.raises(PeakbridgeError):
        fit_linear_models(formula, noisy(1), SAMPLES)


def test_a_column_named_like_a_level_is_refused():
    with pytest.raises(ParameterError, match="called 'gb'"):
        fit_linear_models("y ~ g + gb", noisy(1), SAMPLES.assign(gb=ORDER))


def test_a_category_without_values_gets_no_coefficient_and_no_prediction():
    values = noisy(2)
    values[1, SAMPLES.g == "a"] = np.nan
    models = fit_linear_models("y ~ g", values, SAMPLES, min_values=5)
    assert models.coefficients.notna().to_numpy().tolist() == [[1, 1, 1], [1, 0, 1]]
    assert models.coefficients.iloc[1, 0] == pytest.approx(np.nanmean(values[1, SAMPLES.g == "b"]))
    with pytest.raises(ParameterError, match="position 1 saw no sample with g 'a'"):
        models.adjust(values, SAMPLES)


def test_a_robust_fit_ignores_a_third_of_wild_values():
    values = noisy(20)
    values[:, ::3] += 30
    slopes = fit_linear_models("y ~ x", values, SAMPLES, method="robust").coefficients["x"]
    np.testing.assert_allclose(slopes, 0.1, atol=0.03)


def test_a_robust_fit_depends_on_no_other_feature():
    values = noisy(6)
    together, alone = (
        fit_linear_models("y ~ x + h", rows, SAMPLES, method="robust")
        for rows in (values, values[4])
    )
    np.testing.assert_allclose(together.coefficients.iloc[4], alone.coefficients.iloc[0], rtol=1e-9)


@pytest.mark.parametrize("method", ["least_squares", "robust"])
def test_exact_constant_and_empty_features(method):
    values = np.array(
        [2 * ORDER, 0 * ORDER, 5 + 0 * ORDER, np.nan * ORDER, np.where(ORDER < 3, ORDER, np.nan)]
    )
    models = fit_linear_models("y ~ x + I(2*x)", values, SAMPLES, method=method, min_values=2)
    np.testing.assert_allclose(models.coefficients["x"], [2, 0, 0, np.nan, 1], atol=1e-9)
    np.testing.assert_allclose(models.scale, [0, 0, 0, np.nan, np.nan], atol=1e-9)


def test_a_quick_robust_fit_nearly_always_equals_the_thorough_one():
    rng, samples = np.random.default_rng(0), {"order": np.arange(10)}
    values = rng.normal(12, 0.05, (200, 10)) - 2 * (rng.random((200, 10)) < 0.1)
    quick, thorough = (
        fit_linear_models("y ~ order", values, samples, method="robust", quick=q).predict(samples)
        for q in (True, False)
    )
    assert (np.abs(quick - thorough).max(axis=1) < 0.001).mean() > 0.97
