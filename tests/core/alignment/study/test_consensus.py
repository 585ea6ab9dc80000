"""Studies under the auto method."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import peakbridge
from peakbridge import ParameterError
from peakbridge.alignment.linking import compute_link
from peakbridge.alignment.run import run_alignment
from tests.support.reference_data import reference_path
from tests.support.scoring import score, score_study, simulated


def lines_of(result):
    """Each line as its id and its members, whatever the order of the datasets."""
    members = result.consensus.members
    names = np.array([table.name for table in result.tables])[members["dataset"] - 1]
    return set(zip(members["feature_id"], names, members["row"], strict=True))


@pytest.fixture(scope="module")
def study():
    simulation, tables = simulated(tables=5, features=1000, rt_warp=0.1, named=0.3)
    return simulation, tables, peakbridge.align(tables)


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_real_batches_give_the_reference_triples(method):
    paths = [reference_path(f"data/tables/batch{number}.csv") for number in (1, 2, 3)]
    tables = [peakbridge.read_table(path, {"samples": "POOL"}) for path in paths]
    table = peakbridge.align(tables, {"method": method, "min_datasets": 3}).table
    expected = pd.read_csv(reference_path("data/classic/batches-matched.csv.gz"))
    found = expected.merge(table, left_on=list(expected), right_on=["id_1", "id_2", "id_3"])
    assert len(found) >= max(0.99 * len(expected), 0.985 * len(table))


@pytest.mark.long
def test_a_large_study_is_accurate_and_beats_chaining():
    simulation, tables = simulated(tables=30, features=800, rt_warp=0.05)
    joint = score_study(peakbridge.align(tables), simulation)
    chained = peakbridge.align(tables, {"method": "classic", "reduce": {"union": True}})
    assert joint.f1 > max(0.98, score_study(chained, simulation).f1)


def test_every_feature_is_in_one_line_and_no_line_has_two_of_a_dataset(study):
    _, tables, result = study
    members = result.consensus.members
    assert len(members) == sum(len(table.features) for table in tables)
    assert not members.duplicated(["dataset", "row"]).any()
    assert not members.duplicated(["dataset", "feature_id"]).any()
    assert result.table["confidence"].between(0, 1).all()


def test_the_order_of_the_datasets_does_not_matter(study):
    results = [peakbridge.align(order) for order in itertools.permutations(study[1][:3])]
    assert all(lines_of(result) == lines_of(results[0]) for result in results)
    assert all(result.consensus.lines.equals(results[0].consensus.lines) for result in results)


def test_features_that_the_reference_lacks_are_merged_too(study):
    result = study[2]
    assert result.table[f"row_{result.stats['reference']}"].isna().sum() > 50


def test_matches_agree_with_the_table(study):
    result = study[2]
    reference = result.stats["reference"]
    for link in result.links:
        columns = {f"row_{link.dataset}": "row_x", f"row_{reference}": "row_y"}
        in_table = result.table[list(columns)].dropna().astype("int64").rename(columns=columns)
        matches = link.pairing.matches
        assert len(matches.merge(in_table)) == len(matches) >= 0.99 * len(in_table)


@pytest.mark.parametrize(
    ("setting", "fewest"), [(1, 1), (3, 3), (3.0, 3), (0.5, 3), (1.0, 5), ("all", 5)]
)
def test_min_datasets_spans_union_to_intersection(study, setting, fewest):
    _, tables, result = study
    table = peakbridge.align(tables, {"min_datasets": setting}, based_on=result).table
    assert table["n_datasets"].min() == fewest
    assert len(table) == sum(result.stats["lines_by_datasets"][fewest - 1 :])
    assert table.loc[table["row_1"].isna(), tables[0].sample_names].isna().all(axis=None)


def test_the_user_can_choose_the_reference(study):
    tables = study[1][:3]
    for reference in (2, "batch3"):
        result = peakbridge.align(tables, {"reference": reference})
        number = result.stats["reference"]
        assert reference in (number, tables[number - 1].name)
        assert (result.table["rt"] - result.table[f"rt_{number}"]).abs().median() < 0.03
    pair = peakbridge.align(tables[:2], {"reference": 1})
    assert set(pair.matches["dataset_y"]) == {1}
    assert (pair.table["rt"] - pair.table["rt_1"]).abs().median() < 0.03


@pytest.mark.parametrize("fault", ["other polarity", "blank"])
def test_a_bad_dataset_is_set_aside_and_spoils_nothing(study, fault):
    simulation, tables, clean = study
    frame = simulation.tables[0]
    frame = (
        frame.sample(60, random_state=0) if fault == "blank" else frame.assign(mz=frame.mz - 2.0146)
    )
    result = peakbridge.align([peakbridge.read_table(frame, name="bad"), *tables])
    assert (result.stats["set_aside"], result.quality.verdict) == ([1], "doubtful")
    assert "Dataset 1 (bad) is set aside" in result.quality.reasons[0].message
    assert result.link(1).quality.verdict == "failed"
    assert result.table["row_1"].isna().all()
    assert len(result.table) == pytest.approx(len(clean.table), rel=0.01)


def test_a_real_blank_with_all_the_features_is_set_aside():
    def read(gradient, samples):
        path = reference_path(f"data/tables/plasma{gradient}.csv")
        return peakbridge.read_table(path, {"samples": samples})

    result = peakbridge.align([read(20, "Blank"), read(30, "CHEAR"), read(20, "Red")])
    assert result.stats["set_aside"] == [1]
    assert result.link(1).quality.reasons[0].code == "looks_blank"


def test_a_dataset_in_other_units_is_no_blank(study):
    simulation, tables, _ = study
    frame = simulation.tables[0].copy()
    frame[tables[0].sample_names] /= 1000
    assert peakbridge.align([peakbridge.read_table(frame), *tables[1:3]]).stats["set_aside"] == []


def test_a_faint_dataset_is_no_blank_where_all_datasets_rank_differently():
    simulation, tables = simulated(tables=4, features=1000, abundance_noise=1.4)
    frame = simulation.tables[0].copy()
    frame[tables[0].sample_names] /= 1000
    result = peakbridge.align([peakbridge.read_table(frame), *tables[1:]])
    matches = result.link(1).pairing.matches
    assert matches["q_x"].corr(matches["q_y"]) < 0.7
    assert result.stats["set_aside"] == []


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_an_intersection_leaves_out_a_dataset_that_is_set_aside(study, method):
    tables = [*study[1][:3], simulated(seed=9, tables=1, features=1000)[1][0]]
    result = peakbridge.align(tables, {"method": method, "min_datasets": 1.0})
    assert set(result.table["datasets"]) == {"1;2;3"}
    counted = peakbridge.align(tables, {"min_datasets": 4}, based_on=result)
    assert (counted.quality.verdict, counted.quality.reasons[0].code) == ("failed", "empty_table")


def test_a_bad_reference_is_blamed(study):
    simulation, tables, _ = study
    stranger = simulated(seed=9, tables=1, features=1000)[1][0]
    blank = peakbridge.read_table(simulation.tables[0].sample(150, random_state=0))
    for reference, code in ((stranger, "nothing_fits"), (blank, "weak_reference")):
        result = peakbridge.align([reference, *tables[1:3]], {"reference": 1})
        assert result.quality.reasons[0].code == code


def test_a_table_given_twice_and_the_readers_doubts_are_warned_of(study):
    tables = study[1]
    summary = tables[1].summary.model_copy(update={"warnings": ["A row was skipped."]})
    warned = replace(tables[1], summary=summary)
    warnings = peakbridge.align([tables[0], warned, tables[0]]).warnings
    assert warnings[0].startswith("Datasets 1 and 3 have the very same features")
    assert "batch2: A row was skipped." in warnings


def test_blanks_are_found_even_in_the_majority_and_can_be_kept(study):
    simulation, tables, _ = study
    blanks = [peakbridge.read_table(each.sample(150, random_state=0)) for each in simulation.tables]
    mixed = [*tables[:2], *blanks[2:]]
    assert peakbridge.align(mixed).stats["set_aside"] == [3, 4, 5]
    assert peakbridge.align(mixed, {"keep_blanks": True}).stats["set_aside"] == []


@pytest.mark.parametrize("max_fdr", [0.0001, 0.001, 0.004])
@pytest.mark.long
def test_a_small_study_survives_a_strict_fdr(max_fdr):
    for seed in range(4):
        simulation, tables = simulated(seed=seed, tables=3, features=100)
        result = peakbridge.align(tables, {"max_fdr": max_fdr})
        assert score_study(result, simulation).wrong_share < 0.02


def test_unsure_features_do_not_crowd_out_the_matches_of_later_datasets():
    simulation, tables = simulated(seed=1, tables=3, overlap=0.4, isomers=0.3, rt_scatter=0.2)
    pair = score(peakbridge.align(tables[:2]).matches, simulation.true_pairs())
    whole = score_study(peakbridge.align(tables), simulation)
    assert whole.f1 > 0.85 * pair.f1
    assert whole.wrong_share < 0.075


def vague_tables(seed):
    return simulated(seed=seed, tables=3, features=500, overlap=0.4, isomers=0.3, rt_scatter=0.5)[1]


@pytest.mark.filterwarnings("error")
def test_a_study_that_left_a_link_no_matches_can_be_extended():
    tables = vague_tables(seed=2)
    earlier = peakbridge.align(tables, {"max_fdr": 0.002, "min_datasets": 1})
    assert 0 in [len(link.pairing.matches) for link in earlier.links]
    rerun = peakbridge.read_table(tables[0].features.to_frame()[["mz", "rt", "abundance"]])
    extended = peakbridge.align([*tables, rerun], based_on=earlier)
    assert extended.table["row_4"].count() == len(rerun.features)


def test_a_study_with_no_shared_line_fails_even_as_a_union():
    tables = vague_tables(seed=0)
    result = peakbridge.align(tables, {"max_fdr": 0.0001, "min_datasets": 1})
    assert result.stats["lines_by_datasets"][1:] == [0, 0]
    assert (result.quality.verdict, result.quality.reasons[0].code) == ("failed", "nothing_fits")


def test_a_study_of_strangers_fails():
    result = peakbridge.align(simulated(tables=3, features=500, overlap=0)[1])
    assert (result.quality.verdict, len(result.table)) == ("failed", 0)


@pytest.mark.parametrize("params", [{}, {"method": "classic", "reduce": {"union": True}}])
@pytest.mark.parametrize("first", [2, 3])
def test_adding_datasets_keeps_earlier_ids_and_assignments(study, params, first):
    simulation, tables, _ = study
    earlier = peakbridge.align(tables[:first], params)
    later = peakbridge.align(tables, based_on=earlier)
    names = {table.name for table in tables[:first]}
    assert {member for member in lines_of(later) if member[1] in names} == lines_of(earlier)
    assert score_study(later, simulation).f1 > 0.97


def test_matches_by_max_fdr_count_every_link_or_are_left_out(study):
    tables = study[1][:3]
    earlier = peakbridge.align(tables[:2])
    stats = peakbridge.align(tables, based_on=earlier).stats
    assert stats["matches_by_max_fdr"]["0.05"] == pytest.approx(stats["matches"], rel=0.05)
    del earlier.links[0].pairing.stats["matches_by_max_fdr"]  # As release 0.1.0 stored it.
    assert "matches_by_max_fdr" not in peakbridge.align(tables, based_on=earlier).stats


def test_links_can_be_computed_elsewhere(study):
    _, tables, expected = study

    def elsewhere(tasks, _compute):
        params = expected.params
        return [
            compute_link(tables[task.x - 1], tables[task.y - 1], params, task) for task in tasks
        ]

    found = run_alignment(tuple(tables), expected.params, run_links=elsewhere)
    assert lines_of(found) == lines_of(expected)


def test_names_are_carried_with_their_source_and_disagreements(study):
    simulation, _, result = study
    line = result.table.query("n_datasets == 5").iloc[20]
    tables = []
    for number, name in enumerate(["Alanine", "", "alanine", "Sarcosine", "(a guess)"], 1):
        frame = simulation.tables[number - 1].assign(id="")
        frame.loc[line[f"row_{number}"] - 1, "id"] = name
        tables.append(peakbridge.read_table(frame, name=f"batch{number}"))
    table = peakbridge.align(tables, {"carry_names": True}).table
    named = table.loc[table["name"] != "", ["name", "name_source", "name_conflicts"]]
    assert named.to_numpy().tolist() == [["Alanine", "1;3", "4: Sarcosine"]]


def test_the_result_says_that_intensities_are_not_comparable(study):
    assert "does not make intensities comparable" in study[2].stats["note"]


@pytest.mark.parametrize(
    ("count", "params", "message"),
    [
        (1, {}, "at least two datasets"),
        (3, {"min_datasets": 4}, "only 3 datasets"),
        (3, {"reference": "batch9"}, "not the name of exactly one"),
        (3, {"landmarks": [{"rows": [1, 1, 1, 1]}]}, "entries for 4 datasets"),
        (3, {"landmarks": [{"rows": [1, 1], "mz": 100}]}, "or mz and rt"),
    ],
)
def test_an_impossible_request_is_refused(study, count, params, message):
    with pytest.raises(ParameterError, match=message):
        peakbridge.align(study[1][:count], params)


def test_an_extension_that_would_move_the_earlier_lines_is_refused(study):
    tables = study[1]
    earlier = peakbridge.align(tables[:2])
    with pytest.raises(ParameterError, match="method must stay auto"):
        peakbridge.align(tables, {"method": "classic"}, based_on=earlier)
    with pytest.raises(ParameterError, match="reference must stay dataset 2"):
        peakbridge.align(tables, {"reference": 1}, based_on=earlier)


def test_tables_are_added_whether_or_not_the_earlier_ones_are_named(study):
    tables = study[1][:4]
    earlier = peakbridge.align(tables[:2])
    alone = peakbridge.align(tables[2:], based_on=earlier)
    among = peakbridge.align([tables[2], tables[1], tables[3], tables[0]], based_on=earlier)
    assert [table.name for table in alone.tables] == [table.name for table in tables]
    assert alone.table.equals(among.table)
