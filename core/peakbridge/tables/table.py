"""A prepared feature table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.display import Displayed
from peakbridge.errors import TableError
from peakbridge.tables.features import Features
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.summary import TableSummary

REMOVED_COLUMNS = ("row", "key", "id", "adduct", "mz", "rt", "reason", "absorbed_by")
STUDY_FORMAT = "peakbridge_study"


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


@dataclass(frozen=True, eq=False, repr=False)
class FeatureTable(Displayed):
    """The features that passed the filters, in file order, and how they were read."""

    summary: TableSummary
    """How the file was read: its format, columns, samples, hashes and warnings."""
    features: Features
    """Arrays with an entry for each feature. `features.to_frame()` gives them as a data frame."""
    removed: pd.DataFrame
    """The rows that were left out, each with its `reason`: invalid, no_adduct, polarity, rt,
    duplicate or missingness. Under no_adduct, `mz` is the neutral mass."""
    cells: Cells

    @property
    def name(self) -> str:
        """The dataset's name, by default that of its file."""
        return self.summary.name

    @property
    def is_study(self) -> bool:
        """Whether it holds a finished study, so that a feature's `row` is its `feature_id`."""
        return self.summary.format == STUDY_FORMAT

    @property
    def sample_names(self) -> list[str]:
        """The names of the columns of `abundances`."""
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
        """The MS/MS spectra, or None. Feature `i` has the `mz` and `intensity` from `start[i]` up
        to `start[i + 1]`."""
        return self.cells.spectra(self.features.row)

    @cached_property
    def mobility(self) -> Floats | None:
        """Each feature's ion mobility, or NaN; `summary.mobility_kind` says what it is."""
        column = self.summary.columns.annotations.get("mobility")
        return None if column is None else mobility_values(self.extras[column])

    def positions(self, rows: Ints) -> Ints:
        """Where these rows stand in `features`."""
        return np.searchsorted(self.features.row, rows)

    def _facts(self) -> dict[str, Any]:
        counts = {"features": len(self.features), "samples": len(self.summary.samples)}
        return {"name": self.name, "format": self.summary.format, **counts}

    def _remarks(self) -> list[str]:
        return self.summary.warnings

    def _index(self) -> "pd.Index[int]":
        return pd.Index(self.features.row, name="row")


def check_mass_kinds(tables: Sequence[FeatureTable]) -> None:
    """Refuse to compare neutral masses with m/z values."""
    neutral = [table for table in tables if table.summary.neutral]
    if neutral and len(neutral) < len(tables):
        other = next(table for table in tables if not table.summary.neutral)
        column = neutral[0].summary.columns.mz
        raise TableError(
            f"{neutral[0].name!r} has neutral masses (column {column!r}), but {other.name!r} has "
            'm/z values. Read the first with an adduct, as in {"assumed_adduct": "[M+H]+"}; '
            "or, if that column does hold m/z values, name it in `mz`.",
            code="neutral_mass_only",
            column=column,
        )


def mobility_values(column: pd.Series) -> Floats:
    """NaN for what is no one positive number, such as MS-DIAL's -1, or two values in a cell."""
    if not pd.api.types.is_numeric_dtype(column):
        column = pd.to_numeric(column.str.replace(",", "."), errors="coerce")
    values = column.to_numpy(np.float64, na_value=np.nan)
    return np.where((values > 0) & np.isfinite(values), values, np.nan)
