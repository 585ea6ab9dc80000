import numpy as np
import pytest

from peakbridge.arrays.sorting import distinct_values, sort_order


@pytest.mark.parametrize("distinct", [1, 7, 500, 10**9])
@pytest.mark.parametrize("size", [0, 1, 1000])
def test_sort_order_equals_a_stable_sort_by_all_keys(size, distinct):
    random = np.random.default_rng(size)
    first, second = random.integers(distinct, size=size) / 4, random.integers(3, size=size)
    assert sort_order(first, second).tolist() == np.lexsort((second, first)).tolist()


def test_sort_order_tells_apart_what_differs_in_the_last_bit_and_puts_nan_last():
    random = np.random.default_rng(0)
    close = np.outer([1, -1, 1e-310], 1 + np.arange(40) * np.finfo(float).eps).ravel()
    odd = [0.0, -0.0, np.inf, -np.inf, np.nan, -np.nan]
    for values in random.choice(close, 500), random.choice(np.r_[close, odd], 2000):
        assert sort_order(values).tolist() == np.argsort(values, kind="stable").tolist()


@pytest.mark.parametrize("size", [0, 1, 1000])
def test_distinct_values_equal_numpys(size):
    values = np.random.default_rng(size).normal(size=size).round(1)
    expected = np.unique(values, return_inverse=True, return_counts=True)
    for ours, theirs in zip(distinct_values(values), expected, strict=True):
        assert ours.tolist() == theirs.tolist()
