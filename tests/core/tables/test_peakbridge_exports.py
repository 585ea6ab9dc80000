"""Reading a table that Peakbridge wrote."""

import io

import numpy as np
import pandas as pd
import pytest

from peakbridge import align, read_table
from peakbridge.analysis import analyze, table_frame
from peakbridge.export import export_blocks, export_merged
from peakbridge.export.source import merged_sheet
from tests.support.batches import batches


@pytest.fixture(scope="module")
def two():
    return align(batches()[:2])


@pytest.fixture(scope="module")
def grown(two):
    return align(batches(), based_on=two)


def read_again(alignment, file_format="csv", **more):
    content = b"".join(export_merged(alignment.tables, alignment.shown(), file_format))
    return read_table(io.BytesIO(content), **more)


def batch_sizes(table):
    return pd.Series([sample.batch for sample in table.summary.samples]).value_counts().to_dict()


@pytest.mark.parametrize("file_format", ["csv", "parquet", "xlsx"])
def test_a_merged_table_keeps_its_ids_and_batches(grown, file_format):
    table, merged = read_again(grown, file_format), grown.table.set_index("feature_id")
    assert not merged.index.is_monotonic_increasing
    assert table.features.row.tolist() == sorted(merged.index)
    np.testing.assert_allclose(table.features.mz, merged.loc[table.features.row, "mz"])
    np.testing.assert_array_equal(
        table.abundances, merged.loc[table.features.row, table.sample_names]
    )
    assert batch_sizes(table) == {"dataset 1": 17, "dataset 2": 17, "dataset 3": 17}
    assert table.summary.warnings == []


def test_rows_that_a_filter_takes_go_by_their_ids_too(grown):
    removed = read_again(grown, options={"rt_min": 5}).removed
    assert removed["row"].tolist() == sorted(grown.table.query("rt < 5")["feature_id"])


def test_where_every_line_has_every_dataset_a_warning_asks_for_the_sheet(two):
    assert "table_samples.csv" in read_again(two).summary.warnings[0]
    table = read_again(two, sample_sheet=merged_sheet(two.tables))
    assert list(batch_sizes(table).values()) == [17, 17]
    assert table.summary.warnings == []


def test_a_filtered_table_keeps_its_rows(grown):
    filtered = analyze(grown, {"operation": "quality", "max_rsd": None, "max_d_ratio": None}).table
    table = read_table(io.BytesIO(b"".join(export_blocks([table_frame(filtered)], "csv"))))
    assert table.abundances.equals(filtered.abundances)
    assert "one batch" in table.summary.warnings[0]


def test_ids_that_were_spoilt_are_not_used(grown):
    table = read_table(grown.table.assign(feature_id=7))
    assert table.features.row.tolist() == list(range(1, len(grown.table) + 1))
    assert "`feature_id`" in table.summary.warnings[0]
