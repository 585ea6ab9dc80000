import numpy as np
import pandas as pd
import pytest

from peakbridge.alignment.classic import ClassicParams, group_features, grouping
from peakbridge.alignment.classic.method import align_classic
from peakbridge.errors import AlignmentError, LimitError
from peakbridge.progress import Stages
from tests.core.alignment.classic.handmade import by_rows, features


def test_small_steps_chain_and_runs_of_one_table_are_no_group():
    x = features([300, 100, 100.008, 150, 150.001], rt=1)
    y = features([100.004, 300.002, 200, 300.009], rt=1)

    groups = by_rows(group_features(x, y).to_frame(), "group")

    assert groups == {(2, 1): 1, (3, 1): 1, (1, 2): 2}


def test_features_of_equal_mz_and_rt_stay_apart():
    assert len(group_features(features([100, 100], 1), features(100, 1))) == 2


@pytest.mark.parametrize("mz_y", [[200.0], []])
def test_tables_with_no_common_mz_fail_with_a_cure(mz_y):
    with pytest.raises(AlignmentError, match="same polarity"):
        group_features(features(100, 1), features(mz_y, 1))


def test_a_dense_run_lists_only_pairs_within_reach():
    x = features(100 + 0.004 * np.arange(50_000), rt=1)

    candidates = group_features(x, x, mz_reach=0.009)

    assert len(candidates) == 5 * 50_000 - 6
    assert "2,500,000,000 pairs" in candidates.warnings[0]


def test_thinning_changes_no_match(tables, monkeypatch):
    x, y = (table.features for table in tables)
    params = ClassicParams.parse({"grouping": {"binGap": 0.008}})
    monkeypatch.setattr(grouping, "_LARGE_GROUP", 1)
    whole = align_classic(x, y, params, Stages())
    monkeypatch.setattr(grouping, "CROWDED_PAIRS", 0)

    thinned = align_classic(x, y, params, Stages())

    assert len(thinned.pairs) < len(whole.pairs)
    pd.testing.assert_frame_equal(thinned.matches, whole.matches)


def test_an_absurd_gap_is_refused_before_any_pair_is_made():
    x = features(np.linspace(100, 110, 50_000), rt=1)

    with pytest.raises(LimitError, match="binGap"):
        group_features(x, x, {"binGap": 5})
