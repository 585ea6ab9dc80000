"""One table, as the classic method sees it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.tables.features import Features

RESOLUTION = 1e-4


def rounded(values: Floats) -> Floats:
    """To the four decimals at which the published method compares and ranks."""
    return np.round(values, 4)


@dataclass(frozen=True, eq=False)
class Side:
    """Features by ascending m/z, in an order that owes nothing to the order of the file's rows.

    Later stages break ties by this order. `mz`, `rt` and `q` are rounded, for decisions.
    """

    features: Features
    mz: Floats
    rt: Floats
    q: Floats

    @classmethod
    def of(cls, features: Features) -> Self:
        ordered = features.take(_order_by_values(features))
        return cls(ordered, rounded(ordered.mz), rounded(ordered.rt), rounded(ordered.q))


def _order_by_values(features: Features) -> Ints:
    keys = [np.nan_to_num(features.abundance), features.q, features.rt, features.mz]
    order = np.lexsort(keys)
    if (np.diff(np.array(keys)[:, order]) == 0).all(axis=0).any():
        texts = (features.key, features.adduct, features.id)
        order = np.lexsort([*(pd.factorize(text, sort=True)[0] for text in texts), *keys])
    return order
