"""What tables from different laboratories show: classes, series, isomer clusters, split peaks."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from peakbridge.simulate.params import SimulationParams

CLASSES = 12
_COMPOUNDS_PER_SERIES, _COMPOUNDS_PER_CLUSTER = 30, 5
_C2H4, _H2 = 28.03130013, 2.01565006


def with_families(
    rng: Generator, compounds: pd.DataFrame, params: SimulationParams
) -> pd.DataFrame:
    """Turn some compounds into homologues or isomers of a few founders, whose `class` they get."""
    # A generator of its own leaves the other draws as they are without these settings.
    rng, count = rng.spawn(1)[0], len(compounds)
    compounds = compounds.assign(**{"class": rng.integers(CLASSES, size=count)})
    draw = rng.random(count)
    in_series, in_cluster = draw < params.homologues, draw > 1 - params.isomer_clusters
    founder = np.arange(count)
    for chosen, size in ((in_series, _COMPOUNDS_PER_SERIES), (in_cluster, _COMPOUNDS_PER_CLUSTER)):
        if members := int(chosen.sum()):
            founder[chosen] = rng.choice(rng.choice(count, 1 + members // size), members)
    longer = in_series * rng.integers(0, 7, count)
    unsaturated = in_series * rng.integers(0, 6, count)
    apart = np.where(in_cluster, 0.02, 0.004 * in_series) * rng.normal(size=count)
    founders = compounds.iloc[founder].reset_index(drop=True)
    place = founders["place"] + 0.02 * longer - 0.015 * unsaturated + apart
    return founders.assign(
        mass=founders["mass"] + _C2H4 * longer - _H2 * unsaturated,
        carbons=founders["carbons"] + 2 * longer,
        place=place.where(place.between(0, 1), 1 - np.abs(1 - np.abs(place))),
        level=compounds["level"],
    )


def with_split_peaks(rng: Generator, ions: pd.DataFrame, share: float, first: int) -> pd.DataFrame:
    """Add weaker, nameless parts beside some peaks; their `ion` counts down from `-first`."""
    rng = rng.spawn(1)[0]
    parts = ions[rng.random(len(ions)) < share]
    count = len(parts)
    apart = rng.choice([-1, 1], count) * rng.uniform(0.002, 0.008, count)
    parts = parts.assign(
        ion=-first - np.arange(count),
        place=(parts["place"] + apart).clip(0, 1),
        level=parts["level"] - rng.gamma(2, 0.6, count),
        named=False,
    )
    return pd.concat([ions, parts]) if count else ions
