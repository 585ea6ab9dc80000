"""Filter counts and Q against three runs of metabCombiner."""

import json

import numpy as np
import pandas as pd
import pytest

from peakbridge.alignment.classic import with_default_filters
from peakbridge.tables.read import read_table
from tests.support.reference_data import reference_path


@pytest.mark.parametrize("side", ["x", "y"])
@pytest.mark.parametrize("run", ["plasma-defaults", "plasma-gaussian", "plasma-loess-ids"])
def test_preparation_equals_the_reference(run, side):
    folder = reference_path(f"data/classic/{run}")
    expected = json.loads((folder / "expected.json").read_text())
    options = json.loads((folder / f"options_{side}.json").read_text())
    reference = pd.read_csv(folder / f"features_{side}.csv.gz").sort_values("row")

    table = with_default_filters(
        read_table(reference_path(f"data/tables/{expected[side]}"), options)
    )

    assert table.summary.stats.model_dump() == expected[f"stats_{side}"]
    np.testing.assert_array_equal(table.features.row, reference["row"])
    np.testing.assert_allclose(table.features.q, reference["Q"], atol=1e-4)
