"""`based_on`: a later batch changes nothing that was delivered."""

from dataclasses import replace

import numpy as np
import pytest

from peakbridge.analysis import analyze
from peakbridge.errors import ParameterError
from tests.support.drifting_runs import drifting_run

pytestmark = pytest.mark.filterwarnings("error")

QUALITY = {"operation": "quality", "impute": "knn"}


def first_batch(run):
    return replace(run, values=run.values[:, :31], sheet=run.sheet[:31])


@pytest.mark.parametrize("params", [{}, {"normalize": "pqn", "randomized": True}])
def test_a_later_batch_comes_onto_the_level_of_values_that_stay(params):
    run = drifting_run()
    run.values[:, 31:] *= 5
    earlier = first_batch(run).corrected(**params).table
    later = analyze(run.table(), {"operation": "correction", **params}, based_on=earlier)
    assert later.table.abundances.iloc[:, :31].equals(earlier.abundances)
    assert run.error(later) < 0.07


def test_delivered_features_and_imputed_values_stay():
    run = drifting_run(drift=0)
    run.values[3, 7] = np.nan
    run.values[4, 31:] = np.nan
    run.values[5, :31] = np.nan
    earlier = analyze(first_batch(run).table(), QUALITY).table
    later = analyze(run.table(), {**QUALITY, "max_qc_missing_percent": 50}, based_on=earlier)
    assert later.table.abundances.loc[earlier.features.row].iloc[:, :31].equals(earlier.abundances)
    assert later.results.loc[4, ["passed", "kept"]].tolist() == [False, True]
    assert later.table.extras.loc[4, "imputed"] == "inj007"
    assert later.imputed.loc[[5, 6]].sum(axis=1).tolist() == [62, 31]


def test_an_unrelated_table_is_refused():
    run = drifting_run()
    with pytest.raises(ParameterError, match="table lacks: inj031"):
        analyze(first_batch(run).table(), QUALITY, based_on=run.table())
