"""A prepared feature table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.tables.features import Features
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.summary import TableSummary

REMOVED_COLUMNS = ("row", "key", "id", "adduct", "mz", "rt", "reason", "absorbed_by")


class Cells(Protocol):
    """A table's bulky values, fetched by `row`, so that they can stay in a database."""

    def abundances(self, rows: Ints) -> Floats:
        """One line per row and one column per sample; NaN is missing."""

    def extras(self, rows: Ints) -> pd.DataFrame:
        """One line per row, indexed from 0, with the extra columns."""

    def spectra(self, rows: Ints) -> Spectra | None:
        """One spectrum per row, or None if the table has none."""


@dataclass(frozen=True, eq=False)
class CellsInMemory:
    """Cells whose lines belong to the ascending `rows`."""

    rows: Ints
    abundance_matrix: Floats
    extra_frame: pd.DataFrame
    all_spectra: Spectra | None = None

    def abundances(self, rows: Ints) -> Floats:
        return self.abundance_matrix[np.searchsorted(self.rows, rows)]

    def extras(self, rows: Ints) -> pd.DataFrame:
        return self.extra_frame.iloc[np.searchsorted(self.rows, rows)].reset_index(drop=True)

    def spectra(self, rows: Ints) -> Spectra | None:
        if self.all_spectra is None:
            return None
        return self.all_spectra.take(np.searchsorted(self.rows, rows))


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """The features that passed the filters, in file order, and how they were read."""

    summary: TableSummary
    features: Features
    removed: pd.DataFrame
    """What the filters took: `REMOVED_COLUMNS`, with `reason` rt, duplicate or missingness."""
    cells: Cells

    @property
    def name(self) -> str:
        return self.summary.name

    @property
    def sample_names(self) -> list[str]:
        return [sample.name for sample in self.summary.samples]

    @property
    def abundances(self) -> pd.DataFrame:
        """Features by samples, indexed by `row`."""
        values = self.cells.abundances(self.features.row)
        return pd.DataFrame(values, index=self._index(), columns=self.sample_names, copy=False)

    @property
    def extras(self) -> pd.DataFrame:
        """The extra columns, indexed by `row`."""
        return self.cells.extras(self.features.row).set_axis(self._index())

    @cached_property
    def spectra(self) -> Spectra | None:
        """The MS/MS spectra in the order of `features`, or None if the table has none."""
        return self.cells.spectra(self.features.row)

    def positions(self, rows: Ints) -> Ints:
        """Where these rows stand in `features`."""
        return np.searchsorted(self.features.row, rows)

    def _index(self) -> "pd.Index[int]":
        return pd.Index(self.features.row, name="row")
