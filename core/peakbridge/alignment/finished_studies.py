"""Finished studies among the inputs of an alignment, and their ids in its results."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from peakbridge.errors import ParameterError
from peakbridge.tables.options import Polarity
from peakbridge.tables.table import FeatureTable


@runtime_checkable
class Study(Protocol):
    """A finished study, such as a `Harmonization`."""

    @property
    def polarities(self) -> list[Polarity | None]: ...

    def as_table(self, polarity: Polarity | None = None) -> FeatureTable: ...


def as_tables(given: Sequence[FeatureTable | Study]) -> list[FeatureTable]:
    """The tables to align. Of a study of both polarities, it is the one that the others have."""
    if not isinstance(given, Sequence) or not all(
        isinstance(t, FeatureTable | Study) for t in given
    ):
        raise ParameterError(
            "Give a list of tables, each read with `peakbridge.read_table`, or of results of"
            " `harmonize`. A folder of results is read with `peakbridge.load`."
        )
    own = [[t.summary.polarity] if isinstance(t, FeatureTable) else t.polarities for t in given]
    stated = {one[0] for one in own if len(one) == 1} - {None}
    shared = stated.pop() if len(stated) == 1 else None
    return [
        t if isinstance(t, FeatureTable) else t.as_table(shared if len(polarities) > 1 else None)
        for t, polarities in zip(given, own, strict=True)
    ]


def with_study_ids(pairs: pd.DataFrame, tables: Sequence[FeatureTable]) -> pd.DataFrame:
    """The pairs with `feature_id_x` and `feature_id_y` in front, if any table is a study's.

    A study's row is its `feature_id`. The id is empty for a dataset that is no study.
    """
    studies = [number for number, table in enumerate(tables, 1) if table.is_study]
    if not studies:
        return pairs
    ids = {
        f"feature_id_{side}": pd.arrays.IntegerArray(
            pairs[f"row_{side}"].to_numpy(np.int64, copy=True),
            ~pairs[f"dataset_{side}"].isin(studies).to_numpy(),
        )
        for side in "xy"
    }
    return pd.concat([pd.DataFrame(ids, pairs.index), pairs], axis="columns")
