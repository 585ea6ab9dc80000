"""All that one file holds, before any filter."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from peakbridge.arrays import Floats
from peakbridge.errors import TableError
from peakbridge.tables.columns.roles import (
    Roles,
    claim_roles,
    extra_columns,
    free_columns,
    refuse_duplicate_names,
)
from peakbridge.tables.columns.sample_columns import Candidates, choose_samples, sample_candidates
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.features import Features
from peakbridge.tables.grids.grid import listed
from peakbridge.tables.grids.numbers import DecimalMark
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import Polarity, TableOptions
from peakbridge.tables.patterns import ColumnFinder
from peakbridge.tables.samples import describe_samples
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.summary import Columns, Sample
from peakbridge.tables.values.companion import companion_lines
from peakbridge.tables.values.feature_columns import (
    as_texts,
    decimal_of,
    extra_column,
    read_features,
)
from peakbridge.tables.values.polarity import find_polarity, polarity_columns
from peakbridge.tables.values.spectrum_column import read_spectra, spectrum_column

_MOST_UNUSED_SHOWN = 100
_MOST_TEXT_CANDIDATES = 100


@dataclass(frozen=True, eq=False)
class Contents:
    features: Features
    """With RT in the file's unit."""
    samples: list[Sample]
    matrix: Floats
    extras: pd.DataFrame
    columns: Columns
    spectra: Spectra | None
    polarity: Polarity | None


@dataclass(frozen=True)
class ContentReader:
    options: TableOptions
    limits: TableLimits
    finder: ColumnFinder

    def read(self, layout: Layout, companion: Layout | None) -> Contents:
        """Warnings are added to the layouts."""
        roles = claim_roles(layout, self.options, self.finder)
        self._refuse_ambiguous_names(layout, roles)
        decimal = self.options.decimal or decimal_of(layout, (roles["mz"], roles["rt"]))
        if companion is None:
            candidates = sample_candidates(layout, roles, self.options, self.finder)
        else:
            candidates = Candidates([], set())
        signed = polarity_columns(layout, roles)
        spectrum = spectrum_column(layout)
        kept = {0, *roles.values(), *signed, spectrum or 0}
        scan = self._scan(layout, kept, candidates, decimal)
        polarity = find_polarity(layout, signed, scan)
        spectra = None if spectrum is None else read_spectra(layout, spectrum, scan.cells(spectrum))
        features, roles = read_features(layout, roles, scan, decimal, self.options)
        if companion is None:
            chosen = self._samples(layout, candidates, scan)
            samples, matrix = describe_samples(layout, chosen), scan.take_matrix(chosen)
        else:
            chosen = []
            samples, matrix = self._from_companion(companion, layout, roles, scan, decimal)
        free = free_columns(layout, {*roles.values(), *chosen})
        extra = extra_columns(layout, roles, free, self.options, self.finder)
        refuse_duplicate_names(layout, {*roles.values(), *chosen, *extra})
        if spectrum is not None and spectra is not None:
            roles = roles | {"spectrum": spectrum}
        unused = [free[column] for column in sorted(free.keys() - {*extra, *roles.values()})]
        columns = Columns(
            **{role: layout.names[column] for role, column in roles.items()},
            samples=[sample.name for sample in samples],
            extra=[layout.names[column] for column in extra],
            unused=unused[:_MOST_UNUSED_SHOWN],
        )
        extras = self._extras(layout, extra, decimal, scan.height)
        return Contents(features, samples, matrix, extras, columns, spectra, polarity)

    def _refuse_ambiguous_names(self, layout: Layout, roles: Roles) -> None:
        """Programs repeat names among columns that are never used; people do so by mistake."""
        self.limits.check("max_columns", len(layout.names), "columns")
        claimed = {layout.names[column] for column in roles.values()}
        is_plain = layout.format.name == "plain"
        suspects = [at for at, name in enumerate(layout.names) if is_plain or name in claimed]
        refuse_duplicate_names(layout, suspects)

    def _scan(
        self, layout: Layout, kept: set[int], candidates: Candidates, decimal: DecimalMark
    ) -> Scan:
        fewest = max(len(candidates.certain), len(candidates.columns) - _MOST_TEXT_CANDIDATES)
        self.limits.check("max_samples", fewest, "samples")
        scan = Scan(layout, kept, candidates.numeric, decimal, self.limits)
        if not scan.height:
            raise TableError(
                "The table has no feature. Check that it is whole.", code="no_features"
            )
        return scan

    def _samples(self, layout: Layout, candidates: Candidates, scan: Scan) -> list[int]:
        chosen = choose_samples(layout, candidates, scan)
        self.limits.check("max_samples", len(chosen), "samples")
        if not chosen and (self.options.q is None or self.options.samples):
            raise TableError(
                f"No numeric abundance column was found among {listed(layout.names, 15)}. Name "
                "them in `samples`; or, if they stand in a second file such as a dataMatrix or "
                "XCMS's featureValues, give that as the `companion`.",
                code="no_samples",
            )
        return chosen

    def _from_companion(
        self, companion: Layout, layout: Layout, roles: Roles, scan: Scan, decimal: DecimalMark
    ) -> tuple[list[Sample], Floats]:
        with faults_of("companion"):
            refuse_duplicate_names(companion, range(len(companion.names)))
            companion.samples = list(range(1, len(companion.names)))
            options = self.options.model_copy(update={"extra": None})
            candidates = sample_candidates(companion, {"key": 0}, options, self.finder)
            decimal = options.decimal or decimal_of(companion, (), decimal)
            values = self._scan(companion, {0}, candidates, decimal)
            chosen = self._samples(companion, candidates, values)
        joinable = dict.fromkeys([roles.get("key", 0), roles.get("id", 0), 0])
        keys = {layout.names[column]: as_texts(scan.cells(column)) for column in joinable}
        lines = companion_lines(keys, as_texts(values.cells(0)))
        if surplus := values.height - len(lines):
            companion.warnings.append(
                f"The companion has {surplus:,} more features, whose m/z and RT are not given. "
                "They were left out."
            )
        return describe_samples(companion, chosen), values.take_matrix(chosen)[lines]

    def _extras(
        self, layout: Layout, columns: list[int], decimal: DecimalMark, height: int
    ) -> pd.DataFrame:
        """A second pass, since the first kept no text of columns that might have been samples."""
        if not columns:
            return pd.DataFrame(index=pd.RangeIndex(height))
        self.limits.check("max_cells", height * len(columns), "cells in extra columns")
        scan = Scan(layout, columns, [], decimal, self.limits)
        return pd.DataFrame(
            {layout.names[column]: extra_column(scan.cells(column), decimal) for column in columns}
        )


@contextmanager
def faults_of(file: str) -> Iterator[None]:
    """Say in a refusal that it is about this other file, and not about the table."""
    try:
        yield
    except TableError as error:
        error.args = (f"In the {file}: {error}",)
        raise
