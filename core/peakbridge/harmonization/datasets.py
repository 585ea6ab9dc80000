"""Which tables a study has, and which of them are aligned with each other."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count

from peakbridge.errors import ParameterError
from peakbridge.tables.options import Polarity
from peakbridge.tables.polarity_split import split_polarities
from peakbridge.tables.table import FeatureTable


@dataclass(frozen=True, eq=False)
class Group:
    """The tables of one polarity. A file of both is in two groups, with some rows in each."""

    polarity: Polarity | None
    datasets: tuple[int, ...] = ()
    tables: tuple[FeatureTable, ...] = ()

    def with_table(self, dataset: int, table: FeatureTable) -> "Group":
        return Group(self.polarity, (*self.datasets, dataset), (*self.tables, table))

    def carried_on(
        self,
        numbers: Mapping[int, int],
        before: Sequence[FeatureTable],
        after: Sequence[FeatureTable],
    ) -> "Group":
        """The group in a study whose tables went from `before` to `after`.

        `numbers` has the new number of each dataset that stays.
        """
        group = Group(self.polarity)
        for dataset, piece in zip(self.datasets, self.tables, strict=True):
            if dataset in numbers:
                old, new = before[dataset - 1], after[numbers[dataset] - 1]
                if new is not old:
                    piece = new if piece.removed is old.removed else own_rows(new, self.polarity)
                group = group.with_table(numbers[dataset], piece)
        return group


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


def own_rows(table: FeatureTable, polarity: Polarity | None) -> FeatureTable:
    """The part of a table that belongs to the group of this polarity."""
    halves = by_polarity(table)
    return next((half for half in halves if half.summary.polarity == polarity), halves[0])


def dataset_names(tables: Sequence[FeatureTable], earlier: Sequence[str] = ()) -> list[str]:
    """The `earlier` names, and then those of these tables. A name that is taken gets a number."""
    names = list(earlier)
    for table in tables:
        numbered = (f"{table.name}_{number}" for number in count(len(names) + 1))
        names.append(next(name for name in chain([table.name], numbered) if name not in names))
    return names
