"""Reasons that agree with the model, and candidates that can be looked at and decided on."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, align, explain_feature, load, read_table, save
from peakbridge.review import apply_decisions
from tests.support.reference_data import reference_path

MINUTES = {"rt_unit": "minutes"}


def place(candidate):
    return candidate.feature.dataset, candidate.feature.row


def decision(action, candidate):
    return {"action": action, **candidate.pair.model_dump()}


def inside_band(result, reason):
    alone = result.unmatched.query(f"dataset == 1 and reason == '{reason}'")
    y = result.tables[1]
    rt, band = (
        y.features.rt[y.positions(alone["best_row"].to_numpy(int))],
        result.project(alone["rt"]),
    )
    return (band["rt_lower"] <= rt) & (rt <= band["rt_upper"])


@pytest.fixture(scope="module")
def uneven():
    """The RT error grows thirtyfold along the run, so no one limit fits it."""
    random = np.random.default_rng(1)
    mz, rt = random.uniform(100, 1000, 500), np.sort(random.uniform(1, 20, 500))
    level = np.exp(random.normal(10, 2, 500))
    x = pd.DataFrame({"mz": mz, "rt": rt, "S1": level})
    ppm = random.normal(0, 0.5, 500)
    ppm[-40::4], error = 9, random.normal(0, np.where(rt > 14, 0.6, 0.02))
    y = pd.DataFrame({"mz": mz * (1 + 1e-6 * ppm), "rt": rt + error, "S1": level})
    y.loc[460::4, "S1"] = level.min()
    y.loc[:20, "rt"] += random.uniform(5, 10, 21)
    y = pd.concat([y, y[:21].eval("rt = rt + 2")], ignore_index=True)  # They have isomers.
    return align([read_table(frame, MINUTES) for frame in (x, y)])


def test_where_rt_is_loose_a_candidate_inside_the_band_is_never_too_far(uneven):
    far = inside_band(uneven, "too_far_in_rt")
    assert len(far) > 10
    assert not far.any()
    assert inside_band(uneven, "too_far_in_mz").sum() >= 5
    row = uneven.unmatched.query("dataset == 1 and reason == 'too_far_in_mz'")["row"].iloc[-1]
    answer = explain_feature(uneven, 1, row)
    assert (
        f"m/z {np.exp(-answer.candidates[0].evidence['mz']):.0f} to 1 against" in answer.explanation
    )


def test_no_named_lipid_is_too_far_in_rt_inside_the_band():
    folder = reference_path("data/labs/pairs/lipid-labs-named")
    result = align([read_table(folder / f"{side}.csv", MINUTES) for side in "xy"])
    far = inside_band(result, "too_far_in_rt")
    assert len(far)
    assert not far.any()


def test_a_best_candidate_that_no_link_holds_can_be_looked_at(study):
    best = study.unmatched.query("dataset == 1 and row == 3").iloc[0]
    assert (best["reason"], best["best_dataset"] > 2) == ("too_far_in_rt", True)
    shown = {place(one): one for one in explain_feature(study, 1, 3).candidates}
    candidate = shown[best["best_dataset"], best["best_row"]]
    assert (candidate.matched, candidate.basis != "link") == (False, True)
    assert candidate.rt_projected == pytest.approx({3: 3.5, 4: 4.2}[place(candidate)[0]], abs=0.1)
    assert candidate.rt_error > 10


def test_the_rival_that_won_is_named(planted):
    answer = explain_feature(planted, 1, 5)
    assert "matched with another feature of its dataset, row 4" in answer.explanation
    assert answer.candidates[0].rival.row == 4
    assert planted.unmatched.query("dataset == 1 and row == 5")["rival_row"].item() == 4
    assert explain_feature(planted, 1, 4).candidates[0].rival is None


@pytest.mark.parametrize(
    ("changes", "mentioned"),
    [({}, True), ({"rt": 9.0}, False), ({"S1": 1.0}, False), ({"mz": 1011.2}, False)],
)
def test_only_a_like_feature_just_outside_the_window_is_mentioned(
    planted_frames, changes, mentioned
):
    x, y = planted_frames
    like = {"id": "", "mz": 1011 * (1 + 45e-6), "rt": 5.5, "S1": 22_000.0} | changes
    y = pd.concat([y, pd.DataFrame([like])], ignore_index=True)
    answer = explain_feature(align([read_table(one, MINUTES) for one in (x, y)]), 1, 2)
    assert answer.feature.reason == "no_candidate_in_mz"
    assert ("is 45 ppm off" in answer.explanation) == mentioned
    assert list(map(place, answer.candidates)) == [(2, len(y))] * mentioned


@pytest.fixture(scope="module")
def study(planted_frames):
    """The reference lacks the first rows, which the other three tables hold."""
    x, y = planted_frames
    frames = x, y.iloc[9:], y, y.assign(rt=1.2 * y["rt"])
    return align([read_table(frame, MINUTES) for frame in frames], {"reference": 2})


@pytest.mark.parametrize("dataset", [1, 3, 4])
def test_a_match_that_no_link_holds_has_evidence_and_can_be_rejected(study, dataset):
    answer = explain_feature(study, dataset, 1)
    assert [one.dataset for one in answer.line.members] == [1, 3, 4]
    candidate = answer.candidates[0]
    assert (candidate.basis, candidate.matched) == ("line", True)
    assert candidate.probability > 0.9
    assert {"mz", "rt"} <= set(candidate.evidence)
    assert sum(candidate.evidence.values()) > 0
    assert abs(candidate.rt_error) < 0.1

    reviewed = apply_decisions(study, [decision("reject", candidate)])
    after = explain_feature(reviewed, dataset, 1)
    assert after.feature.reason == "rejected"
    assert "REJECTED" in [one.label for one in after.candidates]
    assert explain_feature(reviewed, *place(candidate)).line.n_datasets == 2
    restored = apply_decisions(reviewed, [decision("accept", candidate)])
    assert explain_feature(restored, dataset, 1).line.n_datasets == 3


def test_features_without_a_link_can_be_joined_unless_their_masses_differ(study):
    early = {"dataset_x": 1, "row_x": 3, "dataset_y": 3, "row_y": 2}
    turned = {"dataset_x": 3, "row_x": 2, "dataset_y": 1, "row_y": 3}
    joined = apply_decisions(study, [{"action": "accept", **pair} for pair in (early, turned)])
    assert explain_feature(joined, 1, 3).line.n_datasets == 3
    parted = [{"action": "accept", **early}, {"action": "reject", **turned}]
    assert explain_feature(apply_decisions(study, parted), 3, 2).line.n_datasets == 1
    with pytest.raises(ParameterError, match="no candidate pair"):
        apply_decisions(study, [{"action": "accept", **early, "row_y": 1}])


def test_a_saved_study_gives_the_same_answers(study, tmp_path):
    save(study, tmp_path / "study.zip")
    loaded = load(tmp_path / "study.zip")
    assert explain_feature(loaded, 3, 1) == explain_feature(study, 3, 1)
    pd.testing.assert_frame_equal(loaded.unmatched, study.unmatched)


def test_in_a_classic_chain_every_member_has_a_matched_candidate(planted_frames):
    x, y = planted_frames
    tables = [read_table(frame, MINUTES) for frame in (x, y.iloc[9:], y)]
    chain = align(tables, {"method": "classic", "min_datasets": 1})
    for dataset in 1, 3:
        assert any(one.matched for one in explain_feature(chain, dataset, 1).candidates)
