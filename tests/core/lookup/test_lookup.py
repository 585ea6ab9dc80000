"""Finding features, and one feature's answer."""

import math

import pytest

from peakbridge import ParameterError, align, explain_feature, find_features


@pytest.mark.parametrize(
    ("search", "expected"),
    [
        ({"name": "LEUC", "dataset": 1}, [(1, 6), (1, 7)]),
        ({"name": "ine (1,3"}, [(1, 1), (2, 1)]),
        ({"name": "ft3"}, [(1, 3)]),
        ({"name": ".*"}, []),
        ({"mz": 1021.009, "max_rt": 15}, [(1, 3), (2, 2)]),
        ({"mz": 1021.009, "ppm": 5}, []),
        ({"mz": 1021.02, "mz_tolerance": 0.02, "dataset": 1}, [(1, 3)]),
        ({"mz": 1031, "min_rt": 8.12, "max_rt": 8.5}, [(1, 5), (2, 3)]),
        ({"mz": 1031, "matched": False}, [(1, 5)]),
        ({"reason": "too_far_in_rt", "mz": 1021, "dataset": 1}, [(1, 3)]),
    ],
)
def test_a_search_finds_what_meets_all_of_it(planted, search, expected):
    found = find_features(planted, **search)
    assert list(zip(found["dataset"], found["row"], strict=True)) == expected
    assert {"feature_id", "reason"} <= set(found)


def test_no_search_finds_every_row(planted, planted_frames):
    assert len(find_features(planted)) == sum(map(len, planted_frames))


@pytest.mark.parametrize(
    ("search", "words"),
    [
        ({"ppm": 5}, "needs the `mz`"),
        ({"mz": 1, "ppm": 5, "mz_tolerance": 1}, "not both"),
        ({"min_rt": 2, "max_rt": 1}, "swap them"),
        ({"dataset": 3}, "from 1 to 2"),
        ({"nmae": "x"}, "did you mean 'name'"),
    ],
)
def test_a_senseless_search_is_refused(planted, search, words):
    with pytest.raises(ParameterError, match=words):
        find_features(planted, **search)


def test_an_answer_shows_the_line_and_what_was_measured(planted):
    answer = explain_feature(planted, 1, 1)
    assert "matched with row 1 of dataset 2" in answer.explanation
    assert [(one.dataset, one.row) for one in answer.line.members] == [(1, 1), (2, 1)]
    assert answer.feature.abundances == {"S1": 22_000}
    assert answer.feature.annotations == {"remark": "standard"}
    assert answer.feature.spectrum is None
    [candidate] = answer.candidates
    assert candidate.feature.spectrum.mz == [110.071, 138.066]
    assert candidate.feature.name == "Caffeine (1,3,7)"
    assert abs(candidate.rt_error) < 0.05


def test_an_answer_ranks_the_rivals(planted):
    answer = explain_feature(planted, 2, 3)
    assert [(one.feature.row, one.matched) for one in answer.candidates] == [(4, True), (5, False)]
    near, far = (one.evidence for one in answer.candidates)
    assert near["rt"] > far["rt"]
    assert near["mz"] > 0
    assert "spectra" not in near
    loser = explain_feature(planted, 1, 5)
    assert loser.candidates[0].pair == answer.candidates[1].pair
    assert "is matched with another feature" in loser.explanation
    assert f"part of the peak in line {answer.line.feature_id}" in loser.explanation


def test_under_classic_the_evidence_makes_up_the_score(planted_tables):
    result = align(planted_tables, {"method": "classic"})
    candidates = [one for row in (3, 50) for one in explain_feature(result, 2, row).candidates]
    assert len(candidates) >= 3
    for candidate in candidates:
        assert math.exp(sum(candidate.evidence.values())) == pytest.approx(
            candidate.score, abs=2e-4
        )
    duplicate = explain_feature(result, 1, 9)
    assert "it is a duplicate" in duplicate.explanation
    assert (duplicate.feature.abundance, duplicate.candidates) == (22_000, [])


@pytest.mark.parametrize(("dataset", "row"), [(1, 0), (1, 999), (3, 1), (1, 2**70)])
def test_an_unknown_feature_is_refused(planted, dataset, row):
    with pytest.raises(ParameterError, match="has no feature in row"):
        explain_feature(planted, dataset, row)
