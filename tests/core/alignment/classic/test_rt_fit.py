import numpy as np
import pytest

from peakbridge.alignment.classic import fit_rt_model, group_features, rt_fit, select_anchors
from peakbridge.alignment.params.classic import FitParams
from peakbridge.errors import AlignmentError, LimitError, ParameterError
from tests.core.alignment.classic.handmade import features

STRAY = 20


def line_anchors(count=60, stray=0.0, **params):
    """Y = 2 X + 1, give or take 0.01, but for one named anchor."""
    index = np.arange(count)
    rt = np.linspace(1, 13, count)
    ids = np.where(index == STRAY, "taurine", "")
    rt_y = 2 * rt + 1 + 0.01 * (-1) ** index + stray * (index == STRAY)
    x, y = features(100 + index, rt, id=ids), features(100 + index, rt_y, id=ids)
    return select_anchors(group_features(x, y), params)


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"outlier": "boxplot", "bs": "ps"},
        {"family": "gaussian", "method": "GCV.Cp"},
        {"family": "gaussian", "method": "GCV.Cp", "bs": "ps"},
        {"model": "loess"},
    ],
)
def test_every_model_finds_the_line_and_drops_the_stray_anchor(params):
    fit = fit_rt_model(line_anchors(stray=1.0), params)

    assert fit.anchors.loc[STRAY, ["outlier", "weight"]].tolist() == [True, 0]
    np.testing.assert_allclose(fit.model.curve(np.array([2.0, 5.0, 12.0])), [5, 11, 25], atol=0.02)
    best = min(fit.model.cross_validation, key=lambda trial: trial.mean_squared_error)
    assert (fit.model.size, len(fit.model.cross_validation)) == (best.size, 6)


@pytest.mark.parametrize(
    ("anchor_params", "fit_params", "dropped"),
    [
        ({"useID": True}, {}, True),
        ({"useID": True}, {"useID": True}, False),
        ({"add": [[STRAY + 1, STRAY + 1]]}, {}, False),
        ({}, {"iterFilter": 0}, False),
        ({"count": 21}, {}, False),
    ],
)
def test_when_a_stray_anchor_is_spared(anchor_params, fit_params, dropped):
    fit = fit_rt_model(line_anchors(stray=-1.0, **anchor_params), fit_params)

    assert fit.anchors["outlier"][STRAY] == dropped


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({}, [5, 6]),  # the mean is 4
        ({"coef": 1.1}, [4, 5, 6]),
        ({"outlier": "boxplot"}, [6]),  # the quartiles are 2.25 and 4.75
        ({"outlier": "boxplot", "coef": 1}, [5, 6]),
    ],
)
def test_outlier_rules_take_their_limit_from_the_weighted_points(params, expected):
    residuals = np.array([[1.0, 2, 3, 4, 5, 9, 100]])

    flagged = rt_fit.flag_outliers(residuals, residuals[0] < 100, FitParams.parse(params))

    assert np.flatnonzero(flagged).tolist() == expected


@pytest.mark.parametrize(("share", "expected"), [(0.5, [0]), (0.4, [0, 1])])
def test_an_outlier_needs_more_than_the_share_of_fits(share, expected):
    residuals = np.array([[9.0, 9, 0, 0, 0, 0], [9, 0, 0, 0, 0, 0]])

    flagged = rt_fit.flag_outliers(residuals, np.ones(6, bool), FitParams.parse({"prop": share}))

    assert np.flatnonzero(flagged).tolist() == expected


@pytest.mark.parametrize("with_ends", [False, True])
def test_weights_go_to_the_anchors_in_order(with_ends):
    weights = [0.0 if at == STRAY else 2.0 for at in range(60)]
    params = {"weights": [1, *weights, 1] if with_ends else weights, "family": "gaussian"}

    fit = fit_rt_model(line_anchors(stray=3.0), params | {"iterFilter": 0})

    assert fit.anchors["weight"].tolist() == weights
    assert not fit.anchors["outlier"].any()
    assert fit.model.curve(np.array([5.0])) == pytest.approx(11, abs=0.01)


def test_rt_ranges_move_the_ends_and_leave_outer_anchors_unused():
    fit = fit_rt_model(line_anchors(), {"rtx": [3, 10], "rty": [7, 21], "iterFilter": 0})

    assert (fit.anchors["weight"] > 0).equals(fit.anchors["rt_x"].between(3, 10))
    projected = fit.model.project(np.array([2.0, 6.0, 12.0]))
    assert projected["extrapolated"].tolist() == [True, False, True]
    width = projected["rt_upper"] - projected["rt_lower"]
    assert width[1] < 0.1 < width[0] < width[2]


def test_settings_that_are_passed_over_are_warned_of():
    fit = fit_rt_model(line_anchors(15), {"method": "GCV.Cp"})

    assert [trial.size for trial in fit.model.cross_validation] == [10, 12, 14]
    assert "[16, 18, 20]" in fit.warnings[0]
    assert "REML" in fit.warnings[1]


@pytest.mark.parametrize(
    ("count", "params", "error", "message"),
    [
        (7, {}, AlignmentError, "Only 7 anchors.*tolmz"),
        (7, {"model": "loess"}, AlignmentError, "raise `fit.spans`"),
        (1, {}, AlignmentError, "Check its RT column"),
        (60, {"weights": [0]}, AlignmentError, "Only 0 anchors"),
        (60, {"weights": [1, 2]}, ParameterError, r"one per anchor \(60\)"),
        (60, {"rtx": [20, "max"]}, ParameterError, "from 1 to 13 min"),
        (2500, {"model": "loess"}, LimitError, "windx"),
    ],
)
def test_an_impossible_fit_names_the_cure(count, params, error, message):
    with pytest.raises(error, match=message):
        fit_rt_model(line_anchors(count, windx=0, windy=0), params)
