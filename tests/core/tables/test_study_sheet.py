"""One sample sheet for a study in which sample names recur."""

import pandas as pd
import pytest

from peakbridge import TableError, read_table


def orders(table_name, samples, lines, columns=("sample", "batch")):
    """The line of the sheet, from 1, that each sample was given."""
    table = pd.DataFrame({"mz": [100.0], "rt": [2.0], **dict.fromkeys(samples, 5.0)})
    sheet = pd.DataFrame(lines, columns=list(columns)).assign(order=range(1, len(lines) + 1))
    summary = read_table(table, name=table_name, sample_sheet=sheet).summary
    return [sample.injection_order for sample in summary.samples]


@pytest.mark.parametrize(
    ("column", "values", "table_name"),
    [
        ("dataset", ["may", "june"], "june"),
        ("file", ["C:\\data\\May.csv", "C:\\data\\June.csv"], "june"),
        ("batch", ["1", "2"], "batch2"),
        ("batch", ["B01", "B02"], "2026_01_batch2_pos"),
        ("batch", ["1", "12"], "plasma_12"),
        ("batch", ["A", "B"], "study1_B"),
        ("polarity", ["positive", "negative"], "plasma_NEG"),
    ],
)
def test_the_files_name_tells_where_all_names_recur(column, values, table_name):
    lines = [(sample, value) for value in values for sample in ("QC_01", "S1")]
    assert orders(table_name, ["QC_01", "S1"], lines, ("sample", column)) == [3, 4]


def test_the_other_samples_tell_and_outweigh_a_number_in_the_name():
    lines = [("QC_01", "1"), ("S1", "1"), ("QC_01", "2"), ("S2", "2")]
    assert orders("export_1", ["QC_01", "S2"], lines) == [3, 4]


def test_batch_and_polarity_tell_together():
    lines = [("QC_01", batch, mode) for batch in "12" for mode in ("pos", "neg")]
    assert orders("batch2_pos", ["QC_01"], lines, ("sample", "batch", "mode")) == [3]


def test_a_sample_listed_for_another_batch_alone_is_not_given_that_line():
    names = ["QC_01", "S1", "S2", "S3", "S4"]
    lines = [(name, batch) for batch in "12" for name in names] + [("Blank", "1")]
    assert orders("batch2", [*names, "Blank"], lines) == [6, 7, 8, 9, 10, None]


def test_one_line_serves_both_runs_of_a_sample():
    assert orders("negative", ["S2_neg", "S1_neg"], [("S1", "1"), ("S2", "1")]) == [2, 1]


@pytest.mark.parametrize("table_name", ["table", "study2_final"])
def test_where_nothing_tells_the_cure_is_named(table_name):
    with pytest.raises(TableError, match="column `dataset`"):
        orders(table_name, ["QC_01"], [("QC_01", "1"), ("QC_01", "2")])
