"""Decisions laid over an alignment, under both methods, for two tables and for studies."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, align
from peakbridge.review import apply_decisions, list_conflicts
from tests.support.crowded import crowded_tables, key, keys, match_and_rival, on, random_decisions


def line_ids(alignment):
    return alignment.consensus.members.set_index(["dataset", "row"])["feature_id"].sort_index()


def together(alignment, pair):
    ids = line_ids(alignment)
    return ids[pair["dataset_x"], pair["row_x"]] == ids[pair["dataset_y"], pair["row_y"]]


def test_no_decisions_change_nothing(computed):
    same = apply_decisions(computed, [])
    pd.testing.assert_frame_equal(same.pairs, computed.pairs)
    pd.testing.assert_frame_equal(same.table, computed.table)
    assert same.stats == computed.stats


def test_accepting_a_rival_displaces_the_match(computed):
    match, rival = match_and_rival(computed.pairs)
    reviewed = apply_decisions(computed, [on(rival)])
    assert key(rival) in keys(reviewed.matches)
    assert key(match) not in keys(reviewed.matches)
    assert reviewed.pairs.loc[[match.name, rival.name], "label"].tolist() == [
        "REJECTED",
        "ACCEPTED",
    ]
    rows = reviewed.table[[f"row_{rival['dataset_x']}", f"row_{rival['dataset_y']}"]]
    assert (rows == [rival["row_x"], rival["row_y"]]).all(axis=1, skipna=True).any()
    assert key(match) in keys(computed.matches)


def test_rejecting_a_match_frees_both_features(pair):
    match = pair.matches.iloc[10]
    reviewed = apply_decisions(pair, [{"action": "reject", **match[["row_x", "row_y"]]}])
    assert keys(pair.matches) - keys(reviewed.matches) == {key(match)}
    freed = reviewed.unmatched.merge(pair.unmatched, how="left_anti", on=["dataset", "row"])
    assert freed["row"].tolist() == [match["row_x"], match["row_y"]]
    assert reviewed.stats["matches"] == reviewed.stats["lines"] == len(pair.matches) - 1


def test_a_freed_feature_stands_on_the_references_scale(computed):
    match = computed.matches.iloc[len(computed.matches) // 2]
    reviewed = apply_decisions(computed, [on(match, "reject")])
    before = computed.consensus.lines.set_index("feature_id")
    after = reviewed.consensus.lines.set_index("feature_id")
    [new] = after.index.difference(before.index)
    old = line_ids(computed)[match["dataset_x"], match["row_x"]]
    assert after.loc[new, "rt"] == pytest.approx(before.loc[old, "rt"], abs=0.15)
    assert after.loc[new, "mz"] == pytest.approx(before.loc[old, "mz"], rel=2e-5)
    # Whether a neighbour is a spare part of the changed line depends on that line's members.
    rest = after.drop([new, old]), before.drop(old)
    spare = rest[0]["part_of"].isin([new, old]) | rest[1]["part_of"].isin([old])
    pd.testing.assert_frame_equal(*(one.assign(part_of=one["part_of"].mask(spare)) for one in rest))


@pytest.mark.parametrize("seed", range(4))
def test_any_decisions_leave_a_consistent_result(computed, seed):
    decisions = random_decisions(computed.pairs, 80, seed)
    reviewed = apply_decisions(computed, decisions)
    members, lines, ids = reviewed.consensus.members, reviewed.consensus.lines, line_ids(reviewed)
    assert ids.index.equals(line_ids(computed).index)
    assert not members.duplicated(["feature_id", "dataset"]).any()
    assert lines["mz"].is_monotonic_increasing
    assert lines[["mz", "rt"]].notna().all(axis=None)
    sizes = lines.set_index("feature_id")["n_datasets"]
    assert sizes.to_dict() == members["feature_id"].value_counts().to_dict()
    for side in "xy":
        assert not reviewed.matches.duplicated(["dataset_x", "dataset_y", f"row_{side}"]).any()
    x, y = (pd.MultiIndex.from_frame(reviewed.pairs[[f"dataset_{s}", f"row_{s}"]]) for s in "xy")
    assert np.array_equal(reviewed.pairs["matched"], ids[x].to_numpy() == ids[y].to_numpy())
    assert together(reviewed, decisions[-1]) == (decisions[-1]["action"] == "accept")
    assert reviewed.stats["lines"] == len(reviewed.table)
    if computed.params.method == "auto":
        reference = computed.stats["reference"]
        assert ids[reference].equals(line_ids(computed)[reference])


def test_a_new_lines_id_does_not_depend_on_other_decisions(pair):
    first, second = (on(pair.matches.iloc[n], "reject") for n in (5, 50))
    alone, both = (line_ids(apply_decisions(pair, made)) for made in ([second], [first, second]))
    assert alone[1, second["row_x"]] == both[1, second["row_x"]]


def test_in_a_chain_later_features_go_with_the_one_they_were_matched_to():
    chain = align(crowded_tables(3), {"method": "classic"})
    line = chain.table.query("n_datasets == 3").iloc[0]
    parted = {"dataset_x": 1, "row_x": line["row_1"], "dataset_y": 2, "row_y": line["row_2"]}
    ids = line_ids(apply_decisions(chain, [on(parted, "reject")]))
    assert ids[1, line["row_1"]] == line["feature_id"]
    assert ids[2, line["row_2"]] == ids[3, line["row_3"]] != line["feature_id"]


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_an_extended_study_keeps_the_decisions(method):
    tables = crowded_tables(4)
    earlier = align(tables[:3], {"method": method})
    match, rival = match_and_rival(earlier.pairs)
    reviewed = apply_decisions(earlier, [on(rival)])
    extended = align(tables, based_on=reviewed)
    assert together(extended, rival)
    assert not together(extended, match)
    assert line_ids(extended).drop(4).equals(line_ids(reviewed))


def test_a_feature_can_be_taken_from_a_line_without_the_reference():
    study = align(crowded_tables(3), {"reference": 1})
    line = study.table.query("datasets == '2;3'").iloc[0]
    both = {"dataset_x": 2, "row_x": line["row_2"], "dataset_y": 3, "row_y": line["row_3"]}
    assert not together(apply_decisions(study, [on(both, "reject")]), both)
    with pytest.raises(ParameterError, match="give `dataset_x`"):
        apply_decisions(study, [{"action": "reject", "row_x": 1, "row_y": 1}])


def test_the_sides_may_be_given_either_way_round(pair):
    _, rival = match_and_rival(pair.pairs)
    turned = {"dataset_x": 2, "row_x": rival["row_y"], "dataset_y": 1, "row_y": rival["row_x"]}
    assert key(rival) in keys(apply_decisions(pair, [on(turned)]).matches)


def test_pairs_that_are_no_candidates_are_refused(pair):
    light, heavy = pair.matches.sort_values("mz_x").iloc[[0, -1]].to_dict("records")
    for row_y, code in (heavy["row_y"], "unknown_pair"), (10**6, "unknown_row"):
        with pytest.raises(ParameterError) as refusal:
            apply_decisions(pair, [on(light | {"row_y": row_y})])
        assert refusal.value.code == code


def test_conflicts_come_closest_first_and_can_be_settled(computed):
    conflicts = list_conflicts(computed)
    assert keys(conflicts) == keys(computed.pairs.query("subgroup > 0"))
    assert conflicts["conflict"].is_monotonic_increasing
    assert conflicts["margin"].is_monotonic_increasing
    assert not conflicts["settled"].any()

    sizes = conflicts.groupby("conflict")["row_x"].transform("size")
    best, other = conflicts[sizes == 2].iloc[:2].to_dict("records")
    merit = "probability" if computed.params.method == "auto" else "score"
    assert best["margin"] == pytest.approx(best[merit] - other[merit], abs=1e-6)
    after = list_conflicts(apply_decisions(computed, [on(other)]))
    assert after.loc[after["settled"], "conflict"].unique().tolist() == [best["conflict"]]


@pytest.mark.parametrize("change", [{"max_fdr": 0.2}, {"reference": 2}, {"method": "classic"}])
def test_decisions_outlast_changed_parameters(change):
    earlier = align(crowded_tables(3), {"reference": 1})
    match, rival = match_and_rival(earlier.pairs)
    other = earlier.matches.nlargest(1, "probability").iloc[0]
    reviewed = apply_decisions(earlier, [on(rival), on(other, "reject")])
    later = align([], {}, based_on=align([], change, based_on=reviewed))
    assert together(later, rival)
    assert not together(later, match)
    assert not together(later, other)
    assert later.decisions == reviewed.decisions
