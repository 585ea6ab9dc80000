"""Each kind of change to a delivered study."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, TableError, harmonize, load, read_table, save
from peakbridge.report import html_report
from peakbridge.review import apply_decisions
from peakbridge.saving.harmonizations import harmonization_members
from tests.support.amendments import assert_changes_tell_the_truth, assert_ids_stand, values
from tests.support.batches import batches, frames, sheet


def amended(earlier, *arguments, **change):
    later = harmonize(*arguments, based_on=earlier, **change)
    assert_ids_stand(earlier, later)
    assert_changes_tell_the_truth(earlier, later)
    return later


def codes(result):
    return [reason.code for reason in result.quality.reasons]


def facts(result, sample):
    return result.samples.set_index("sample").loc[sample]


def lines(**columns):
    return pd.DataFrame(columns)


def measured_again(number, name, factor=5):
    frame = frames()[number - 1].sample(frac=1, random_state=0)
    frame.iloc[:, 4:] *= factor
    return read_table(frame, {"rt_unit": "minutes"}, name=name)


def a_match(result, polarity=None):
    """A decision against a match of a feature that is delivered, and in every dataset."""
    part = result.part(polarity)
    kept = result.features.query("kept and n_datasets == n_datasets.max()")
    for pair in part.alignment.matches.to_dict("records"):
        own = kept[kept["polarity"] == (part.group.polarity or "")]
        own = own[own[f"row_{part.group.datasets[pair['dataset_x'] - 1]}"] == pair["row_x"]]
        if len(own):
            names = ("dataset_x", "row_x", "dataset_y", "row_y")
            return int(own["feature_id"].iloc[0]), {"action": "reject"} | {
                n: pair[n] for n in names
            }

    raise AssertionError("No delivered feature is in every dataset.")


@pytest.fixture(scope="module")
def two(tables):
    return harmonize(tables[:2], sample_sheet=sheet().iloc[:34])


def test_a_corrected_sheet_applies_at_once_and_changes_no_value(result):
    later = amended(result, sample_sheet=lines(sample=["T1_S01"], donor=["x"], age=[41]))
    assert (later.verdict, later.version) == ("good", 2)
    assert facts(later, "T1_S01")[["donor", "age"]].tolist() == ["x", "41"]
    assert later.abundances.equals(result.abundances)
    assert later.changes[["kind", "id", "change"]].values.tolist() == [
        ["sample", "T1_S01", "changed"]
    ]
    assert "Samples: 1 changed." in html_report(later)


def test_a_changed_role_is_doubted_until_it_is_refitted_or_taken_back(result):
    later = amended(result, sample_sheet=lines(sample=["T2_S03"], type=["ignore"]))
    assert (facts(later, "T2_S03")["role"], codes(later)) == ("ignore", ["needs_refit"])
    assert later.abundances.equals(result.abundances)
    assert "needs_refit" in codes(amended(later, withdraw=["T1_S01"]))
    assert amended(later, refit=True).verdict == "good"
    assert amended(later, sample_sheet=sheet()).verdict == "good"


def test_a_later_batch_needs_only_its_own_lines(tables, two):
    expected = amended(two, tables[2:], sample_sheet=sheet())
    for own in (sheet().iloc[34:], sheet().iloc[34:].drop(columns="batch")):
        later = amended(two, tables[2:], sample_sheet=own)
        assert later.verdict == "good"
        np.testing.assert_allclose(values(later), values(expected))


def test_lines_for_a_batch_to_come_are_remembered(tables, two):
    waiting = amended(two, sample_sheet=sheet().iloc[34:])
    assert (waiting.verdict, len(waiting.changes)) == ("good", 0)
    assert "kept for batches to come" in waiting.warnings[-1]
    later = amended(waiting, tables[2:])
    assert later.verdict == "good"
    assert later.samples["donor"].tolist() == sheet()["donor"].tolist()


def test_a_name_that_recurs_must_say_which_batch_it_means(result):
    with pytest.raises(TableError, match="Add a column `dataset`"):
        harmonize(based_on=result, sample_sheet=lines(sample=["QC02"], donor=["x"]))
    for meant in ({"sample": ["QC02"], "dataset": ["batch2"]}, {"sample": ["batch2:QC02"]}):
        later = amended(result, sample_sheet=lines(**meant, donor=["x"]))
        assert later.samples.query("donor == 'x'")["sample"].tolist() == ["batch2:QC02"]


def test_a_table_given_again_with_its_own_corrected_sheet_is_described_anew(result):
    own = sheet().iloc[:17].assign(donor="x")
    again = read_table(frames()[0], {"rt_unit": "minutes"}, name="batch1", sample_sheet=own)
    assert (amended(result, [again]).samples["donor"] == "x").sum() == 17


def test_a_line_that_is_deleted_from_the_sheet_is_noticed(result):
    later = harmonize(based_on=result, sample_sheet=sheet().query("sample != 'T1_S02'"))
    assert codes(later) == ["samples_left_off_sheet"]
    assert "T1_S02" in later.quality.reasons[0].message


@pytest.mark.parametrize(
    "params", [{"quality": {"impute": "knn"}}, {"align": {"method": "classic"}}]
)
def test_nothing_of_a_withdrawn_sample_is_saved_and_it_does_not_come_back(tables, params, tmp_path):
    earlier = harmonize(tables[:2], params, sample_sheet=sheet())
    later = amended(earlier, withdraw=["T1_S02", "T1_S03"])
    assert values(later).equals(values(earlier).drop(columns=["T1_S02", "T1_S03"]))
    secret = np.r_[tables[0].abundances["T1_S02"], values(earlier)["T1_S02"]]
    others = tables[0].abundances.drop(columns="T1_S02"), values(later), tables[1].abundances
    secret = np.setdiff1d(secret[secret > 0], np.concatenate([np.ravel(one) for one in others]))
    save(later, tmp_path / "saved")
    with zipfile.ZipFile(tmp_path / "saved") as archive:
        for name in archive.namelist():
            if name.endswith(".json"):
                assert f'"{facts(earlier, "T1_S02")["donor"]}"' not in archive.read(name).decode()
            else:
                numbers = pd.read_parquet(io.BytesIO(archive.read(name))).select_dtypes("float")
                assert np.isin(secret, numbers).sum() <= 1, name  # One may be equal by chance.
    again = harmonize(tables, based_on=load(tmp_path / "saved"), sample_sheet=sheet(), refit=True)
    assert (len(again.tables), len(again.samples)) == (3, 49)
    replaced = amended(later, [measured_again(1, "rerun")], remove=["batch1"])
    assert "T1_S02" not in replaced.abundances
    assert any("which the study has withdrawn" in warning for warning in replaced.warnings)


def test_a_study_that_loses_its_qcs_keeps_its_values(tables):
    earlier = harmonize(tables[:1], sample_sheet=sheet())
    qcs = earlier.samples.query("role == 'qc'")["sample"].tolist()
    assert values(amended(earlier, withdraw=qcs)).equals(values(earlier).drop(columns=qcs))


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_the_reference_can_be_replaced_and_the_new_table_comes_to_the_level(tables, method):
    earlier = harmonize(tables, {"alignment": {"method": method}}, sample_sheet=sheet())
    number = earlier.alignment.stats["reference"]
    later = amended(earlier, [measured_again(number, "rerun")], remove=[f"batch{number}"])
    assert later.verdict == "good"
    assert later.changes.query("change == 'replaced'")["successor"].tolist() == ["rerun"]
    sample = f"T{number}_S01"
    assert np.log(values(later)[sample] / values(earlier)[sample]).abs().median() < 0.03
    kept = later.features.query("kept").set_index("feature_id")
    assert kept.loc[values(earlier).index, "row_3"].count() > 0.7 * len(values(earlier))


def test_batches_can_be_removed_down_to_one_and_added_again(tables, result):
    one = amended(amended(result, remove=["batch1"]), remove=[1])
    assert one.alignment is None
    assert values(one).equals(values(result).loc[values(one).index, list(values(one))])
    gone = one.retired["id"].iloc[0]
    later = amended(one, tables[:2])
    assert (later.verdict, later.follow(gone)) == ("good", None)


def test_a_decision_changes_its_own_line_alone_and_outlasts_every_later_change(tables, two):
    extended = harmonize(tables[2:], based_on=two, sample_sheet=sheet())
    feature, decision = a_match(extended)
    later = harmonize(based_on=apply_decisions(extended.alignment, [decision]))
    assert_changes_tell_the_truth(extended, later)
    assert values(later).drop(index=feature).equals(values(extended).drop(index=feature))
    emptied = values(later).loc[feature].isna() & values(extended).loc[feature].notna()
    assert set(later.samples["dataset"][emptied.to_numpy()]) == {f"batch{decision['dataset_x']}"}
    assert values(later).loc[feature].dropna().isin(values(extended).loc[feature]).all()
    refitted = amended(later, params={"alignment": {"max_fdr": 0.2}}, refit=True).features
    x, y = (refitted[f"row_{decision[f'dataset_{s}']}"] == decision[f"row_{s}"] for s in "xy")
    assert not (x & y).any()

    (freed,) = later.changes.query("change == 'split'")["successor"].astype(int)
    undone = amended(later, decisions=[decision | {"action": "accept"}])
    assert amended(undone, withdraw=["T1_S01"]).follow(freed) == feature
    np.testing.assert_allclose(values(undone), values(extended), rtol=0.1)


def test_one_version_follows_the_decisions_of_both_polarities():
    tables = [
        *batches(3, "_pos", polarity="positive")[:2],
        *batches(4, "_neg", polarity="negative")[:2],
    ]
    earlier = harmonize(tables, sample_sheet=sheet())
    found = {polarity: a_match(earlier, polarity) for polarity in ("positive", "negative")}
    reviewed = [apply_decisions(earlier.part(p).alignment, [d]) for p, (_, d) in found.items()]
    later = amended(earlier, decisions=reviewed)
    assert values(later).equals(values(earlier).drop(index=[one for one, _ in found.values()]))
    assert [decision.dataset_x for decision in later.definition.decisions] == [1, 3]


def test_a_refit_gives_the_values_of_a_fresh_run_under_the_earlier_ids(tables, two, result):
    later = amended(two, tables[2:], sample_sheet=sheet(), refit=True)
    assert later.retired["id"].isin(values(two).index).mean() < 0.01 or later.retired.empty
    by_rows = [
        one.features.query("kept").sort_values(["row_1", "row_2"]) for one in (later, result)
    ]
    new, fresh = (
        values(r).loc[f["feature_id"]] for r, f in zip((later, result), by_rows, strict=True)
    )
    np.testing.assert_allclose(new, fresh, rtol=1e-6)


def test_a_parameter_that_cannot_apply_to_all_batches_names_refit(tables, two):
    with pytest.raises(ParameterError, match=r"normalize.*`refit`"):
        harmonize(tables[2:], {"correction": {"normalize": "pqn"}}, based_on=two)
    later = amended(two, tables[2:], {"quality": {"max_rsd": 0.04}}, sample_sheet=sheet())
    assert {"needs_refit", "delivered_features_fail"} <= set(codes(later))
    assert "needs_refit" not in codes(amended(later, refit=True))


def test_a_table_that_is_read_otherwise_needs_a_refit(tmp_path):
    frames()[0].to_csv(tmp_path / "batch1.csv", index=False)
    earlier = harmonize([read_table(tmp_path / "batch1.csv")], sample_sheet=sheet())
    shorter = read_table(tmp_path / "batch1.csv", {"rt_max": 5})
    with pytest.raises(ParameterError, match="read with other options"):
        harmonize([shorter], based_on=earlier)
    later = amended(earlier, [shorter], refit=True)
    assert (
        later.features.query("kept")["rt"].max() <= 5 < earlier.features.query("kept")["rt"].max()
    )


def test_the_same_table_under_another_name_is_doubted(tables):
    copy = frames()[0].iloc[::-1].rename(columns=lambda name: name.replace("T1", "T9"))
    result = harmonize([*tables[:2], read_table(copy, {"rt_unit": "minutes"}, name="copy")])
    assert "repeated_table" in codes(result)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"withdraw": ["T1_S1"]}, "no sample 'T1_S1'. The nearest name is 'T1_S"),
        ({"withdraw": "T1_S01"}, "a list"),
        ({"remove": ["batch_2"]}, "no dataset 'batch_2'. The nearest name is 'batch2'"),
        ({"remove": [1, 2, 3]}, "at least one table"),
        ({"tables": batches()[:1], "remove": [1]}, "both given and named"),
        ({"decisions": [{"action": "reject", "row_x": 1, "row_y": 1}]}, "`dataset_x`"),
    ],
)
def test_a_slip_is_refused_by_name(result, change, cause):
    with pytest.raises(ParameterError, match=cause):
        harmonize(based_on=result, **change)


def test_saying_the_same_again_makes_no_version(tables, result):
    change = {"sample_sheet": sheet(), "withdraw": ["T2_S01"], "decisions": [a_match(result)[1]]}
    once = harmonize(tables, based_on=result, **change)
    assert harmonize(tables, based_on=once, **change).version == once.version == 2


def test_a_later_version_saves_the_earlier_values_as_the_same_members(tables, two):
    later = harmonize(tables[2:], based_on=two, sample_sheet=sheet())
    old, new = (dict(harmonization_members(one)) for one in (two, later))
    shared = [name for name in old if "/abundances/" in name or "/pairs/" in name]
    assert shared
    assert all(old[name] == new[name] for name in shared)


def test_a_new_name_for_a_batch_or_a_material_needs_no_refit_but_a_new_grouping_does(result):
    described = sheet().assign(dataset="batch" + sheet()["batch"].astype(str).str[-1])
    is_qc = described["sample"].str.startswith("QC")
    described = described.assign(
        batch="plate " + described["dataset"], material=is_qc.map({True: "A"})
    )
    assert harmonize(based_on=result, sample_sheet=described).verdict == "good"
    described.loc[described["sample"] == "QC02", "material"] = "B"
    reason = harmonize(based_on=result, sample_sheet=described).quality.reasons[-1]
    assert (reason.code, "The material of" in reason.message) == ("needs_refit", True)
