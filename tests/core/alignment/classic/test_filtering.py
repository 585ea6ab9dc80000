"""The filters that the classic method applies itself."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import align, read_table
from peakbridge.alignment.classic import with_default_filters

AT_READING = {"duplicate": {}, "max_missing_percent": 50}


def frame(seed):
    shared, own = np.random.default_rng(1), np.random.default_rng(seed)
    mz, rt, level = shared.uniform((100, 1, 8), (900, 20, 16), (400, 3)).T
    mz[:40], rt[:40] = mz[40:80] + 0.001, rt[40:80] + 0.01
    values = np.exp(level[:, None] + own.normal(0, 0.2, (400, 4)))
    values[own.random(values.shape) < 0.2] = np.nan
    values[own.random(values.shape) < 0.1] = 0
    return pd.DataFrame(values).add_prefix("s").assign(mz=mz, rt=rt * (1 + seed / 10))


@pytest.mark.parametrize(
    "options",
    [{}, {"zero": True, "measure": "mean", "rt_max": 15}, {"duplicate": {"resolve": "merge"}}],
)
def test_filtering_later_equals_filtering_at_reading(options):
    later = with_default_filters(read_table(frame(2), options))
    at_once = read_table(frame(2), AT_READING | options)
    assert {"duplicate", "missingness"} <= set(later.removed["reason"])
    pd.testing.assert_frame_equal(later.features.to_frame(), at_once.features.to_frame())
    pd.testing.assert_frame_equal(later.removed, at_once.removed)
    assert later.summary == at_once.summary
    assert with_default_filters(later) is later


def test_a_filter_that_is_set_to_off_stays_off():
    table = with_default_filters(read_table(frame(2), {"duplicate": [0, 0]}))
    assert set(table.removed["reason"]) == {"missingness"}


@pytest.mark.parametrize("count", [2, 3])
def test_classic_aligns_the_filtered_tables(count):
    plain, filtered = (
        align([read_table(frame(n), options) for n in range(count)], {"method": "classic"})
        for options in ({}, AT_READING)
    )
    pd.testing.assert_frame_equal(plain.table, filtered.table)
    pd.testing.assert_frame_equal(plain.pairs, filtered.pairs)
    assert plain.stats == filtered.stats
