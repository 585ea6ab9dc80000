"""The fast array helpers, against the library functions that they stand in for."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.stats import t

from peakbridge.alignment.auto.difference import t_density
from peakbridge.arrays.groups import bin_numbers, connected_labels
from peakbridge.arrays.interpolation import on_even_grid, through_few_points
from peakbridge.arrays.sorting import stable_order
from peakbridge.arrays.text_columns import text_column


@pytest.mark.parametrize("edges", [0, 100, 500, 3000])
def test_connected_labels_are_the_lowest_node_of_each_component(edges):
    one, other = np.random.default_rng(edges).integers(0, 1000, (2, edges))
    graph = coo_array((np.ones(edges), (one, other)), shape=(1000, 1000))
    component = connected_components(graph, directed=False)[1]
    lowest = pd.Series(np.arange(1000)).groupby(component).transform("min")
    assert connected_labels(one, other, 1000).tolist() == lowest.tolist()


def test_a_long_shuffled_chain_is_one_component():
    nodes = np.random.default_rng(0).permutation(5000)
    assert not connected_labels(nodes[:-1], nodes[1:], 5000).any()


@pytest.mark.parametrize("points", [1, 2, 9])
def test_few_points_are_binned_and_interpolated_as_numpy_does(points):
    random = np.random.default_rng(points)
    known, heights = np.sort(random.random(points)), random.normal(size=points)
    at = np.r_[random.uniform(-1, 2, 200), known]
    assert bin_numbers(known, at).tolist() == np.searchsorted(known, at).tolist()
    assert through_few_points(at, known, heights) == pytest.approx(np.interp(at, known, heights))


def test_an_even_grid_is_interpolated_as_numpy_does():
    random = np.random.default_rng(0)
    grid, heights = np.linspace(2, 5, 40), random.normal(size=40)
    at = np.r_[random.uniform(1, 6, 200), grid]
    assert on_even_grid(at, grid, heights) == pytest.approx(np.interp(at, grid, heights))


@pytest.mark.parametrize(("count", "step"), [(0, 1), (1, 1), (1024, 1), (1024, 2**58)])
def test_stable_order_keeps_ties_in_place_however_large_the_keys(count, step):
    keys = np.random.default_rng(0).integers(0, 20, count) * step
    assert stable_order(keys).tolist() == np.argsort(keys, kind="stable").tolist()


@pytest.mark.parametrize("texts", [["", "", ""], ["é", "", "b"], ["a", np.nan, ""]])
def test_a_text_column_is_what_pandas_would_make(texts):
    texts, positions = np.array(texts, dtype=object), np.array([2, 2, 0, 1])
    expected = pd.array(texts, dtype="str")
    pd.testing.assert_extension_array_equal(text_column(texts), expected)
    pd.testing.assert_extension_array_equal(text_column(texts, positions), expected[positions])


@pytest.mark.parametrize("tail", [2, 2.2, 3, 4])
def test_the_t_density_is_scipys(tail):
    residual = np.r_[0, np.geomspace(1e-3, 1e6, 30)]
    assert t_density(-residual, 0.3, tail) == pytest.approx(
        t.pdf(residual, tail, scale=0.3), abs=0, rel=1e-9
    )
