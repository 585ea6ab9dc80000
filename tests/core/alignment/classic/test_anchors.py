import pytest

from peakbridge.alignment.classic import group_features, select_anchors
from peakbridge.errors import ParameterError
from tests.core.alignment.classic.handmade import by_rows, features

MZ = [100, 200, 300, 400]
RT = [1, 4, 7, 11]
ALL_FOUR = {(row, row): "A" for row in (1, 2, 3, 4)}


def anchors(x, y, **params):
    return by_rows(select_anchors(group_features(x, y), params).to_frame(), "kind")


@pytest.mark.parametrize(
    ("y", "wider"),
    [
        (features([100, 200.004, 300, 400], RT), {"tolmz": 0.005}),
        (features(MZ, RT, q=[0.5, 0.9, 0.5, 0.5]), {"tolQ": 0.5}),
        (features(MZ, [1, 8, 7, 11]), {"tolrtq": 0.5}),
    ],
)
def test_each_tolerance_keeps_a_pair_out_until_widened(y, wider):
    assert set(anchors(features(MZ, RT), y)) == {(1, 1), (3, 3), (4, 4)}
    assert anchors(features(MZ, RT), y, **wider) == ALL_FOUR


@pytest.mark.parametrize("window", ["windx", "windy"])
def test_the_more_abundant_pair_excludes_those_strictly_within_either_window(window):
    table = features(MZ, [1, 4, 4.5, 11], q=[0.5, 0.6, 0.7, 0.5])

    assert set(anchors(table, table, **{window: 0.6})) == {(1, 1), (3, 3), (4, 4)}
    assert anchors(table, table, **{window: 0.5}) == ALL_FOUR


def test_pairs_on_which_the_passes_disagree_are_no_anchors():
    rt = [1, 4, 4.01, 11]
    x, y = features(MZ, rt, q=[0.5, 0.7, 0.6, 0.5]), features(MZ, rt, q=[0.5, 0.6, 0.7, 0.5])

    assert set(anchors(x, y)) == {(1, 1), (4, 4)}


def test_a_feature_is_in_one_anchor_even_without_windows():
    x, y = features([100, 200], [1, 9]), features([100, 100, 200], [1, 1.5, 9], q=[0.4, 0.6, 0.5])

    assert set(anchors(x, y, windx=0, windy=0)) == {(1, 2), (2, 3)}


def test_identities_ignore_tolerances_and_the_most_abundant_of_a_name_stays():
    x = features(MZ, RT, q=[0.1, 0.4, 0.5, 0.5], id=["Serine", "serine", "(urea)", ""])
    y = features(MZ, RT, q=[0.9, 0.4, 0.5, 0.5], id=["SERINE", "serine", "(urea)", ""])

    assert anchors(x, y, useID=True) == {(1, 1): "I", (3, 3): "A", (4, 4): "A"}
    assert anchors(x, y, useID=True, brackets_ignore=["["])[3, 3] == "I"


def test_an_added_pair_needs_no_group_and_replaces_anchors_of_its_features():
    table = features(MZ, RT)

    assert anchors(table, table, add=[[2, 3]], exclude=[[4, 4]]) == {(1, 1): "A", (2, 3): "M"}


def test_an_unknown_row_is_refused():
    with pytest.raises(ParameterError, match="row 9 of Y"):
        anchors(features(MZ, RT), features(MZ, RT), add=[[1, 9]])


def test_few_anchors_and_an_idle_exclusion_are_warned_of():
    candidates = group_features(features(MZ, RT), features(MZ, RT))

    idle, few = select_anchors(candidates, {"exclude": [[1, 2]]}).warnings

    assert "[1, 2]" in idle
    assert "Only 4 anchors" in few
