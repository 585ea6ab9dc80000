"""The values of one polarity that were delivered, and that the next version must keep."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from peakbridge.alignment.results.merged import Consensus
from peakbridge.arrays import Ints
from peakbridge.harmonization.steps import Step, StepName
from peakbridge.operations.derived_tables import derive_table
from peakbridge.quality.earlier_result import OPEN
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable


@dataclass(frozen=True, eq=False)
class Delivered:
    """An earlier table, and which of its cells still stand."""

    table: FeatureTable
    steps: list[Step]
    """The steps that made it."""
    samples: dict[int, list[Sample]]
    """The samples that stay, as they are now described, by their dataset's number in the group."""
    moves: pd.DataFrame
    """The `feature_id` and `dataset` of each place where a decision has changed a line's row, and
    whether the line has `lost` its row there."""
    is_reduced: bool
    """Whether samples or datasets have left the study."""

    def step(self, name: StepName) -> Step:
        return next(step for step in self.steps if step.step == name)

    def ids(self, lines: pd.DataFrame) -> Ints:
        """The features that stay. One goes only if a decision leaves it in too few datasets."""
        shrunk = lines["feature_id"].isin(self.moves.loc[self.moves["lost"], "feature_id"])
        standing = lines.loc[~shrunk | (lines["reason"] == ""), "feature_id"]
        return np.intersect1d(self.table.features.row, standing)

    def within(self, merged: FeatureTable) -> FeatureTable | None:
        """The earlier values of the features and samples that are in this table.

        A cell whose row a decision has changed is `OPEN`.
        """
        table, present = self.table, set(merged.sample_names)
        column_of = {name: at for at, name in enumerate(table.sample_names)}
        staying = [
            (number, sample, column_of[sample.name])
            for number, samples in self.samples.items()
            for sample in samples
            if sample.name in present and sample.name in column_of
        ]
        keep = np.isin(table.features.row, merged.features.row)
        if not staying or not keep.any():
            return None
        samples = [
            sample.model_copy(update={"failed": table.summary.samples[at].failed})
            for _, sample, at in staying
        ]
        columns = [at for _, _, at in staying]
        if keep.all() and self.moves.empty and columns == list(column_of.values()):
            return replace(table, summary=table.summary.model_copy(update={"samples": samples}))
        ids, datasets = table.features.row[keep], np.array([number for number, _, _ in staying])
        values = table.cells.abundances(ids)[:, columns]
        for number, moved in self.moves.groupby("dataset"):
            values[np.ix_(np.isin(ids, moved["feature_id"]), datasets == number)] = OPEN
        return derive_table(table, "delivered", keep=keep, values=values, samples=samples)


def moved_rows(earlier: pd.DataFrame, consensus: Consensus, settled: int) -> pd.DataFrame:
    """`Delivered.moves`, from the `earlier` members of the first `settled` datasets."""
    members = consensus.members[consensus.members["dataset"] <= settled]
    before = earlier.rename(columns={"earlier_id": "feature_id"})[["feature_id", "dataset", "row"]]
    both = before.merge(members, "outer", ["feature_id", "dataset"], suffixes=("_before", ""))
    moves = both[both["row"] != both["row_before"]]
    return moves[["feature_id", "dataset"]].assign(lost=moves["row"].isna())
