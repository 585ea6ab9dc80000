import itertools
import math

import numpy as np
import pytest

from peakbridge.alignment.auto.match_selection import accepted, decision_columns, q_values
from peakbridge.alignment.auto.one_to_one import block_marginals


def by_enumeration(odds):
    size = len(odds)
    marginals, total = np.zeros_like(odds), 0.0
    for partners in itertools.product(range(-1, size), repeat=size):
        pairs = [(row, column) for row, column in enumerate(partners) if column >= 0]
        if len({column for _, column in pairs}) < len(pairs):
            continue
        weight = math.prod(odds[pair] for pair in pairs)
        total += weight
        for pair in pairs:
            marginals[pair] += weight
    return marginals / total


@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_block_probabilities_equal_a_sum_over_all_matchings(size):
    random = np.random.default_rng(size)
    odds = np.exp(random.normal(1, 3, (size, size, 3))) * (random.random((size, size, 3)) > 0.2)
    found = block_marginals(odds)
    for block in range(3):
        assert found[..., block] == pytest.approx(by_enumeration(odds[..., block]))


def test_two_equally_good_isomers_stay_in_doubt():
    found = block_marginals(np.full((2, 2, 1), 1e6))[..., 0]
    assert found == pytest.approx(np.full((2, 2), 0.5), abs=1e-5)


def test_q_values_are_running_means_and_ties_share_one():
    found = q_values(np.array([0.8, 1.0, 0.2, 0.8]))
    assert found == pytest.approx([0.4 / 3, 0, 1.2 / 4, 0.4 / 3])


def test_many_sure_pairs_do_not_buy_an_unlikely_one():
    probability = np.r_[np.ones(99), 0.4]
    assert accepted(np.arange(100), np.arange(100), probability, 0.05).tolist() == [
        *[True] * 99,
        False,
    ]


def test_max_fdr_cuts_the_least_probable():
    probability = np.array([1.0, 0.9, 0.6])
    assert accepted(np.arange(3), np.arange(3), probability, 0.06).tolist() == [True, True, False]


def test_rivals_that_both_pass_a_half_are_not_both_accepted():
    ix, iy = np.array([0, 0, 1, 1]), np.array([0, 1, 2, 3])
    found = accepted(ix, iy, np.array([0.6, 0.55, 0.7, 0.7]), 0.5)
    assert found.tolist() == [True, False, False, False]


def test_the_runner_up_is_the_best_rival_on_either_side():
    row_x, row_y = np.array([1, 1, 2, 3]), np.array([1, 2, 1, 3])
    probability = np.array([0.7, 0.05, 0.25, 0.99])
    columns = decision_columns(row_x, row_y, probability, probability > 0.5)
    assert columns["runner_up_row_x"].fillna(0).tolist() == [2, 1, 1, 0]
    assert columns["runner_up_row_y"].fillna(0).tolist() == [1, 1, 1, 0]
    assert columns["runner_up_probability"] == pytest.approx([0.25, 0.7, 0.7, np.nan], nan_ok=True)
    assert columns["label"].tolist() == ["CONFLICT", "REMOVE", "CONFLICT", ""]
    assert columns["subgroup"].tolist() == [1, 0, 1, 0]
