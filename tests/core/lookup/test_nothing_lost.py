"""With `min_datasets` 1, every row of every input is in exactly one line of `table`."""

import io

import pandas as pd
import pytest

from peakbridge import align
from peakbridge.analysis import analyze
from peakbridge.export import export_merged
from peakbridge.review import apply_decisions
from tests.support.crowded import on
from tests.support.untidy import FILTERS, UNION, assert_nothing_lost, read_all, untidy_frames


@pytest.fixture(scope="module")
def filtered():
    frames = untidy_frames(seed=1, count=3)
    tables = read_all(frames, **FILTERS)
    return frames, tables, align(tables[:2], UNION | {"carry_names": True})


def ids_by_row(alignment):
    return alignment.consensus.members.set_index(["dataset", "row"])["feature_id"].sort_index()


@pytest.mark.parametrize("method", ["auto", "classic"])
@pytest.mark.parametrize(
    ("seed", "count", "unrelated", "options"),
    [(2, 2, 0, {}), (3, 2, 0, FILTERS), (4, 3, 0, {}), (5, 4, 1, FILTERS)],
)
def test_every_row_is_in_exactly_one_line(method, seed, count, unrelated, options):
    frames = untidy_frames(seed, count, unrelated)
    result = align(read_all(frames, **options), UNION | {"method": method})
    table = result.table
    assert_nothing_lost(table, frames)
    assert result.stats["lines"] == sum(result.stats["lines_by_datasets"]) == len(table)
    assert len(result.unmatched) == (table["n_datasets"] == 1).sum()
    for number, aligned in enumerate(result.tables, 1):
        marks = table.dropna(subset=f"row_{number}").set_index(f"row_{number}")["excluded"]
        assert len(aligned.removed) or (method == "auto" and not options)
        assert marks[aligned.removed["row"]].tolist() == aligned.removed["reason"].tolist()
        expected = "dataset_set_aside" if number > count - unrelated else ""
        assert set(marks[aligned.features.row]) == {expected}
    reasons = result.unmatched.groupby("excluded")["reason"].unique().map(list).drop("").to_dict()
    assert reasons == {mark: [mark if "aside" in mark else "filtered"] for mark in reasons}


def test_unrelated_tables_lose_nothing():
    frames = untidy_frames(seed=6, unrelated=1)
    result = align(read_all(frames, **FILTERS), UNION)
    assert_nothing_lost(result.table, frames)
    assert set(result.unmatched["reason"]) == {"tables_unrelated", "filtered"}


def test_the_other_polarity_has_lines_and_a_row_without_mz_has_none():
    x, y = untidy_frames(seed=7)
    x["polarity"] = ["negative" if row < 10 else "positive" for row in x.index]
    x.loc[10, "mz"] = None
    table = align(read_all([x, y], polarity="positive"), UNION).table
    marks = table.dropna(subset="row_1").set_index("row_1")["excluded"].sort_index()
    assert marks.index.tolist() == [row for row in x.index + 1 if row != 11]
    assert marks[marks != ""].to_dict() == dict.fromkeys(range(1, 11), "polarity")


def test_a_filtered_duplicate_lies_by_its_peak_and_points_at_it(filtered):
    result = filtered[2]
    duplicates = result.tables[0].removed.query("reason == 'duplicate'")
    lines = result.table.dropna(subset="row_1").set_index("row_1")
    spare, whole = lines.loc[duplicates["row"]], lines.loc[duplicates["absorbed_by"]]
    assert len(spare) >= 4
    assert spare["part_of"].tolist() == whole["part_of"].fillna(whole["feature_id"]).tolist()
    distance = abs(spare["rt"].to_numpy() - whole["rt"].to_numpy())
    assert distance.mean() < 0.1 < abs(spare["rt"] - spare["rt_1"]).mean()


def test_the_usual_table_has_neither_the_rows_nor_their_marks(filtered):
    _, tables, union = filtered
    usual = align(tables[:2], {"min_datasets": 2}, based_on=union)
    assert not {"excluded", "part_of"} & set(usual.table)
    assert len(usual.table) == len(usual.matches)
    assert ids_by_row(usual).equals(ids_by_row(union))


def test_ids_stand_through_decisions_and_added_datasets(filtered):
    frames, tables, computed = filtered
    rejected = computed.matches.head(30).to_dict("records")
    reviewed = apply_decisions(computed, [on(pair, "reject") for pair in rejected])
    assert_nothing_lost(reviewed.table, frames[:2])
    assert (ids_by_row(reviewed) != ids_by_row(computed)).sum() == len(rejected)
    extended = align(tables, based_on=reviewed)
    assert_nothing_lost(extended.table, frames)
    assert ids_by_row(extended).loc[:2].equals(ids_by_row(reviewed))


def test_exports_hold_the_filtered_rows_and_the_annotations(filtered):
    frames, _, result = filtered

    def exported(name):
        return b"".join(export_merged(result.tables, result.shown(), name))

    assert_nothing_lost(pd.read_parquet(io.BytesIO(exported("parquet"))), frames[:2])
    assert len(exported("metaboanalyst").splitlines()) == len(result.table) + 2
    lines = [line for line in exported("mztab").splitlines() if line[:3] in (b"SFH", b"SMF")]
    features = pd.read_csv(io.BytesIO(b"\n".join(lines)), sep="\t")
    assert features["opt_global_excluded"].fillna("").tolist() == result.table["excluded"].tolist()


def test_an_analysis_leaves_the_filtered_rows_out(filtered):
    result = filtered[2]
    checked = analyze(result, {"operation": "quality"}).results
    assert set(checked["row"]) == set(result.table.query("excluded == ''")["feature_id"])
