from math import exp

import numpy as np
import pytest

from peakbridge.alignment.classic import (
    group_features,
    reduce_pairs,
    score_pairs,
    search_weights,
)
from peakbridge.errors import AlignmentError, ParameterError
from tests.core.alignment.classic.handmade import (
    by_rows,
    features,
    rows_of,
    scored_by_rt,
    unchanged,
)


def two_groups(adduct_x="[M+H]+", adduct_y="[M+Na]+"):
    """The first pair differs by 0.002 in m/z, by a twentieth of Y's RT range and by 0.2 in Q."""
    x = features([200, 300], [1.5, 11], q=[0.4, 0.5], adduct=[adduct_x, ""])
    y = features([200.002, 300], [1, 11], q=[0.6, 0.5], adduct=[adduct_y, ""])
    return group_features(x, y)


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({}, exp(-0.15 - 0.5 - 0.05)),
        ({"A": 100, "B": 2, "C": 1}, exp(-0.2 - 0.1 - 0.2)),
        ({"usePPM": True, "A": 0.02}, exp(-0.2 - 0.5 - 0.05)),
        ({"useAdduct": True}, exp(-0.7) / 1.25),
        ({"useAdduct": True, "adduct": 2}, exp(-0.7) / 2),
    ],
)
def test_score_formula(params, expected):
    assert score_pairs(two_groups(), unchanged, params).score.tolist() == [round(expected, 4), 1]


@pytest.mark.parametrize("adduct_y", ["[m+h]+", "", "[M+Na]"])
def test_an_equal_absent_or_guessed_adduct_costs_nothing(adduct_y):
    scored = score_pairs(two_groups(adduct_y=adduct_y), unchanged, {"useAdduct": True})

    assert scored.score[0] == round(exp(-0.7), 4)


def test_ranks_are_dense_and_pairs_come_by_falling_score():
    pairs = scored_by_rt([5], [7, 4, 6, 5.5]).to_frame()

    assert by_rows(pairs, "rank_x") == {(1, 4): 1, (1, 2): 2, (1, 3): 2, (1, 1): 3}
    assert pairs["score"].is_monotonic_decreasing
    assert set(pairs["rank_y"]) == {1}


def test_groups_left_out_are_neither_scored_nor_matched():
    scored = score_pairs(two_groups(), unchanged, {"groups": [1], "B": 1})

    assert np.isnan(scored.score).tolist() == [False, True]
    assert rows_of(reduce_pairs(scored)) == [(1, 1)]
    with pytest.raises(ParameterError, match="groups are 1 to 2"):
        score_pairs(two_groups(), unchanged, {"groups": [3]})


def test_mz_shift_takes_out_a_drift_and_results_keep_the_given_mz():
    mz, rt = np.arange(100.0, 900, 4), np.linspace(1, 9, 200)
    drift = 0.002 * np.sin(mz / 200)
    candidates = group_features(features(mz, rt), features(mz + drift, rt))

    scored = score_pairs(candidates, unchanged, {"mzshift": True})

    np.testing.assert_allclose(scored.mz_shift(mz), drift, atol=3e-5)
    assert scored.score.min() > 0.99 > 0.87 > score_pairs(candidates, unchanged).score.min()
    assert scored.to_frame()["mz_x"].tolist() == mz.tolist()


def test_mz_shift_needs_close_pairs():
    with pytest.raises(AlignmentError, match="mzfit"):
        score_pairs(two_groups(), unchanged, {"mzshift": True})


def named_groups():
    """Lysine's rival is closer in RT but further in m/z; urea has no rival and fits exactly."""
    x = features([100, 200], [2, 11], id=["lysine", "urea"])
    y = features([100, 100.002, 200], [1, 2, 11], id=["Lysine", "", "urea"])
    return group_features(x, y)


def test_weight_search_totals():
    grid = search_weights(named_groups(), unchanged, {"A": [100, 400], "B": [3, 10], "C": 0})

    # Lysine scores exp(-B / 10), and its rival exp(-A / 500). Urea adds 1.
    np.testing.assert_allclose(
        grid,
        [
            [400, 3, 0, 1 + exp(-0.3)],
            [400, 10, 0, 1 - 5],
            [100, 3, 0, 1 + exp(-0.3) - exp(-0.2) - 5],
            [100, 10, 0, 1 - exp(-0.2) - 5],
        ],
    )


@pytest.mark.parametrize(
    ("params", "total"),
    [
        ({"groups": [2]}, 1),
        ({"minScore": 0, "penalty": 1}, exp(-1) - exp(-0.2)),
        ({"usePPM": True, "A": 0.1, "minScore": 0}, 1 + exp(-1) - exp(-2)),
    ],
)
def test_weight_search_options(params, total):
    grid = search_weights(named_groups(), unchanged, {"A": 100, "B": 10, "C": 0} | params)

    assert grid["total_score"].tolist() == pytest.approx([total])


def test_weight_search_needs_shared_ids():
    with pytest.raises(AlignmentError, match="ids agree"):
        search_weights(two_groups(), unchanged)
