"""Whatever the table and sheet, there is a result that loses no value, or a refusal."""

import json

import numpy as np
import pytest

from peakbridge.analysis import analyze
from peakbridge.errors import ParameterError
from tests.support.small_tables import table_of

pytestmark = pytest.mark.filterwarnings("error")


def odd_case(seed):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    features, count = one_of(1, 3, 35), one_of(2, 6, 14, 45)
    values = rng.lognormal(8, one_of(0, 0.1, 3), (features, count))
    values[rng.random(values.shape) < one_of(0, 0.2, 0.9)] = one_of(np.nan, 0, -1)
    values[:, rng.random(count) < one_of(0, 0.3)] = np.nan
    values[rng.random(features) < 0.1] = one_of(np.nan, 7)
    values[0, 0] = 1
    types = one_of(["qc"], ["sample"], ["qc", "sample"], ["qc", "sample", "blank", "LTR", "odd"])
    sheet = {
        "type": rng.choice(types, count),
        "batch": rng.integers(one_of(1, 2, 6), size=count),
        "group": rng.integers(one_of(1, 2, 20), size=count),
        "order": one_of(rng.permutation(count), rng.integers(count, size=count), [""] * count),
        "dilution": rng.choice(one_of([""], ["100", "100", "50", "0", "x", "1:8"]), count),
    }
    correction = {
        "method": one_of("auto", "auto", "auto", "median", "linear", "robust", "lowess"),
        "randomized": one_of(False, True),
        "normalize": one_of(None, None, "pqn", "median", "total", {"standards": [1]}),
    }
    quality = {"impute": one_of(None, "knn", "half_minimum"), "per_class": one_of(False, True)}
    return table_of(values, [f"s{n}" for n in range(count)], **sheet), correction, quality


@pytest.mark.parametrize("seed", range(40))
def test_odd_tables(seed):
    table, correction, quality = odd_case(seed)
    checked = analyze(table, {"operation": "quality", **quality})
    json.dumps(checked.stats, allow_nan=False)
    try:
        corrected = analyze(table, {"operation": "correction", **correction})
    except ParameterError:
        return
    json.dumps([corrected.stats, corrected.diagnostics.model_dump()], allow_nan=False)
    before, after = table.abundances.to_numpy(), corrected.table.abundances.to_numpy()
    np.testing.assert_array_equal(np.isfinite(after), np.isfinite(before))
    np.testing.assert_array_equal(after > 0, before > 0)
