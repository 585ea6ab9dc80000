import numpy as np
import pytest

from peakbridge.analysis import analyze
from peakbridge.errors import ParameterError
from tests.support.drifting_runs import drifting_run
from tests.support.small_tables import table_of

pytestmark = pytest.mark.filterwarnings("error")

VALUES = [[1, 2, 8, 1], [2, 4, 16, 1], [3, 12, 6, 0]]
NAMES = ["a", "b", "c", "blank"]


def normalized(way, **sheet):
    return analyze(table_of(VALUES, NAMES, **sheet), {"operation": "correction", "normalize": way})


@pytest.mark.parametrize(
    ("way", "factors"),
    [
        ("total", [1 / 3, 1, 5 / 3]),
        ("median", [0.5, 1, 2]),
        ("pqn", [0.5, 1, 4]),
        ({"standards": [3]}, [0.5, 2, 1]),
        ({"standards": [1, 3]}, [2**-1.5, 1, 2**0.5]),
        ({"column": "Weight"}, [1, 0.25, 1.5]),
    ],
)
def test_each_way_divides_by_its_factor_and_leaves_blanks(way, factors):
    analysis = normalized(way, type=["sample"] * 3 + ["blank"], weight=["2", "0,5", "3", "9"])
    np.testing.assert_allclose(analysis.samples["normalization_factor"], [*factors, 1])
    np.testing.assert_allclose(analysis.table.abundances, VALUES / np.array([*factors, 1]))


@pytest.mark.parametrize("way", ["pqn", {"column": "creatinine"}, {"standards": [1, 2, 3]}])
def test_samples_of_unequal_concentration_become_comparable(way):
    run = drifting_run(features=300)
    concentration = np.where(run.is_study, np.random.default_rng(0).lognormal(0, 0.6, 93), 1)
    run.values[:3] *= run.truth[:3, :1] / run.truth[:3]
    run.values *= concentration
    run.sheet["creatinine"] = np.where(run.is_study, concentration, np.nan)
    plain = run.corrected()
    assert run.error(run.corrected(normalize=way)) < 0.065 < 0.4 < run.error(plain)
    assert "set `normalize`" in plain.warnings[0]


def test_a_sample_without_its_figure_is_kept_and_doubted():
    analysis = normalized({"column": "weight"}, weight=["2", "", "4", ""])
    assert analysis.samples["flags"].tolist() == ["", "not_normalized", "", ""]
    assert analysis.table.abundances["b"].tolist() == [2, 4, 12]
    assert "not_normalized" in [reason.code for reason in analysis.quality.reasons]


@pytest.mark.parametrize(
    ("way", "cause"),
    [
        ("weight", '{"column": '),
        ({"column": "mass"}, "further columns are: weight"),
        ({"column": "weight"}, "without their unit"),
        ({"standards": ["d3-leucine"]}, "names no feature"),
        ({"standards": []}, "at least 1"),
    ],
)
def test_a_way_that_cannot_work_is_refused(way, cause):
    with pytest.raises(ParameterError, match=cause):
        normalized(way, weight="2 mg")
