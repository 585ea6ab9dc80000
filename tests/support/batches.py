"""A small simulated study in batches, each with its own `QC01`, and one sheet for them all."""

import re
from functools import cache

import pandas as pd

from peakbridge import read_table
from peakbridge.simulate import simulate

STUDY = {
    **{"tables": 3, "features": 400, "overlap": 0.9, "rt_warp": 0.03, "injection_drift": 0.4},
    **{"samples": 10, "qc_samples": 6, "blank_samples": 1},
}


def _without_batch(name):
    return re.sub(r"^T\d_(?=QC|Blank)", "", name)


@cache
def simulation(seed=3):
    return simulate(STUDY | {"seed": seed})


def frames(seed=3):
    return [table.rename(columns=_without_batch) for table in simulation(seed).tables]


def sheet():
    lines = pd.concat(simulation().sample_sheets, ignore_index=True)
    return lines.assign(
        sample=lines["sample"].map(_without_batch), donor=[*map("d{}".format, lines.index)]
    )


def batches(seed=3, suffix="", **options):
    return [
        read_table(frame, {"rt_unit": "minutes", **options}, name=f"batch{number}{suffix}")
        for number, frame in enumerate(frames(seed), 1)
    ]


def write_study(folder):
    """The paths of the tables, and that of the sheet."""
    paths = [folder / f"batch{number}.csv" for number in (1, 2, 3)]
    for frame, path in zip(frames(), paths, strict=True):
        frame.to_csv(path, index=False)
    sheet().to_csv(folder / "sheet.csv", index=False)
    return paths, folder / "sheet.csv"


def assert_delivered_stands(earlier, later):
    """Each is its `abundances`, `features` and `samples`."""
    (values, features, samples), (new_values, new_features, new_samples) = earlier, later
    assert len(values) > 50
    assert list(new_values)[: values.shape[1]] == list(values)
    same = new_values.set_index("feature_id").loc[values["feature_id"], list(values)[1:]]
    pd.testing.assert_frame_equal(same.reset_index(), values, check_exact=True)
    rows = [name for name in features if name.startswith("row_")]
    again = new_features.set_index("feature_id").loc[features["feature_id"]].reset_index()
    pd.testing.assert_frame_equal(again[rows], features[rows], check_dtype=False)
    identity = ["feature_id", "mz", "rt", "kept"]
    pd.testing.assert_frame_equal(*(f.loc[features["kept"], identity] for f in (again, features)))
    assert new_samples["sample"].tolist() == list(new_values)[1:]
    assert new_samples["batch"].tolist()[: len(samples)] == samples["batch"].tolist()


def three_tables(result):
    return result.abundances, result.features, result.samples
