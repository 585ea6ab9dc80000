"""An earlier result, whose values must stay as they were delivered when a batch is added."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.cores import in_parallel
from peakbridge.arrays.matrices import blocks, log_abundances, row_median
from peakbridge.errors import ParameterError
from peakbridge.operations.result import some_names
from peakbridge.quality.imputation import imputed_cells
from peakbridge.tables.cells_on_disk import in_memory
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

OPEN = -np.inf
"""In an earlier table, this marks a cell that need not stay, and is to be computed again."""


@dataclass(frozen=True, eq=False)
class Earlier:
    """The earlier table, and where its features and samples stand in the present one."""

    table: FeatureTable
    lines: Ints
    columns: Ints

    @classmethod
    def within(cls, earlier: FeatureTable, table: FeatureTable, samples: list[Sample]) -> Self:
        """A later batch with the same sample names changes those, but not batch and column."""
        origins = [(sample.batch, sample.column) for sample in samples]
        uses = Counter(origins)
        by_origin = {origin: at for at, origin in enumerate(origins) if uses[origin] == 1}
        by_name = {sample.name: at for at, sample in enumerate(samples)}
        columns = [
            by_origin.get((sample.batch, sample.column), by_name.get(sample.name, -1))
            for sample in earlier.summary.samples
        ]
        rows = earlier.features.row
        lacking = [name for name, at in zip(earlier.sample_names, columns, strict=True) if at < 0]
        lacking += [f"row {row}" for row in np.setdiff1d(rows, table.features.row)]
        if lacking:
            raise ParameterError(
                f"`based_on` has samples or features that the table lacks: {some_names(lacking)}. "
                "Give the whole study, earlier batches included, with the earlier features.",
                code="not_an_extension",
            )
        earlier = in_memory(earlier, unless_on_disk=True)  # It is read several times.
        return cls(earlier, table.positions(rows), np.array(columns, dtype=np.int64))

    def with_failures(self, samples: list[Sample]) -> list[Sample]:
        """The samples, with the earlier word on which of them failed."""
        updated = list(samples)
        for at, sample in zip(self.columns, self.table.summary.samples, strict=True):
            if sample.failed not in (None, samples[at].failed):
                updated[at] = samples[at].model_copy(update={"failed": sample.failed})
        return updated

    def among(self, kept: Bools) -> Self:
        """The same, placed in the table of the `kept` features, which must include its own."""
        return replace(self, lines=kept.cumsum()[self.lines] - 1)

    def match_level(self, values: Floats, usable: Bools) -> None:
        """Scale each feature, in place, so that its `usable` samples agree with their past."""
        measured = ~imputed_cells(self.table) & usable[self.columns]

        def scale(part: slice) -> None:
            lines, then = self.lines[part], self._values(part)
            ratios = log_abundances(then) - log_abundances(values[np.ix_(lines, self.columns)])
            shift = row_median(np.where(measured[part], ratios, np.nan))
            values[lines] *= np.exp(np.nan_to_num(shift))[:, None]

        in_parallel(scale, blocks(len(self.lines), values.shape[1]))

    def restore(self, values: Floats) -> None:
        """Put the earlier cells back, in place."""

        def put_back(part: slice) -> None:
            cells, then = np.ix_(self.lines[part], self.columns), self._values(part)
            is_open = then == OPEN
            values[cells] = np.where(is_open, values[cells], then) if is_open.any() else then

        in_parallel(put_back, blocks(len(self.lines), values.shape[1]))

    def restore_marks(self, imputed: Bools) -> None:
        """Mark the earlier cells as imputed or not, as they were, in place."""
        marks = imputed_cells(self.table)
        if not marks.any() and not imputed.any():
            return
        for part in blocks(len(self.lines), imputed.shape[1]):
            cells = np.ix_(self.lines[part], self.columns)
            imputed[cells] = np.where(self._values(part) == OPEN, imputed[cells], marks[part])

    def _values(self, part: slice) -> Floats:
        return self.table.cells.abundances(self.table.features.row[part])
