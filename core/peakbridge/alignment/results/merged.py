"""Consensus features, and the merged table that joins the samples to them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from peakbridge.alignment.params.study import StudyParams
from peakbridge.arrays import Ints
from peakbridge.tables.table import FeatureTable

_MEMBER_FIELDS = ("row", "key", "id", "adduct", "mz", "rt")
_CELLS_PER_BLOCK = 5_000_000


@dataclass(frozen=True, eq=False)
class Consensus:
    """Which features are the same. A feature without a partner has a line of its own."""

    lines: pd.DataFrame
    """`LINE_COLUMNS`, by ascending m/z; with `carry_names`, the name columns too."""
    members: pd.DataFrame
    """`MEMBER_COLUMNS`: at most one feature of a dataset in a line."""

    def held_by(self, fewest_datasets: int) -> Self:
        """The lines that hold at least so many datasets."""
        return self.restricted_to(self.lines[self.lines["n_datasets"] >= fewest_datasets])

    def restricted_to(self, lines: pd.DataFrame) -> Self:
        members = self.members[self.members["feature_id"].isin(lines["feature_id"])]
        return type(self)(lines.reset_index(drop=True), members)

    def line_counts(self, dataset_count: int, params: StudyParams) -> dict[str, Any]:
        """For `stats`: what a line of `table` needs, how many have it, and the lines by size."""
        # A share leaves out the datasets that are set aside, or one could empty the table.
        fewest = params.fewest_datasets(max(self.members["dataset"].nunique(), 2))
        by_size = np.bincount(self.lines["n_datasets"], minlength=dataset_count + 1)
        return {
            "fewest_datasets": fewest,
            "lines": int(by_size[fewest:].sum()),
            "lines_by_datasets": by_size[1:].tolist(),
        }

    def rows(self, dataset_count: int) -> Ints:
        """Lines by datasets: the member's `row`, or 0 where there is none."""
        rows = np.zeros((len(self.lines), dataset_count), dtype=np.int64)
        line = pd.Index(self.lines["feature_id"]).get_indexer(pd.Index(self.members["feature_id"]))
        rows[line, self.members["dataset"].to_numpy() - 1] = self.members["row"].to_numpy()
        return rows


@dataclass(frozen=True)
class MergedNames:
    """What one dataset's sample and extra columns are called in the merged table."""

    samples: list[str]
    extras: list[str]


def merged_names(tables: Sequence[FeatureTable]) -> list[MergedNames]:
    """Column names per dataset. One that would occur twice gets its dataset's name in front."""
    taken = {"feature_id", "mz", "rt", "n_datasets", "confidence", "datasets"}
    taken |= {"name", "name_source", "name_conflicts"}
    taken |= {f"{field}_{n}" for field in _MEMBER_FIELDS for n in range(1, len(tables) + 1)}
    uses = Counter(taken)
    for table in tables:
        uses.update([*table.sample_names, *table.summary.columns.extra])
    taken |= set(uses)
    namesakes = Counter(table.name for table in tables)

    def distinct(name: str, prefix: str) -> str:
        if uses[name] > 1:
            while name in taken:
                name = f"{prefix}:{name}"
            taken.add(name)
        return name

    names = []
    for number, table in enumerate(tables, 1):
        prefix = table.name if namesakes[table.name] == 1 else f"{table.name}_{number}"
        samples = [distinct(name, prefix) for name in table.sample_names]
        extras = [distinct(name, prefix) for name in table.summary.columns.extra]
        names.append(MergedNames(samples, extras))
    return names


def merged_table(tables: Sequence[FeatureTable], consensus: Consensus) -> pd.DataFrame:
    """The lines, then each dataset's member, then samples and extras. Absent values are empty."""
    rows = consensus.rows(len(tables))
    held = [";".join(map(str, np.flatnonzero(line) + 1)) for line in rows]
    members: dict[str, Any] = {"datasets": pd.array(held, dtype="str")}
    cells = []
    for index, (table, names) in enumerate(zip(tables, merged_names(tables), strict=True)):
        lines = np.flatnonzero(rows[:, index])
        present = rows[lines, index]
        members |= _member_columns(table, rows[:, index], index + 1)
        values = np.full((len(rows), len(names.samples)), np.nan)
        values[lines] = table.cells.abundances(present)
        cells.append(pd.DataFrame(values, columns=names.samples, copy=False))
        if names.extras:
            extras = table.cells.extras(present).set_axis(names.extras, axis="columns")
            cells.append(extras.set_axis(pd.Index(lines)).reindex(pd.RangeIndex(len(rows))))
    return pd.concat([consensus.lines, pd.DataFrame(members, copy=False), *cells], axis="columns")


def _member_columns(table: FeatureTable, rows: Ints, number: int) -> dict[str, Any]:
    """`_MEMBER_FIELDS` of these rows; empty where the row is 0."""
    absent, features = rows == 0, table.features.take(table.positions(rows))
    columns: dict[str, Any] = {"row": pd.arrays.IntegerArray(rows.copy(), absent)}
    for name in _MEMBER_FIELDS[1:]:
        values = np.where(absent, np.nan, getattr(features, name))
        columns[name] = pd.array(values, dtype="str") if values.dtype == object else values
    return {f"{name}_{number}": column for name, column in columns.items()}


def merged_blocks(tables: Sequence[FeatureTable], consensus: Consensus) -> Iterator[pd.DataFrame]:
    """The merged table in blocks of bounded size; at least one, so that its header is known."""
    width = sum(len(_MEMBER_FIELDS) + len(table.sample_names) for table in tables)
    height = max(1, _CELLS_PER_BLOCK // width)
    for start in range(0, max(1, len(consensus.lines)), height):
        block = consensus.restricted_to(consensus.lines.iloc[start : start + height])
        yield merged_table(tables, block)


def unmatched_features(tables: Sequence[FeatureTable], consensus: Consensus) -> pd.DataFrame:
    """`dataset` and the feature columns, for every feature that shares no line."""
    matched = consensus.held_by(2).members
    frames = []
    for number, table in enumerate(tables, 1):
        rows = matched.loc[matched["dataset"] == number, "row"].to_numpy()
        frame = table.features.take(~np.isin(table.features.row, rows)).to_frame()
        frame.insert(0, "dataset", number)
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)
