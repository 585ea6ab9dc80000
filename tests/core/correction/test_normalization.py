import numpy as np
import pytest

from peakbridge.analysis import analyze
from peakbridge.errors import ParameterError
from tests.support.drifting_runs import codes_of, drifting_run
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


def run_with_standards(count):
    """The first features are the standards, and the injections' volumes vary."""
    run = drifting_run(drift=0.1)
    run.values[:count] *= run.truth[:count, :1] / run.truth[:count]
    run.values *= np.random.default_rng(0).lognormal(0, 0.15, 93)
    return run, {"standards": list(range(1, count + 1))}


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("fault", [1 / 25, 3])
def test_one_bad_standard_spoils_no_sample(count, fault):
    run, way = run_with_standards(count)
    sound = run.corrected(normalize=way)
    run.values[1, 13] *= fault
    analysis = run.corrected(normalize=way)
    assert (sound.warnings, analysis.samples["flags"][13]) == ([], "odd_standard")
    factors = (one.samples["normalization_factor"] for one in (analysis, sound))
    np.testing.assert_allclose(*factors, rtol=0.1)


def test_a_sample_whose_standards_are_all_off_is_doubted_and_left():
    run, way = run_with_standards(1)
    run.values[0, 13] /= 25
    analysis = run.corrected(normalize=way)
    assert analysis.samples["normalization_factor"][13] == 1
    assert codes_of(analysis) == ["not_normalized"]


def test_a_standard_that_is_noisy_throughout_is_left_out():
    run, way = run_with_standards(2)
    run.values[1] *= np.random.default_rng(1).lognormal(0, 0.8, 93)
    analysis = run.corrected(normalize=way)
    assert "left out: row 2" in analysis.warnings[0]
    assert run.error(analysis) < 0.075


@pytest.mark.parametrize("column", ["dilution_factor", "DF"])
def test_a_dilution_factor_is_multiplied_by(column):
    factors = np.where(np.arange(93) % 10 == 3, 2, 1)
    run = drifting_run(**{column: factors})
    run.values[:, run.is_study] /= factors[run.is_study]
    multiplied = run.corrected(normalize={"column": column, "multiply": True})
    assert (codes_of(multiplied), run.error(multiplied) < 0.055) == ([], True)
    divided = run.corrected(normalize={"column": column})
    assert "normalized_backwards" in codes_of(divided)
