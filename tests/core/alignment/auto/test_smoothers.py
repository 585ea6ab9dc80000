import numpy as np
import pytest
from scipy.stats import t

from peakbridge.alignment.auto.difference import t_density
from peakbridge.alignment.auto.smoothers import Additive, Binned


def test_an_additive_fit_finds_the_real_effect_and_drops_the_idle_one():
    random = np.random.default_rng(0)
    covariates = {"real": random.random(3000), "idle": random.random(3000)}
    observed = np.sin(6 * covariates["real"]) + random.normal(0, 0.3, 3000)
    binned = {name: Binned.of(values) for name, values in covariates.items()}
    model = Additive.over(0.0, binned, {"real": 25, "idle": 25})
    precision = np.full(3000, 1 / 0.3**2)
    for _ in range(8):
        model.step(precision * (observed - model.value), precision)
    grid = np.linspace(0.05, 0.95, 19)
    assert model({"real": grid}) == pytest.approx(np.sin(6 * grid), abs=0.08)
    assert np.ptp(model.terms["idle"].heights) < 0.04


@pytest.mark.parametrize("tail", [2, 2.2, 3, 4])
def test_the_t_density_is_scipys(tail):
    residual = np.r_[0, np.geomspace(1e-3, 1e6, 30)]
    assert t_density(-residual, 0.3, tail) == pytest.approx(
        t.pdf(residual, tail, scale=0.3), abs=0, rel=1e-9
    )
