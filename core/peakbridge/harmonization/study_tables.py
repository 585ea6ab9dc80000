"""The tables of a result: abundances, features, samples, changes and library entries."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.table_names import TableName
from peakbridge.naming.run import no_entries
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

CHANGE_COLUMNS = ("kind", "id", "change", "successor", "detail")
_CELLS_PER_BLOCK = 5_000_000


def no_changes() -> pd.DataFrame:
    """The table `changes` of a result that was saved without one."""
    return pd.DataFrame(columns=list(CHANGE_COLUMNS), dtype="str")


@dataclass(frozen=True, eq=False)
class ValueSource:
    """Where the values of one polarity are."""

    group: Group
    samples: list[list[Sample]]
    table: FeatureTable | None


@dataclass(frozen=True, eq=False)
class StudyTables:
    """The abundances are gathered only when they are asked for, so that they can be streamed."""

    features: pd.DataFrame
    samples: pd.DataFrame
    sources: Sequence[ValueSource]
    changes: pd.DataFrame = field(default_factory=no_changes)
    library_entries: pd.DataFrame = field(default_factory=no_entries)

    @cached_property
    def kept(self) -> pd.DataFrame:
        """The features of `abundances`, in its order."""
        return self.features[self.features["kept"]].reset_index(drop=True)

    @property
    def block_height(self) -> int:
        return max(1, _CELLS_PER_BLOCK // max(1, len(self.samples)))

    def abundances(self, lines: slice = slice(None), *, uncorrected: bool = False) -> pd.DataFrame:
        features = self.kept.iloc[lines]
        ids = features["feature_id"].to_numpy()
        values = self.measured(features) if uncorrected else self.values(ids)
        frame = pd.DataFrame(values, features.index, list(self._columns), copy=False)
        frame.insert(0, "feature_id", ids)
        return frame

    def blocks(self, name: TableName, *, uncorrected: bool = False) -> Iterator[pd.DataFrame]:
        """At least one, so that the header is known."""
        if name != "abundances":
            yield getattr(self, name)
            return
        for start in range(0, max(1, len(self.kept)), self.block_height):
            yield self.abundances(slice(start, start + self.block_height), uncorrected=uncorrected)

    def values(self, ids: Ints) -> Floats:
        """These features' final values; NaN for one that is not kept."""
        values = np.full((len(ids), len(self.samples)), np.nan)
        for table in filter(None, (source.table for source in self.sources)):
            lines = np.flatnonzero(np.isin(ids, table.features.row))
            columns = self._positions(table.summary.samples)
            for start in range(0, len(lines), self.block_height):
                some = lines[start : start + self.block_height]
                values[np.ix_(some, columns)] = table.cells.abundances(ids[some])
        return values

    def measured(self, features: pd.DataFrame) -> Floats:
        """The values of these lines of `features` in the tables that were given."""
        values = np.full((len(features), len(self.samples)), np.nan)
        for source in self.sources:
            group = source.group
            for dataset, table, own in zip(
                group.datasets, group.tables, source.samples, strict=True
            ):
                rows = features[f"row_{dataset}"].to_numpy(np.int64, na_value=0)
                lines = np.flatnonzero(np.isin(rows, every_feature(table).row))
                values[np.ix_(lines, self._positions(own))] = table.cells.abundances(rows[lines])
        return values

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.samples["sample"])}

    def _positions(self, samples: list[Sample]) -> Ints:
        return np.array([self._columns[sample.name] for sample in samples], dtype=np.int64)
