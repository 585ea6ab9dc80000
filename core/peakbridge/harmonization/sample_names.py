"""Each sample's column and batch in the result. What an earlier result called them stands.

A name that occurs twice gets its dataset's name in front. The positive and the negative run of a
sample share a column.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from peakbridge.harmonization.datasets import Group
from peakbridge.tables.polarity_words import without_polarity
from peakbridge.tables.summary import Sample


@dataclass(eq=False)
class _Runs:
    """The samples of one table."""

    dataset: int
    label: str
    """The dataset's name; with both polarities, without the word for its own."""
    stem: str
    """Equal for the positive and the negative file of a batch, if their names tell."""
    samples: list[Sample]
    keys: list[str]
    """Equal for the two runs of a sample."""
    names: list[str]
    """Empty while a sample has no column."""


def name_samples(
    groups: Sequence[Group], datasets: Sequence[str], earlier: Sequence[list[list[Sample]]]
) -> tuple[list[list[list[Sample]]], list[str]]:
    """The samples per group and table, and the tables whose partner had to be guessed.

    `earlier` has the samples of the first tables of the first groups.
    """
    settled = [*earlier, *([] for _ in groups[len(earlier) :])]
    runs = [
        list(_runs_of(g, groups, datasets, own)) for g, own in zip(groups, settled, strict=True)
    ]
    taken = {"feature_id", *(name for side in runs for table in side for name in table.names)}
    guessed = []
    for own in runs:
        for other in runs:
            if other is not own:
                guessed += [datasets[dataset - 1] for dataset in _share_columns(own, other)]
        _give_columns(own, taken)
    return [_placed(own, done) for own, done in zip(runs, settled, strict=True)], guessed


def _runs_of(
    group: Group, groups: Sequence[Group], datasets: Sequence[str], settled: list[list[Sample]]
) -> Iterator[_Runs]:
    others = [
        (name, without_polarity(name, other.polarity))
        for other in groups
        if other is not group
        for table in other.tables
        for name in table.sample_names
    ]
    exact, bare = {name for name, _ in others}, {stem for _, stem in others}
    polarity = group.polarity if others else None

    def key(name: str) -> str:
        stem = without_polarity(name, polarity)
        return stem if stem and name not in exact and stem in bare else name

    for at, (dataset, table) in enumerate(zip(group.datasets, group.tables, strict=True)):
        keys = list(map(key, table.sample_names))
        keys = keys if len(set(keys)) == len(keys) else table.sample_names
        names = [sample.name for sample in settled[at]] if at < len(settled) else [""] * len(keys)
        label = without_polarity(datasets[dataset - 1], polarity) or datasets[dataset - 1]
        stem = without_polarity(table.name, polarity).lower()
        yield _Runs(dataset, label, stem, table.summary.samples, keys, names)


def _share_columns(own: list[_Runs], other: list[_Runs]) -> list[int]:
    """Give samples the columns of their other runs. Returns the datasets paired by order alone."""
    used = {name for table in own for name in table.names} | {""}
    free = {
        table: {key: n for key, n in zip(table.keys, table.names, strict=True) if n not in used}
        for table in other
    }
    new = [table for table in own if not any(table.names)]
    likeness = {(x, y): _likeness(x, y, free[y]) for x in new for y in other}
    guessed = []
    while likeness and (best := max(likeness.values())):
        table, partner = next(pair for pair, alike in likeness.items() if alike == best)
        rivals = [pair for pair in likeness if pair[0] is table or pair[1] is partner]
        if [likeness.pop(pair) for pair in rivals].count(best) > 1:
            guessed.append(table.dataset)
        table.names = [free[partner].pop(key, "") for key in table.keys]
    # A sample may have been run in another batch than its twin, if its name leaves no doubt.
    uses = Counter(key for table in (*own, *other) for key in table.keys)
    left = {key: name for names in free.values() for key, name in names.items() if uses[key] == 2}
    for table in new:
        table.names = [n or left.pop(k, "") for k, n in zip(table.keys, table.names, strict=True)]
    return guessed


def _likeness(table: _Runs, other: _Runs, free: dict[str, str]) -> tuple[int, ...]:
    """Empty for tables of other batches, which may well share the names of their QCs."""
    shared = len(free.keys() & table.keys)
    one_file, named_alike = table.dataset == other.dataset, table.stem == other.stem
    most = 2 * shared > min(len(table.keys), len(other.keys))
    if not shared or not (one_file or named_alike or most):
        return ()
    batches = [{sample.batch for sample in runs.samples} for runs in (table, other)]
    return one_file, named_alike, batches[0] == batches[1], shared


def _give_columns(tables: list[_Runs], taken: set[str]) -> None:
    uses = Counter(key for table in tables for key in table.keys)
    for table in tables:
        for at, key in enumerate(table.keys):
            if not table.names[at]:
                name = key if uses[key] == 1 else f"{table.label}:{key}"
                while name in taken:
                    name = f"{table.label}:{name}"
                table.names[at] = name
                taken.add(name)


def _placed(tables: list[_Runs], settled: list[list[Sample]]) -> list[list[Sample]]:
    """A dataset is a batch, or several if its samples name theirs. Two datasets never share one."""
    new = tables[len(settled) :]
    stated = [_stated_batches(table) for table in new]
    taken = {sample.batch for samples in settled for sample in samples}
    uses = Counter(batch for batches in stated for batch in set(batches))
    placed = list(settled)
    for table, batches in zip(new, stated, strict=True):
        distinct = {}
        for batch in dict.fromkeys(batches):
            label = batch if uses[batch] == 1 else f"{table.label}:{batch}"
            while label in taken:
                label = f"{table.label}:{label}"
            distinct[batch] = label
            taken.add(label)
        placed.append(
            [
                sample.model_copy(update={"name": name, "batch": distinct[batch]})
                for sample, name, batch in zip(table.samples, table.names, batches, strict=True)
            ]
        )
    return placed


def _stated_batches(table: _Runs) -> list[str]:
    """A sample that the sheet leaves out was run with the others, if they share a batch."""
    named = {sample.batch for sample in table.samples if sample.batch}
    usual = named.pop() if len(named) == 1 else table.label
    return [sample.batch or usual for sample in table.samples]
