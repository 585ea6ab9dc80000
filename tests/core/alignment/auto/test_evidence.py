"""Names, adducts, shared samples and landmarks."""

import pytest

import peakbridge
from peakbridge import ParameterError
from tests.support.scoring import row_pairs, score, simulated

CROWDED = {"seed": 5, "isomers": 0.6, "rt_scatter": 0.1, "abundance_noise": 1.5, "overlap": 0.7}


def errors(simulation, tables, params):
    found = score(peakbridge.align(tables, params).matches, simulation.true_pairs())
    return found.wrong + found.missed


@pytest.fixture(scope="module")
def crowded():
    return simulated(**CROWDED, named=1.0, labelled=0.0, samples=12, shared_samples=12)


@pytest.mark.parametrize("params", [{"use_ids": True}, {"shared_samples": True}])
def test_opt_in_evidence_settles_isomers(crowded, params):
    assert errors(*crowded, params) < 0.85 * errors(*crowded, {})


def test_shared_samples_can_have_another_name_in_each_table(crowded):
    simulation, tables = crowded
    names = tables[0].sample_names
    renamed = simulation.tables[1].rename(columns={name: f"{name} again" for name in names})
    declared = {"shared_samples": [[name, f"{name} again"] for name in names]}
    found = peakbridge.align([tables[0], peakbridge.read_table(renamed)], declared)
    expected = peakbridge.align(tables, {"shared_samples": names})
    assert row_pairs(found.matches) == row_pairs(expected.matches)


def test_samples_wrongly_declared_shared_do_no_harm():
    simulation, tables = simulated(**CROWDED, samples=12)
    pairs = list(zip(tables[0].sample_names, tables[1].sample_names, strict=True))
    assert errors(simulation, tables, {"shared_samples": pairs}) < 1.1 * errors(
        simulation, tables, {}
    )


def test_differing_adduct_labels_lower_a_pair():
    simulation, tables = simulated(seed=5, labelled=1.0)
    pair = peakbridge.align(tables).matches.query("adduct_y != '' and adduct_x != ''").iloc[100]
    frame = simulation.tables[1].copy()
    frame.loc[pair["row_y"] - 1, "adduct"] = "[M+Cs]+"
    relabelled = [tables[0], peakbridge.read_table(frame)]

    def doubt(params):
        pairs = peakbridge.align(relabelled, params).pairs.set_index(["row_x", "row_y"])
        return 1 - pairs.loc[(pair["row_x"], pair["row_y"]), "probability"]

    assert doubt({}) > 10 * doubt({"use_adducts": False})


def test_a_landmark_is_matched_even_far_from_the_curve(crowded):
    simulation, tables = crowded
    x, y = (table.features.to_frame() for table in tables)
    far = x.merge(y, on="id").query("id != '' and abs(mz_x - mz_y) < 0.005").iloc[10]
    frame = simulation.tables[1].copy()
    frame.loc[far["row_y"] - 1, "rt"] = (far["rt_y"] + 8) % 18 + 0.5
    landmark = {"row_x": int(far["row_x"]), "row_y": int(far["row_y"])}
    result = peakbridge.align([tables[0], peakbridge.read_table(frame)], {"landmarks": [landmark]})
    assert tuple(landmark.values()) in row_pairs(result.matches)
    assert row_pairs(result.anchors.query("kind == 'M'")) == {tuple(landmark.values())}
    assert "landmarks lie far from the RT curve" in result.warnings[0]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"landmarks": [{"row_x": 10**6, "row_y": 1}]}, "row_x 1000000 is not in the table"),
        ({"landmarks": [{"row_x": 1, "row_y": 700}]}, "not one ion"),
        ({"landmarks": [{"row_x": 1, "row_y": 1}, {"row_x": 1, "row_y": 2}]}, "same row_x"),
        ({"shared_samples": ["nowhere"]}, "'nowhere' is in 0 of the datasets"),
        ({"shared_samples": [["a", "b", "c"]]}, "for each of the 2 datasets"),
        ({"shared_samples": []}, "at least 3 samples"),
        ({"maxfdr": 0.01}, "did you mean 'max_fdr'"),
        ({"grouping": {}}, "parameter of the classic method"),
        ({"method": "classic", "binGap": 0.01}, "'binGap' belongs in the section 'grouping'"),
        ({"method": "classic", "score": {"A": 1, "mz_weight": 2}}, "'A' and 'mz_weight' are one"),
        ({"min_datasets": True}, "min_datasets"),
        ({"method": "magic"}, "use 'auto' or 'classic'"),
    ],
)
def test_a_parameter_that_cannot_be_meant_is_refused(crowded, params, message):
    with pytest.raises(ParameterError, match=message):
        peakbridge.align(crowded[1], params)
