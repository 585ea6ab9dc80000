"""Which tables a study has, and which of them are aligned with each other."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakbridge.errors import ParameterError
from peakbridge.tables.options import Polarity
from peakbridge.tables.polarity_split import split_polarities
from peakbridge.tables.summary import TableSummary
from peakbridge.tables.table import FeatureTable


@dataclass(frozen=True, eq=False)
class Group:
    """The tables of one polarity. A file of both is in two groups, with some rows in each."""

    polarity: Polarity | None
    datasets: tuple[int, ...] = ()
    tables: tuple[FeatureTable, ...] = ()

    def with_table(self, dataset: int, table: FeatureTable) -> "Group":
        return Group(self.polarity, (*self.datasets, dataset), (*self.tables, table))


def further_tables(
    earlier: Sequence[FeatureTable], given: Sequence[FeatureTable]
) -> list[FeatureTable]:
    """Those that the study lacks, so that a user may name the new tables alone, or all."""
    return [table for table in given if not any(_same(table, known) for known in earlier)]


def _same(one: FeatureTable, other: FeatureTable) -> bool:
    if one.sample_names != other.sample_names:
        return False
    if same_source(one.summary, other.summary):
        return True
    # One of them may have passed the filters of the classic method.
    fewer, more = sorted((one, other), key=lambda table: len(table.features))
    rows = fewer.features.row
    return (
        one.summary.stats.input_size == other.summary.stats.input_size
        and bool(np.isin(rows, more.features.row).all())
        and np.array_equal(fewer.features.mz, more.features.mz[more.positions(rows)])
        and np.array_equal(one.cells.abundances(rows), other.cells.abundances(rows), equal_nan=True)
    )


def same_source(one: TableSummary, other: TableSummary) -> bool:
    """Whether two tables are the same part of the same files."""

    def source(table: TableSummary) -> tuple[object, ...]:
        files = (table.sha256, table.companion_sha256, table.sheet)
        return *files, table.polarity, table.columns.samples

    return one.sha256 is not None and source(one) == source(other)


def as_one_group(tables: Sequence[FeatureTable]) -> Group:
    """Tables that have been aligned with each other."""
    stated = Counter(table.summary.polarity for table in tables if table.summary.polarity)
    polarity = max(stated, key=stated.__getitem__, default=None)
    return Group(polarity, tuple(range(1, len(tables) + 1)), tuple(tables))


def group_by_polarity(tables: Sequence[FeatureTable], earlier: Sequence[Group]) -> list[Group]:
    """The earlier groups with the further tables, then any new group, positive before negative."""
    known = {dataset for group in earlier for dataset in group.datasets}
    pieces = [
        (dataset, piece)
        for dataset, table in enumerate(tables, 1)
        if dataset not in known
        for piece in by_polarity(table)
    ]
    stated = {group.polarity for group in earlier} | {one.summary.polarity for _, one in pieces}
    if len(stated - {None}) < 2:
        whole = earlier[0] if earlier else Group(next(filter(None, stated), None))
        for dataset, piece in pieces:
            whole = whole.with_table(dataset, piece)
        return [whole]
    if None in stated:
        silent = next((one.name for _, one in pieces if not one.summary.polarity), "the study")
        raise ParameterError(
            f"There are positive and negative tables, and the polarity of {silent} is not known."
            ' Read its tables with the option {"polarity": "positive"} or "negative".',
            code="unknown_polarity",
        )
    groups = {group.polarity: group for group in earlier}
    for polarity in ("positive", "negative"):
        groups.setdefault(polarity, Group(polarity))
    for dataset, piece in pieces:
        groups[piece.summary.polarity] = groups[piece.summary.polarity].with_table(dataset, piece)
    return list(groups.values())


def by_polarity(table: FeatureTable) -> list[FeatureTable]:
    """The table, or its two halves. The rows that reading removed are listed by the first alone."""
    removed = table.removed[table.removed["reason"] != "polarity"]
    if not table.summary.both_polarities:
        return [table if len(removed) == len(table.removed) else replace(table, removed=removed)]
    halves = split_polarities(table).values()
    return [replace(half, removed=removed[: 0 if at else None]) for at, half in enumerate(halves)]


def dataset_names(tables: Sequence[FeatureTable]) -> list[str]:
    """A table that is named like one before it gets its number, so later ones change no name."""
    names: list[str] = []
    for number, table in enumerate(tables, 1):
        names.append(f"{table.name}_{number}" if table.name in names else table.name)
    return names
