"""Consensus features, and the merged table that joins the samples to them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from peakbridge.alignment.params.study import StudyParams
from peakbridge.arrays import Ints
from peakbridge.tables.filtered_rows import features_of
from peakbridge.tables.table import FeatureTable

NAME_COLUMNS = ("name", "name_source", "name_conflicts")
MARK_COLUMNS = ("excluded", "part_of")
"""What kept a line's row from matching, and the line that it is probably a spare part of."""
SET_ASIDE = "dataset_set_aside"

_MEMBER_FIELDS = ("row", "key", "id", "adduct", "mz", "rt")
_CELLS_PER_BLOCK = 5_000_000


@dataclass(frozen=True, eq=False)
class Consensus:
    """Which features are the same. A feature without a partner has a line of its own."""

    lines: pd.DataFrame
    """`LINE_COLUMNS`, by ascending m/z. A finished result has `MARK_COLUMNS` too, and with
    `carry_names` the name columns."""
    members: pd.DataFrame
    """`MEMBER_COLUMNS`: at most one feature of a dataset in a line."""

    def held_by(self, fewest_datasets: int) -> Self:
        """The lines that hold at least so many datasets."""
        lines = self.lines[self.lines["n_datasets"] >= fewest_datasets]
        dataset_count = int(self.members["dataset"].to_numpy().max(initial=0))
        return self.restricted_to(lines).without_idle_marks(fewest_datasets, dataset_count)

    def without_idle_marks(self, fewest_datasets: int, dataset_count: int) -> Self:
        """Drop the marks that no line of so many datasets can have."""
        idle = {"excluded": fewest_datasets > 1, "part_of": 2 * fewest_datasets > dataset_count}
        dropped = [name for name in MARK_COLUMNS if idle[name]]
        return type(self)(self.lines.drop(columns=dropped, errors="ignore"), self.members)

    @classmethod
    def of_stored(
        cls, lines: pd.DataFrame, members: pd.DataFrame, *, has_names: bool, has_marks: bool
    ) -> Self:
        """From storage that has every column, whether or not the result had it."""
        absent = [*NAME_COLUMNS * (not has_names), *MARK_COLUMNS * (not has_marks)]
        return cls(lines, members).restricted_to(lines.drop(columns=absent))

    def aligned(self) -> Self:
        """Without the rows that took no part in matching, and without `MARK_COLUMNS`."""
        if "excluded" not in self.lines:
            return self
        lines = self.lines[self.lines["excluded"] == ""]
        return self.restricted_to(lines.drop(columns=list(MARK_COLUMNS), errors="ignore"))

    def left_out(self) -> Self:
        """The lines that `aligned` lacks."""
        lines = self.lines
        return self.restricted_to(
            lines[lines["excluded"] != ""] if "excluded" in lines else lines[:0]
        )

    def restricted_to(self, lines: pd.DataFrame) -> Self:
        members = self.members[self.members["feature_id"].isin(lines["feature_id"])]
        return type(self)(lines.reset_index(drop=True), members)

    def line_counts(self, dataset_count: int, params: StudyParams) -> dict[str, Any]:
        """For `stats`: what a line of `table` needs, how many have it, and the lines by size."""
        # A share leaves out the datasets that are set aside, or one could empty the table.
        in_use = self.aligned().members["dataset"].nunique() if dataset_count > 2 else 2
        fewest = params.fewest_datasets(max(in_use, 2))
        by_size = np.bincount(self.lines["n_datasets"], minlength=dataset_count + 1)
        return {
            "fewest_datasets": fewest,
            "lines": int(by_size[fewest:].sum()),
            "lines_by_datasets": by_size[1:].tolist(),
        }

    def locate(self, frame: pd.DataFrame, row: str = "row", dataset: str = "dataset") -> Ints:
        """Where the frame's features stand in `members`; -1 for one that is not there."""
        return self.locate_keys(member_keys(frame, row, dataset))

    def locate_keys(self, keys: Ints) -> Ints:
        """`locate` for features that are given as `member_keys`."""
        return np.asarray(self._member_index.get_indexer(pd.Index(keys)), np.int64)

    @cached_property
    def _member_index(self) -> "pd.Index[int]":
        return pd.Index(member_keys(self.members))

    def rows(self, dataset_count: int) -> Ints:
        """Lines by datasets: the member's `row`, or 0 where there is none."""
        rows = np.zeros((len(self.lines), dataset_count), dtype=np.int64)
        line = pd.Index(self.lines["feature_id"]).get_indexer(pd.Index(self.members["feature_id"]))
        rows[line, self.members["dataset"].to_numpy() - 1] = self.members["row"].to_numpy()
        return rows


def member_keys(frame: pd.DataFrame, row: str = "row", dataset: str = "dataset") -> Ints:
    """One number for each feature that the frame names; they sort by dataset, then row."""
    return np.asarray(frame[dataset].to_numpy(np.int64) << 32 | frame[row].to_numpy(np.int64))


@dataclass(frozen=True)
class MergedNames:
    """What one dataset's sample and extra columns are called in the merged table."""

    samples: list[str]
    extras: list[str]


def merged_names(tables: Sequence[FeatureTable]) -> list[MergedNames]:
    """Column names per dataset. One that would occur twice gets its dataset's name in front."""
    taken = {"feature_id", "mz", "rt", "n_datasets", "confidence", "datasets"}
    taken |= {*NAME_COLUMNS, *MARK_COLUMNS}
    taken |= {f"{field}_{n}" for field in _MEMBER_FIELDS for n in range(1, len(tables) + 1)}
    taken |= {f"feature_id_{n}" for n, table in enumerate(tables, 1) if table.is_study}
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
    members: dict[str, Any] = {"datasets": _datasets_held(rows)}
    marks = [name for name in MARK_COLUMNS if name in consensus.lines]
    members |= {name: consensus.lines[name].array for name in marks}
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
    own = consensus.lines.drop(columns=marks)
    return pd.concat([own, pd.DataFrame(members, copy=False), *cells], axis="columns")


def _datasets_held(rows: Ints) -> Any:
    """Like `1;2;5` for each line. Many lines are alike, and their text is made once."""
    bits = np.packbits(rows > 0, axis=1)
    patterns = bits.view(f"V{bits.shape[1]}").ravel()
    _, first, kind = np.unique(patterns, return_index=True, return_inverse=True)
    texts = [";".join(map(str, (np.flatnonzero(line) + 1).tolist())) for line in rows[first]]
    return pd.array(texts, dtype="str").take(kind)


def _member_columns(table: FeatureTable, rows: Ints, number: int) -> dict[str, Any]:
    """`_MEMBER_FIELDS` of these rows; empty where the row is 0. A study has `feature_id` too."""
    absent, features = rows == 0, features_of(table, rows)
    columns: dict[str, Any] = {"row": pd.arrays.IntegerArray(rows.copy(), absent)}
    if table.is_study:
        columns = {"feature_id": columns["row"].copy(), **columns}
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
