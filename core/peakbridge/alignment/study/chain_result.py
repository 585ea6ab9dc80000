"""The result so far of a chain of classic alignments."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.params.request import named_reference
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.link import Pairing
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.results.model import AlignmentModel
from peakbridge.alignment.results.numbering import number_lines
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.tables.features import Features
from peakbridge.tables.table import FeatureTable


@dataclass(frozen=True, eq=False)
class ChainResult:
    """The lines so far."""

    tables: Sequence[FeatureTable]
    params: ClassicParams
    rows: Ints
    """Lines by datasets: the member's row, or 0."""
    rt: Floats
    """On the scale of `reference`."""
    confidence: Floats
    reference: int

    @classmethod
    def of_one(cls, tables: Sequence[FeatureTable], params: ClassicParams, number: int) -> Self:
        first = tables[number - 1].features
        rows = np.zeros((len(first), len(tables)), dtype=np.int64)
        rows[:, number - 1] = first.row
        return cls(tables, params, rows, first.rt, np.full(len(first), np.nan), number)

    @classmethod
    def resumed(cls, tables: Sequence[FeatureTable], params: ClassicParams, at: Alignment) -> Self:
        rt, confidence = (at.consensus.lines[name].to_numpy() for name in ("rt", "confidence"))
        rows = at.consensus.rows(len(tables))
        return cls(tables, params, rows, rt, confidence, at.stats["reference"])

    def representatives(self) -> Ints:
        """The dataset that represents each line: the reference, or else its latest."""
        latest = self.rows.shape[1] - np.argmax(self.rows[:, ::-1] > 0, axis=1)
        return np.where(self.rows[:, self.reference - 1] > 0, self.reference, latest)

    def carried(self) -> Bools:
        """The lines that go on to the next table: with `union` all, or else those in every one."""
        held = self.rows > 0
        complete: Bools = np.asarray(held[:, held.any(axis=0)].all(axis=1))
        return complete | (self.params.fewest_datasets(len(self.tables)) == 1)

    def as_features(self) -> Features:
        """The lines as one table, whose `row` is the line's position from 1."""
        representatives, means = self.representatives(), self.params.means
        first = self.tables[0].features.take(np.zeros(len(self.rows), dtype=np.int64))
        values: dict[str, Any] = {field.name: getattr(first, field.name) for field in fields(first)}
        totals = {name: np.zeros(len(self.rows)) for name in ("mz", "q") if getattr(means, name)}
        for index, table in enumerate(self.tables):
            lines = np.flatnonzero(self.rows[:, index])
            members = table.features.take(table.positions(self.rows[lines, index]))
            represents = representatives[lines] == index + 1
            for name, column in values.items():
                column[lines[represents]] = getattr(members, name)[represents]
            for name, total in totals.items():
                total[lines] += getattr(members, name)
        values |= {name: total / (self.rows > 0).sum(axis=1) for name, total in totals.items()}
        values |= {"row": np.arange(len(self.rows)) + 1, "rt": self.rt}
        return Features(**values)

    def with_table(self, number: int, pairing: Pairing, matched: Ints) -> Self:
        """After adding a dataset, Y of the pairing, whose matches go to the `matched` lines."""
        table, matches = self.tables[number - 1], pairing.matches
        line = np.full(len(table.features), -1)
        line[table.positions(matches["row_y"].to_numpy())] = matched
        new = int((line < 0).sum())
        line[line < 0] = len(self.rows) + np.arange(new)
        rows = np.pad(self.rows, ((0, new), (0, 0)))
        rows[line, number - 1] = table.features.row
        # The confidence is the mean score of the matches that formed the line.
        confidence = np.pad(self.confidence, (0, new), constant_values=np.nan)
        joins = (rows[matched] > 0).sum(axis=1) - 1
        earlier_total = np.nan_to_num(confidence[matched]) * (joins - 1)
        confidence[matched] = (earlier_total + matches["score"].to_numpy()) / joins
        names = [each.name for each in self.tables]
        stays = named_reference(self.params, names) == self.reference
        rt = self._times(line, table.features.rt, rows, pairing.model, stays)
        reference = self.reference if stays else number
        return replace(self, rows=rows, rt=rt, confidence=confidence, reference=reference)

    def consensus(self, earlier: Alignment | None) -> Consensus:
        features = self.as_features()
        lines = pd.DataFrame({"mz": features.mz, "rt": self.rt, "confidence": self.confidence})
        line, index = np.nonzero(self.rows)
        members = pd.DataFrame({"line": line, "dataset": index + 1, "row": self.rows[line, index]})
        ids = earlier.consensus.lines["feature_id"].to_numpy() if earlier else None
        return number_lines(lines, members, ids)

    def _times(
        self, line: Ints, added: Floats, rows: Ints, model: AlignmentModel | None, stays: bool
    ) -> Floats:
        """Every line's RT on one scale: the earlier, the added table's, or their mean."""
        assert model is not None
        projected = model.projected(self.rt)
        order = np.argsort(self.rt)
        rising = np.maximum.accumulate(projected[order])
        before, after = np.empty(len(rows)), np.empty(len(rows))
        before[line] = np.interp(added, rising, self.rt[order])
        before[: len(self.rt)], after[: len(self.rt)] = self.rt, projected
        after[line] = added
        if self.params.means.rt:
            return np.asarray(before + (after - before) / np.count_nonzero(rows.any(axis=0)))
        return before if stays else after
