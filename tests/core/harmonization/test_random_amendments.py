"""Random changes in random order: ids never move, untouched values stay, `changes` is true."""

import random

import pandas as pd
import pytest

from peakbridge import harmonize, load, read_table, save
from peakbridge.simulate import simulate
from tests.support.amendments import assert_changes_tell_the_truth, assert_ids_stand, values
from tests.support.batches import STUDY

STEPS = 7
PARAMS = [{}, {"quality": {"impute": "half_minimum"}}, {"alignment": {"method": "classic"}}]


def random_change(dice, study, spare):
    """One to three changes at once. `spare` holds the tables that the study lacks."""
    change, names = {}, study.definition.datasets
    for kind in dice.sample(
        ["add", "remove", "withdraw", "sheet", "decide", "refit"], dice.randint(1, 3)
    ):
        if kind == "add" and spare:
            change["tables"] = [spare.pop(dice.randrange(len(spare)))]
        elif kind == "remove" and len(names) > 1:
            change["remove"] = [dice.choice(names)]
        elif kind == "decide" and study.alignment is not None:
            pairs = study.alignment.pairs.sample(4, random_state=dice.randrange(1000))
            keys = pairs[["dataset_x", "row_x", "dataset_y", "row_y", "matched"]].to_dict("records")
            change["decisions"] = [
                {"action": "reject" if pair.pop("matched") else "accept", **pair} for pair in keys
            ]
        elif kind == "refit":
            change["refit"] = True
        else:
            change.setdefault("pending", set()).add(kind)
    staying = study.samples[~study.samples["dataset"].isin(change.get("remove", []))]
    subjects = staying.query("role == 'study'")["sample"].tolist()
    pending = change.pop("pending", set())
    if "withdraw" in pending:
        change["withdraw"] = [dice.choice(subjects)]
    if "sheet" in pending or not change:
        change["sample_sheet"] = pd.DataFrame(
            {"sample": [dice.choice(subjects)], "age": dice.random()}
        )
    return change


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(3, 9))]
)
def test_a_random_history(seed, tmp_path):
    dice = random.Random(seed)
    simulation = simulate(STUDY | {"tables": 5, "features": 300, "isomers": 0.3, "seed": seed})
    tables = {
        f"b{number}": read_table(frame, {"rt_unit": "minutes"}, name=f"b{number}")
        for number, frame in enumerate(simulation.tables)
    }
    first = dice.sample(list(tables.values()), dice.randint(1, 3))
    study = harmonize(first, PARAMS[seed % 3], sample_sheet=pd.concat(simulation.sample_sheets))
    every_id = set(study.features["feature_id"])
    for _ in range(STEPS):
        spare = [table for name, table in tables.items() if name not in study.definition.datasets]
        change = random_change(dice, study, spare)
        later = harmonize(based_on=study, **change)
        assert_ids_stand(study, later)
        assert_changes_tell_the_truth(study, later)
        assert not set(later.definition.withdrawn) & set(later.abundances)
        if not change.get("refit"):
            features = later.changes.query("kind == 'feature'")
            touched = features.query("change in ('split', 'merged', 'retired')")
            assert "decisions" in change or "remove" in change or touched.empty
            others = features[~features["id"].isin([*touched["id"], *touched["successor"]])]
            assert set(others["change"]) <= ({"added"} if "tables" in change else set())
        every_id |= set(later.features["feature_id"])
        save(later, tmp_path / "saved")
        study = load(tmp_path / "saved")
        assert values(study).equals(values(later))
    present = {None, *study.features["feature_id"]}
    assert all(study.follow(one) in present for one in every_id)
