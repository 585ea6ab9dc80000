"""The sorted sweeps find just what comparing all with all would."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import chemistry
from peakbridge.chemistry import closest
from peakbridge.errors import LimitError

MASSES = [0.0, 0.001, 1.0, -2.0, 14.003]


def fitting_cells(mz, mass, error, directed, tolerance_on):
    """Precursors by products."""
    own = error if tolerance_on == "both" else 0
    low = mz / (1 + own) - mz[:, None] / (1 - error)
    high = mz / (1 - own) - mz[:, None] / (1 + error)
    if directed:
        return (low <= mass) & (mass <= high)
    least, most = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
    if own:
        least[low * high < 0] = 0
    fits = (least <= mass) & (mass <= most)
    return fits | fits.T


@pytest.mark.parametrize("tolerance_on", ["precursor", "both"])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("ppm", [0, 10, 50])
def test_a_network_has_every_edge_once(ppm, directed, tolerance_on):
    rng = np.random.default_rng(ppm)
    mz = rng.integers(100, 120, 150) + rng.integers(0, 12, 150) * 0.001
    mz[7] = np.nan
    options = {"ppm": ppm, "directed": directed, "tolerance_on": tolerance_on}
    edges = chemistry.mass_difference_network(
        {"mz": mz}, {"group": MASSES, "mass": MASSES}, **options
    )
    assert len(edges)
    assert not edges.duplicated().any()
    for mass in MASSES:
        found = np.zeros((150, 150), dtype=bool)
        own = edges[edges["group"] == mass]
        found[own["source"], own["target"]] = True
        expected = fitting_cells(mz, mass, ppm * 1e-6, directed, tolerance_on)
        np.testing.assert_array_equal(found if directed else found | found.T, expected)


def test_features_go_by_their_labels():
    features = pd.DataFrame({"mz": [215.9949, 200], "rt": [9, 5]}, index=["heavy", "light"])
    rules = {"group": ["O"], "mass": [15.9949], "rt": ["-"]}
    edges = chemistry.mass_difference_network(features, rules)
    assert edges[["source", "target"]].to_numpy().tolist() == [["light", "heavy"]]
    assert chemistry.rt_conflicts(edges, features[::-1], rules).tolist() == [True]


@pytest.mark.parametrize(("count", "limit"), [(100, 50), (10_000, 10**9)])
def test_a_network_that_is_too_dense_is_refused(count, limit):
    features = {"mz": np.repeat([100.0, 114.0], count)}
    with pytest.raises(LimitError):
        chemistry.mass_difference_network(features, {"group": ["a"], "mass": [14]}, max_edges=limit)


@pytest.mark.parametrize("tolerance", [np.inf, 1.0])
def test_closest_rows_in_many_blocks(monkeypatch, tolerance):
    monkeypatch.setattr(closest, "_PAIRS_PER_BLOCK", 500)
    rng = np.random.default_rng(1)
    rows, table = rng.integers(0, 60, (80, 2)) / 5, rng.integers(0, 60, (40, 2)) / 5
    rows[3, 0] = table[5, 1] = np.nan
    expected = []
    for row in rows:
        differences = pd.DataFrame(abs(table - row))
        product = differences.where(differences <= tolerance).rank().dropna().prod(axis=1)
        expected.append(product.idxmin() if len(product) else -1)
    assert chemistry.closest_rows(rows, table, tolerance=tolerance).tolist() == expected


def test_nothing_is_closest_in_an_empty_table():
    assert chemistry.closest_rows([[1.0]], np.empty((0, 1))).tolist() == [-1]
