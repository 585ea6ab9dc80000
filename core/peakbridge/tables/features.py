"""The part of a table that matching works on."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints, Texts


@dataclass(frozen=True, eq=False)
class Features:
    """Arrays of equal length, with one entry per feature. Absent text is the empty string."""

    row: Ints
    """Position among the file's feature rows, from 1, before any filter."""
    key: Texts
    """The peak picker's own key (FT001, a row ID), which says nothing of the compound."""
    id: Texts
    """The compound's name."""
    adduct: Texts
    mz: Floats
    rt: Floats
    """Minutes."""
    q: Floats
    """Abundance quantile, from 0 to 1."""
    abundance: Floats
    """Median or mean over the samples; NaN where there is no value."""

    def __len__(self) -> int:
        return len(self.row)

    @property
    def is_list(self) -> bool:
        """Whether these are the entries of a compound list: nothing ranks them by abundance."""
        return bool(np.isnan(self.abundance).all() and (self.q == self.q[:1]).all())

    def take(self, selection: Ints | Bools) -> Self:
        """The features at these positions, or under this mask."""
        at = np.arange(len(self))[selection]
        return type(self)(*(getattr(self, field.name).take(at) for field in fields(self)))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({field.name: getattr(self, field.name) for field in fields(self)})
