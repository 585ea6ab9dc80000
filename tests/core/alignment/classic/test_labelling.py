"""In these tests a pair scores exp(-|RT difference|): 0.1 gives 0.90, and 0.7 just under 0.5."""

from itertools import combinations

import numpy as np
import pytest

from peakbridge.alignment.classic import label_pairs, reduce_pairs
from peakbridge.alignment.classic.resolution import Option, best_set
from peakbridge.errors import LimitError
from tests.core.alignment.classic.handmade import by_rows, rows_of, scored_by_rt


def labels(scored, **params):
    return by_rows(label_pairs(scored, params), "label")


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({}, ["CONFLICT", "CONFLICT", "REMOVE"]),
        ({"delta": 0.3}, ["CONFLICT", "CONFLICT", "CONFLICT"]),
        ({"delta": 0.01}, ["", "REMOVE", "REMOVE"]),
        ({"delta": 0.3, "maxRankX": 2}, ["CONFLICT", "CONFLICT", "REMOVE"]),
        ({"minScore": 0.96}, ["REMOVE", "REMOVE", "REMOVE"]),
        ({"maxRTerr": 0.07}, ["", "REMOVE", "REMOVE"]),
        ({"method": "mzrt", "delta": [0, 0, 0, 0.145]}, ["CONFLICT", "REMOVE", "CONFLICT"]),
        ({"resolveConflicts": True}, ["RESOLVED", "REMOVE", "REMOVE"]),
        ({"remove": True}, ["CONFLICT", "CONFLICT"]),
    ],
)
def test_one_feature_with_three_candidates(params, expected):
    scored = scored_by_rt([5], [5.05, 4.9, 5.19])  # 0.9512, 0.9048 and 0.8270

    assert label_pairs(scored, params)["label"].tolist() == expected


def test_max_rank_y_counts_the_pairs_of_a_y_feature():
    scored = scored_by_rt([5.05, 4.9], [5])

    assert labels(scored, maxRankY=1) == {(1, 1): "", (2, 1): "REMOVE"}
    assert set(labels(scored, maxRankX=1).values()) == {"CONFLICT"}


def test_a_balanced_group_has_no_conflict_unless_that_is_turned_off():
    scored = scored_by_rt([5, 5.05], [5.01, 5.07])

    assert labels(scored) == {(1, 1): "", (2, 2): "", (2, 1): "REMOVE", (1, 2): "REMOVE"}
    pairs = label_pairs(scored, {"balanced": False})
    assert by_rows(pairs, "subgroup") == {(1, 1): 1, (2, 2): 2, (2, 1): 1, (1, 2): 1}
    assert by_rows(pairs, "alt") == {(1, 1): 0, (2, 2): 0, (2, 1): 2, (1, 2): 2}
    assert rows_of(reduce_pairs(scored, {"balanced": False})) == [(1, 1), (2, 2)]


def test_an_identity_is_never_removed_and_wins_its_feature():
    scored = scored_by_rt([5], [5, 9], id_x="urea", id_y=["", "Urea"])

    assert labels(scored, useID=True) == {(1, 1): "", (1, 2): "IDENTITY"}
    assert rows_of(reduce_pairs(scored)) == [(1, 1)]
    assert rows_of(reduce_pairs(scored, {"useID": True})) == [(1, 2)]


def test_two_identities_of_one_feature_give_one_match():
    scored = scored_by_rt([5], [5.3, 5.1], id_x="urea", id_y="urea")

    assert rows_of(reduce_pairs(scored, {"useID": True})) == [(1, 2)]


def test_resolution_prefers_two_good_pairs_to_the_single_best():
    scored = scored_by_rt([5, 5.06], [4.95, 5.02])  # (1, 2) is best, at 0.98

    assert set(rows_of(reduce_pairs(scored))) == {(1, 1), (2, 2)}


def test_the_reduction_honours_its_conflict_method():
    scored = scored_by_rt([5, 5.06], [4.95, 5.02])

    matches = reduce_pairs(scored, {"method": "mzrt", "delta": [0, 0, 0, 0]})

    assert set(rows_of(matches)) == {(1, 2), (2, 1)}


def allowed(chosen, keep_rt_order):
    return all(
        a.x != b.x and a.y != b.y and not (keep_rt_order and (a.rt_x < b.rt_x) != (a.rt_y < b.rt_y))
        for a, b in combinations(chosen, 2)
    )


@pytest.mark.parametrize("keep_rt_order", [True, False])
@pytest.mark.parametrize("count", [5, 12, 18])
def test_best_set_equals_brute_force(count, keep_rt_order):
    rng = np.random.default_rng(count)
    for _ in range(8):
        rt_x, rt_y = rng.random((2, 5))
        cells = [divmod(cell, 5) for cell in rng.choice(25, count, replace=False)]
        options = [Option(0, x, y, rt_x[x], rt_y[y], rng.integers(1, 10_000)) for x, y in cells]
        sets = (chosen for size in range(1, 6) for chosen in combinations(options, size))
        most = max(sum(o.gain for o in chosen) for chosen in sets if allowed(chosen, keep_rt_order))

        chosen = best_set(options, keep_rt_order)

        assert allowed(chosen, keep_rt_order)
        assert sum(option.gain for option in chosen) == most


@pytest.mark.parametrize("keep_rt_order", [True, False])
def test_a_huge_subgroup_is_settled(keep_rt_order):
    rt = np.full(60, 5.0)

    matches = reduce_pairs(scored_by_rt(rt, rt), {"rtOrder": keep_rt_order})

    assert len(matches) == matches["row_x"].nunique() == matches["row_y"].nunique() == 60


def test_endless_ties_are_refused():
    rt = np.full(400, 5.0)

    with pytest.raises(LimitError, match="duplicates"):
        label_pairs(scored_by_rt(rt, rt))
