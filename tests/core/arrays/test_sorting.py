import numpy as np
import pytest

from peakbridge.arrays.sorting import sort_order


@pytest.mark.parametrize("distinct", [1, 7, 500, 10**9])
@pytest.mark.parametrize("size", [0, 1, 1000])
def test_sort_order_equals_a_stable_sort_by_all_keys(size, distinct):
    random = np.random.default_rng(size)
    first, second = random.integers(distinct, size=size) / 4, random.integers(3, size=size)
    assert sort_order(first, second).tolist() == np.lexsort((second, first)).tolist()
