"""Studies under the classic method."""

import pytest

import peakbridge
from tests.support.scoring import simulated


@pytest.fixture(scope="module")
def tables():
    return simulated(tables=3, features=1500, rt_warp=0.1)[1]


def chained(tables, **params):
    return peakbridge.align(tables, {"method": "classic", **params})


def in_all(result):
    return result.table.query("n_datasets == 3")


def test_rt_weighs_more_in_a_study_unless_the_user_says_otherwise(tables):
    assert chained(tables[:2]).params.score.rt_weight == 10
    assert chained(tables).params.score.rt_weight == 30
    assert chained(tables, score={"B": 10}).params.score.rt_weight == 10


@pytest.mark.parametrize(
    ("params", "speaker"), [({}, 3), ({"reference": 1}, 1), ({"reference": 2}, 2)]
)
def test_one_dataset_speaks_for_the_running_result(tables, params, speaker):
    result = chained(tables, **params)
    lines = in_all(result)
    assert result.stats["reference"] == speaker
    assert (lines["mz"] == lines[f"mz_{speaker}"]).all()
    assert (lines["rt"] == lines[f"rt_{speaker}"]).all()
    assert set(result.link(3).pairing.pairs["dataset_x"]) == {min(speaker, 2)}


def test_means_speak_for_the_running_result(tables):
    result = chained(tables, means=True)
    lines = in_all(result)
    for name in ("mz", "rt"):
        members = lines[[f"{name}_{number}" for number in (1, 2, 3)]]
        assert lines[name].to_numpy() == pytest.approx(members.mean(axis="columns").to_numpy())
    last = result.link(3).pairing.matches.merge(lines, left_on="row_y", right_on="row_3")
    assert last["rt_x"].to_numpy() == pytest.approx((last["rt_1"] + last["rt_2"]).to_numpy() / 2)


def test_only_union_carries_unmatched_features_along(tables):
    assert set(chained(tables).table["datasets"]) == {"1;2", "1;2;3"}
    carried = set(chained(tables, reduce={"union": True}).table["datasets"])
    assert carried == {"1", "2", "3", "1;2", "1;3", "2;3", "1;2;3"}


@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_stranger_is_left_out_of_the_chain(tables, place):
    stranger = simulated(seed=9, tables=1, features=1500)[1][0]
    result = chained([*tables[:place], stranger, *tables[place:]])
    assert result.stats["set_aside"] == [place + 1]
    assert len(in_all(result)) == len(in_all(chained(tables)))


@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_blank_is_left_out_wherever_it_stands(tables, place):
    frame = tables[1].features.to_frame().sample(150, random_state=0)[["mz", "rt", "abundance"]]
    result = chained([*tables[:place], peakbridge.read_table(frame), *tables[place:]])
    assert result.stats["set_aside"] == [place + 1]
    assert len(in_all(result)) == len(in_all(chained(tables)))


def test_a_table_that_narrows_the_chain_is_warned_of(tables):
    frame = tables[1].features.to_frame().nsmallest(450, "mz")[["mz", "rt", "abundance"]]
    result = chained([tables[0], peakbridge.read_table(frame), tables[2]])
    assert any(each.startswith("Dataset 3: Only") for each in result.warnings)
