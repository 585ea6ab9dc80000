"""Which features of a table are adducts of one neutral molecule."""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.chemistry.on_tables.coelution import Coelution

_COLUMNS = ["first", "first_adduct", "second", "second_adduct", "error_ppm", "correlation"]


def link_adducts(
    coelution: Coelution,
    adducts: pd.DataFrame,
    charges: Ints,
    eligible: Bools,
    window: Callable[[Floats], Floats],
) -> pd.DataFrame:
    """A line per annotated feature `second`, with its group's likeliest ion `first`.

    Adducts go by their position in `adducts`. A reading with more ions wins, then the one with
    likelier adducts. `alternatives` are what the feature is in readings that have as many ions.
    `charges` is 0 where no isotope pattern tells.
    """
    pairs = _candidates(coelution, adducts, charges, eligible, window)
    readings = pairs.groupby(["first", "first_adduct"])["second_adduct"]
    pairs = pairs.assign(
        size=readings.transform("nunique"),
        rarity=readings.transform("mean"),
        mz=coelution.features.mz[pairs["first"]],
        miss=pairs["error_ppm"].abs(),
    )
    keys = ["size", "first_adduct", "rarity", "mz", "miss"]
    pairs = pairs.sort_values(keys, ascending=[False, True, True, True, True])
    chosen = pairs[_take_greedily(pairs)]
    anchors = chosen.drop_duplicates("first").assign(error_ppm=np.nan, correlation=np.nan)
    anchors = anchors.assign(second=anchors["first"], second_adduct=anchors["first_adduct"])
    links = pd.concat([anchors, chosen])
    return links[_COLUMNS].assign(
        alternatives=_alternatives(links, pairs, adducts["name"].tolist())
    )


def _candidates(
    coelution: Coelution,
    adducts: pd.DataFrame,
    charges: Ints,
    eligible: Bools,
    window: Callable[[Floats], Floats],
) -> pd.DataFrame:
    factor, offset = adducts["mass_multi"].to_numpy(), adducts["mass_add"].to_numpy()
    can_be = [eligible & np.isin(charges, (0, abs(charge))) for charge in adducts["charge"]]
    nothing = np.full(len(charges), np.nan)
    found = [coelution.partners(nothing, nothing).assign(first_adduct=0, second_adduct=0)]
    for one, other in combinations(range(len(adducts)), 2):
        mass = (coelution.features.mz - offset[one]) / factor[one]
        expected = np.where(can_be[one] & (mass > 0), mass * factor[other] + offset[other], np.nan)
        pairs = coelution.partners(expected, window(expected))
        pairs = pairs[can_be[other][pairs["second"]]]
        found.append(pairs.assign(first_adduct=one, second_adduct=other))
    return pd.concat(found, ignore_index=True)


def _take_greedily(pairs: pd.DataFrame) -> Bools:
    """Going down the list, each feature gets one adduct and each group one ion of an adduct."""
    anchors: dict[int, int] = {}
    members: set[int] = set()
    filled: set[tuple[int, int]] = set()
    taken = np.zeros(len(pairs), dtype=bool)
    for at, (first, its, second, other) in enumerate(pairs[_COLUMNS[:4]].to_numpy().tolist()):
        free = first not in members and second not in members and second not in anchors
        if free and anchors.get(first, its) == its and (first, other) not in filled:
            taken[at], anchors[first] = True, its
            members.add(second)
            filled.add((first, other))
    return taken


def _alternatives(links: pd.DataFrame, pairs: pd.DataFrame, names: list[str]) -> list[str]:
    largest: dict[int, dict[int, int]] = defaultdict(dict)
    for side in ("first", "second"):
        for feature, adduct, size in pairs[[side, f"{side}_adduct", "size"]].to_numpy().tolist():
            largest[feature][adduct] = max(size, largest[feature].get(adduct, 0))
    return [
        ";".join(names[a] for a, n in sorted(largest[feature].items()) if a != adduct and n >= size)
        for feature, adduct, size in links[["second", "second_adduct", "size"]].to_numpy().tolist()
    ]
