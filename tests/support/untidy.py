"""Simulated tables with rows that filters take, and the check that none of their values is lost."""

import numpy as np
import pandas as pd

from peakbridge import read_table
from peakbridge.simulate import simulate

FILTERS = {"rt_min": 2, "duplicate": {}, "max_missing_percent": 50}
UNION = {"min_datasets": 1}


def untidy_frames(seed, count=2, unrelated=0):
    """Each has repeated and nearly empty rows. The last `unrelated` ones fit no other."""
    random, frames = np.random.default_rng(seed), []
    settings = {"seed": seed, "tables": count, "features": 250, "samples": 4}
    for number, frame in enumerate(simulate(settings).tables, 1):
        repeats = frame.sample(6, random_state=random)
        repeats[samples_of(frame)] /= 3
        frame = pd.concat([frame, repeats]).sample(frac=1, random_state=random, ignore_index=True)
        frame.loc[:7, samples_of(frame)[1:]] = np.nan
        if number > count - unrelated:
            frame["mz"] = random.uniform(100, 900, len(frame)).round(5)
        frames.append(frame.assign(formula=[f"C{row}H{number}" for row in frame.index + 1]))
    return frames


def samples_of(frame):
    return [name for name in frame if "_S" in name]


def reading(**options):
    return {"rt_unit": "minutes", **options}


def read_all(frames, **options):
    return [read_table(f, reading(**options), name=f"batch{n}") for n, f in enumerate(frames, 1)]


def assert_nothing_lost(table, frames):
    """Every row of every frame is in exactly one line, with all that it held."""
    assert table["feature_id"].is_unique
    assert table["mz"].is_monotonic_increasing
    for number, frame in enumerate(frames, 1):
        own = table.dropna(subset=f"row_{number}").sort_values(f"row_{number}")
        assert own[f"row_{number}"].tolist() == list(range(1, len(frame) + 1))
        assert all(str(number) in held.split(";") for held in own["datasets"])
        served = own[[f"mz_{number}", f"rt_{number}", *samples_of(frame)]].to_numpy(float)
        np.testing.assert_allclose(served, frame[["mz", "rt", *samples_of(frame)]].to_numpy(float))
        assert own[f"batch{number}:formula"].tolist() == frame["formula"].tolist()
