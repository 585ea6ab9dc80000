"""Simulated tables with close calls in them, and the decisions that tests make on those."""

import io
from functools import cache

import numpy as np
import pandas as pd

from peakbridge import read_table
from peakbridge.alignment.params.decision import PAIR_KEY
from peakbridge.simulate import simulate

AS_WRITTEN = {"rt_unit": "minutes", "duplicate": {"mz": 0, "rt": 0}}


@cache
def crowded_files(count, name=None):
    """CSV files in which some features have an isomer at nearly the same RT."""
    random, files = np.random.default_rng(3), []
    for table in simulate({"seed": 7, "features": 400, "tables": count}).tables:
        twins = table.sample(frac=0.05, random_state=random)
        twins = twins.assign(rt=(twins["rt"] + random.uniform(0.01, 0.1, len(twins))).round(4))
        # With the same abundances they would be one peak reported twice, and no close call.
        samples = table.columns[4:]
        twins[samples] = (twins[samples] * random.lognormal(0, 0.5, twins[samples].shape)).round()
        both = pd.concat([table, twins])
        files.append((both.assign(id=name) if name else both).to_csv(index=False).encode())
    return tuple(files)


def crowded_tables(count, name=None):
    files = enumerate(crowded_files(count, name), 1)
    return [read_table(io.BytesIO(file), AS_WRITTEN, name=f"batch{n}") for n, file in files]


def on(pair, action="accept", **more):
    """A decision on a row of `pairs`."""
    return {"action": action, **{name: int(pair[name]) for name in PAIR_KEY}, **more}


def keys(pairs):
    return set(pairs[list(PAIR_KEY)].itertuples(index=False, name=None))


def key(pair):
    return tuple(int(pair[name]) for name in PAIR_KEY)


def match_and_rival(pairs):
    """A match, and an unmatched pair that competes for its X feature."""
    per_feature = pairs.groupby(["dataset_x", "row_x", "dataset_y"])
    rivals = next(held for _, held in per_feature if held["matched"].nunique() == 2)
    return rivals[rivals["matched"]].iloc[0], rivals[~rivals["matched"]].iloc[0]


def random_decisions(pairs, count, seed):
    """Decisions that often meet: on pairs of the few m/z values that have the most candidates."""
    random, mass = np.random.default_rng(seed), pairs["mz_x"].round(1)
    crowded = pairs[mass.isin(mass.value_counts().index[:6])]
    drawn = crowded.sample(count, replace=True, random_state=random).to_dict("records")
    return [on(pair, "accept" if random.random() < 0.7 else "reject") for pair in drawn]
