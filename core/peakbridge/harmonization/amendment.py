"""Laying a change over a study's definition. Everything that a user can get wrong is refused here.

No abundances are read, except to recognise a table that is given again, or to withdraw a sample.
"""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from peakbridge.alignment.params.decision import Decision, renumbered_decisions
from peakbridge.alignment.params.request import named_reference
from peakbridge.alignment.params.study import MAX_DATASETS
from peakbridge.errors import LimitError, ParameterError
from peakbridge.harmonization.datasets import Group, dataset_names, group_by_polarity
from peakbridge.harmonization.definition import Change, Definition
from peakbridge.harmonization.params import (
    HarmonizationParams,
    parse_harmonization_params,
    renumbered_params,
    without_samples_named,
)
from peakbridge.harmonization.sample_edits import hand_set_facts, lay_edits
from peakbridge.harmonization.sample_names import name_samples
from peakbridge.harmonization.study_sheet import Dataset, GivenSheet, StudySheet, laid_over
from peakbridge.harmonization.withdrawal import (
    Withdrawn,
    coming_back,
    with_same_classic_filters,
    without_samples,
)
from peakbridge.naming.library import MAX_LIBRARIES, as_library, is_same_library
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import with_sequence
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.identity import is_same_file, is_same_table
from peakbridge.tables.study_sheet import read_sheet
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.wording import quoted

_Samples = list[list[list[Sample]]]
"""By group, table and column."""


@dataclass(eq=False)
class Amended:
    """The new definition, and how it relates to the previous one."""

    definition: Definition
    staying: list[int]
    """The previous numbers of the datasets that stay. They come first, in this order."""
    sources: list[int]
    """Each dataset's position among the previous tables, followed by those of the change."""
    reread: list[str] = field(default_factory=list)
    """The datasets that were given again, and now have other features or values."""
    decisions: list[Decision] = field(default_factory=list)
    """The new decisions, with the datasets numbered as in the previous version."""
    omitted: list[str] = field(default_factory=list)
    """The samples that were left off a batch's whole sheet."""
    guessed: list[str] = field(default_factory=list)
    """The datasets whose partner in the other polarity had to be guessed."""
    warnings: list[str] = field(default_factory=list)

    @property
    def numbers(self) -> dict[int, int]:
        """The new number of each dataset that stays."""
        return {old: new for new, old in enumerate(self.staying, 1)}


def amend(previous: Definition, change: Change) -> Amended:
    """The definition that results from a change. A first version starts from an empty one."""
    libraries, remove = _libraries(previous, change)
    removed = _removed_datasets(previous, remove)
    staying = [n for n in range(1, len(previous.tables) + 1) if n not in removed]
    amended = Amended(previous, staying, [number - 1 for number in staying])
    base = carried_params(previous, staying) if previous.tables else None
    params = parse_harmonization_params(change.params, base)
    withdrawn = list(previous.record.withdrawn)
    datasets = _datasets(previous, change, amended, withdrawn)
    named_reference(params.alignment, [dataset.table.name for dataset in datasets])

    sheet = _describe_samples(previous, change, params, datasets, amended)
    groups, samples = _named_samples(previous, datasets, amended)

    present = {sample.name for part in samples for table in part for sample in table}
    leaving = _leaving_samples(change.withdraw, present, withdrawn)
    if leaving:
        keeps_filters = previous.params.alignment.method == "classic" and not change.refit
        groups, samples = _withdraw(leaving, datasets, groups, samples, withdrawn, keeps_filters)
    sheet.forget_withdrawn()
    earlier = {sample.name for part in previous.samples for table in part for sample in table}
    params = without_samples_named(params, (earlier - present) | leaving)

    amended.decisions = _new_decisions(previous, change, removed)
    amended.warnings += sheet.warnings
    amended.omitted = [name for name in sheet.omitted if name not in leaving]
    record = {
        "version": previous.version + 1,
        "datasets": [dataset.name for dataset in datasets],
        "sheets": sheet.sheets,
        "decisions": list(
            renumbered_decisions([*previous.decisions, *amended.decisions], amended.numbers)
        ),
        "withdrawn": withdrawn,
    }
    amended.definition = Definition(
        tuple(dataset.table for dataset in datasets),
        tuple(groups),
        tuple(_with_given_sequence(samples, params)),
        params,
        previous.record.model_copy(update=record),
        libraries=libraries,
    )
    return amended


def _describe_samples(
    previous: Definition,
    change: Change,
    params: HarmonizationParams,
    datasets: list[Dataset],
    amended: Amended,
) -> StudySheet:
    """Lay the sheets over the datasets, and then what was set by hand."""
    known: dict[str | int, Dataset] = {dataset.name: dataset for dataset in datasets}
    for numbers in amended.staying, [source + 1 for source in amended.sources]:
        known |= dict(zip(numbers, datasets, strict=False))
    by_hand, columns = hand_set_facts(datasets), params.sheet_columns
    sheet, given = StudySheet(previous.sheets, datasets), change.sample_sheet
    further = [GivenSheet.of(named, columns, known) for named in change.sample_sheets]
    first, sha256 = (None, None) if given is None else read_sheet(given, columns)
    sheet.apply(first, sha256, further)
    replaced = [one for n, one in enumerate(previous.tables, 1) if n not in amended.staying]
    for dataset in datasets[len(amended.staying) :]:
        has_sheet = given is not None or bool(further)
        amended.warnings += _inherit_facts(dataset, replaced, has_sheet=has_sheet)
    if by_hand or change.sample_edits:
        amended.warnings += lay_edits(known, by_hand, change.sample_edits)
    return sheet


def _libraries(
    previous: Definition, change: Change
) -> tuple[tuple[FeatureTable, ...], list[str | int]]:
    """The libraries of the next version, and the entries of `remove` that name none."""
    libraries, remove = {one.name: one for one in previous.libraries}, list[str | int]()
    for given in dict.fromkeys(change.remove):
        name = given if given in libraries else str(given).removeprefix("library:")
        if isinstance(given, int) or name not in libraries:
            remove.append(given)
        elif given in previous.datasets:
            raise ParameterError(
                f"remove: {quoted(str(given))} is both a dataset and a library. Give"
                f" {quoted(f'library:{given}')}, or the dataset's number."
            )
        else:
            del libraries[str(name)]
    new: dict[str, FeatureTable] = {}
    for library in map(as_library, change.libraries):
        if not is_same_library(new.setdefault(library.name, library), library):
            raise ParameterError(
                f"libraries: two different ones are called {quoted(library.name)}, so one would"
                " replace the other. Give each its own name."
            )
        if library.name not in libraries or not is_same_library(libraries[library.name], library):
            libraries[library.name] = library
    if len(libraries) > MAX_LIBRARIES:
        raise LimitError(f"A study takes at most {MAX_LIBRARIES} libraries, not {len(libraries)}.")
    return tuple(libraries.values()), remove


def _removed_datasets(previous: Definition, remove: Sequence[str | int]) -> list[int]:
    names, numbers = previous.datasets, set()
    libraries = [one.name for one in previous.libraries]
    for given in remove:
        if given in names:
            numbers.add(names.index(str(given)) + 1)
        elif isinstance(given, int) and 1 <= given <= len(names):
            numbers.add(given)
        else:
            raise _unknown("dataset", "remove", str(given), [*names, *libraries])
    return sorted(numbers)


def _unknown(kind: str, field: str, name: str, known: Iterable[str]) -> ParameterError:
    nearest = difflib.get_close_matches(name[:200], sorted(known), n=1, cutoff=0)
    cure = f"The nearest name is {quoted(nearest[0])}." if nearest else "Give `based_on` too."
    message = f"{field}: the study has no {kind} {quoted(name)}. {cure}"
    return ParameterError(message, code=f"unknown_{kind}")


def carried_params(previous: Definition, staying: Sequence[int]) -> HarmonizationParams:
    """The previous parameters, with the datasets that they name numbered as the `staying` ones."""
    params, names = previous.params, [table.name for table in previous.tables]
    if len(staying) == len(names):
        return params
    return params.updated({"alignment": renumbered_params(params.alignment, staying, names)})


def _datasets(
    previous: Definition, change: Change, amended: Amended, withdrawn: list[Withdrawn]
) -> list[Dataset]:
    """The datasets that stay, and then the given tables that the study lacks."""
    earlier = [
        Dataset(
            name,
            table,
            [sample.name for sample in previous.samples_of(number)],
            [sample.name_in_dataset for sample in withdrawn if sample.dataset == name],
        )
        for number, (name, table) in enumerate(
            zip(previous.datasets, previous.tables, strict=True), 1
        )
    ]
    datasets = [earlier[number - 1] for number in amended.staying]
    staying, names = [one.table for one in datasets], [one.name for one in datasets]
    for at, table in enumerate(change.tables, len(previous.tables)):
        known, again = _recognised(table, earlier)
        if known in datasets:
            if not _is_read_alike(known.table, again):
                amended.reread.append(known.name)
                amended.sources[datasets.index(known)] = at
                facts = known.samples
                known.table = again
                known.describe(list(map(laid_over, again.summary.samples, facts)))
            if _has_own_sheet(table):
                known.describe(list(map(laid_over, known.samples, again.summary.samples)))
            if table.name != known.table.name:
                amended.warnings.append(f"{table.name} is {known.name} again, so it is not added.")
            continue
        if known is not None and _is_read_alike(known.table, again):
            raise ParameterError(
                f"{known.name} is both given and named in `remove`. Leave it out of one of them."
            )
        name = dataset_names([table], [dataset.name for dataset in datasets])[-1]
        returning = coming_back(table, previous.record.withdrawn, staying, names)
        if returning:
            amended.warnings.append(
                f"{name} holds {some_names(list(returning))}, which the study has withdrawn. They"
                " stay out. If they are other samples, give them other names."
            )
        for own, sample in returning.items():
            run = sample.model_copy(update={"dataset": name, "name_in_dataset": own})
            withdrawn += [] if run in withdrawn else [run]
        datasets.append(Dataset(name, without_samples(table, returning), None, list(returning)))
        amended.sources.append(at)
    if not datasets:
        raise ParameterError("A harmonization needs at least one table.")
    if len(datasets) > MAX_DATASETS:
        raise LimitError(
            f"A harmonization takes at most {MAX_DATASETS} tables, not {len(datasets)}."
        )
    is_alignment = bool(previous.tables) and not previous.version
    if not is_alignment and not any(dataset.samples for dataset in datasets):
        raise ParameterError("The tables have no abundances. To match lists, use `align`.")
    if change.libraries and any(dataset.table.summary.neutral for dataset in datasets):
        raise ParameterError(
            "libraries: the tables have neutral masses, but a library is matched by m/z. Read them"
            ' with an adduct, as in {"assumed_adduct": "[M+H]+"}.',
            code="neutral_mass_only",
        )
    return datasets


def _recognised(table: FeatureTable, known: list[Dataset]) -> tuple[Dataset | None, FeatureTable]:
    """The dataset that this table is, if any, and the table without its withdrawn samples."""
    for dataset in known:
        names = [name for name in table.sample_names if name not in dataset.withdrawn]
        if names == dataset.table.sample_names:
            again = without_samples(table, dataset.withdrawn)
            if is_same_file(dataset.table.summary, again.summary) or is_same_table(
                dataset.table, again
            ):
                return dataset, again
    return None, table


def _is_read_alike(known: FeatureTable, again: FeatureTable) -> bool:
    """Whether no reading option makes them differ. `classic` may have filtered the known one."""
    by_classic = ("duplicate", "max_missing_percent")
    lifted = any(again.summary.options.get(name) is None for name in by_classic)
    at = np.isin(again.features.row, known.features.row) if lifted else slice(None)
    return again.summary.polarity in (None, known.summary.polarity) and all(
        np.array_equal(getattr(known.features, name), getattr(again.features, name)[at], True)
        for name in ("row", "mz", "rt", "abundance")
    )


def _has_own_sheet(table: FeatureTable) -> bool:
    sources = (source for sample in table.summary.samples for source in sample.sources.values())
    return bool(table.summary.sample_sheet_sha256) or any(s.startswith("sheet") for s in sources)


def _inherit_facts(new: Dataset, removed: list[FeatureTable], *, has_sheet: bool) -> list[str]:
    """A table that replaces another is described like it, where nothing else describes it."""
    names = set(new.table.sample_names)

    def likeness(old: FeatureTable) -> tuple[bool, bool, int]:
        shared = len(names.intersection(old.sample_names))
        return old.summary.polarity == new.polarity, old.name == new.name, shared

    old = max(removed, key=likeness, default=None)
    if old is None or 2 * likeness(old)[2] <= len(names):
        return []
    known = {sample.name: sample for sample in old.summary.samples}
    new.describe(
        [
            laid_over(known.get(one.name, one), one).model_copy(update={"column": one.column})
            for one in new.samples
        ]
    )
    orders = [(one.injection_order, known.get(one.name)) for one in new.samples]
    if has_sheet or any(was and order != was.injection_order for order, was in orders):
        return []
    return [
        f"{new.name} is taken to have run in the same order as {old.name}, which it replaces."
        " If it did not, give its sample sheet and set `refit`."
    ] * any(order is not None for order, _ in orders)


def _named_samples(
    previous: Definition, datasets: list[Dataset], amended: Amended
) -> tuple[list[Group], _Samples]:
    """The groups, and their samples. An earlier sample keeps its name, and takes any new facts."""
    tables, names = [one.table for one in datasets], [one.name for one in datasets]
    carried = (g.carried_on(amended.numbers, previous.tables, tables) for g in previous.groups)
    # A table that is read again may now show another polarity.
    groups = group_by_polarity(tables, [] if amended.reread else [g for g in carried if g.tables])
    settled: _Samples = []
    for group in groups:
        staying = [(n, amended.staying[n - 1]) for n in group.datasets if n <= len(amended.staying)]
        delivered = [previous.samples_of(old, group) for _, old in staying]
        for at, (new, old) in enumerate(staying):
            taken = {one.batch for n, own in enumerate(delivered) if n != at for one in own}
            before = previous.tables[old - 1].summary.samples
            delivered[at] = _with_new_facts(delivered[at], before, datasets[new - 1], taken)
        settled.append(delivered)
    samples, amended.guessed = name_samples(groups, names, settled)
    return groups, samples


def _with_new_facts(
    delivered: list[Sample], before: list[Sample], dataset: Dataset, taken: set[str | None]
) -> list[Sample]:
    """The result's samples, with whatever a table's description has changed since `before`."""
    if before == dataset.samples:
        return delivered
    samples = []
    for sample, old, new in zip(delivered, before, dataset.samples, strict=True):
        changes = {fact: value for fact, value in new if value != getattr(old, fact)}
        if changes.get("batch") in taken:  # Two datasets never share a batch.
            changes["batch"] = f"{dataset.name}:{new.batch}"
        samples.append(sample.model_copy(update=changes))
    return samples


def _leaving_samples(
    asked: Sequence[str], present: set[str], withdrawn: list[Withdrawn]
) -> set[str]:
    """Withdrawing a sample twice does no harm."""
    gone = {sample.name for sample in withdrawn}
    for name in asked:
        if name not in present and name not in gone:
            raise _unknown("sample", "withdraw", str(name), present)
    return present.intersection(asked)


def _withdraw(
    leaving: set[str],
    datasets: list[Dataset],
    groups: list[Group],
    samples: _Samples,
    withdrawn: list[Withdrawn],
    keeps_filters: bool,
) -> tuple[list[Group], _Samples]:
    """Take the samples out of `datasets` and add them to `withdrawn`, both in place."""
    before, runs = [dataset.table for dataset in datasets], dict[int, dict[str, Sample]]()
    for group, tables in zip(groups, samples, strict=True):
        for number, own in zip(group.datasets, tables, strict=True):
            both = zip(before[number - 1].sample_names, own, strict=True)
            runs.setdefault(number, {}).update({n: one for n, one in both if one.name in leaving})
    for number, own_runs in runs.items():
        dataset = datasets[number - 1]
        if own_runs:
            is_aligned = keeps_filters and dataset.result_names is not None
            reduce = with_same_classic_filters if is_aligned else without_samples
            dataset.table = reduce(dataset.table, own_runs)
            dataset.withdrawn += own_runs
        for name, sample in own_runs.items():
            is_study = bool(Roles.of([sample], HarmonizationParams().roles()).having("study")[0])
            withdrawn.append(
                Withdrawn(
                    name=sample.name,
                    dataset=dataset.name,
                    name_in_dataset=name,
                    is_study_sample=is_study,
                )
            )
    after, numbers = [dataset.table for dataset in datasets], {n: n for n in runs}
    return (
        [group.carried_on(numbers, before, after) for group in groups],
        [[[one for one in own if one.name not in leaving] for own in part] for part in samples],
    )


def _with_given_sequence(samples: _Samples, params: HarmonizationParams) -> _Samples:
    """The parameters' word on order and batch stays with the samples, for later batches too."""
    if params.correction is None:
        return samples
    every = [sample for part in samples for table in part for sample in table]
    placed = iter(with_sequence(every, params.correction.injection_order, params.correction.batch))
    return [[list(islice(placed, len(table))) for table in part] for part in samples]


def _new_decisions(previous: Definition, change: Change, removed: list[int]) -> list[Decision]:
    """The given decisions, but for those that the study follows already."""
    latest: dict[tuple[int | None, int], tuple[str, frozenset[tuple[int | None, int]]]] = {}

    def note(decision: Decision) -> bool:
        """Record it as the latest on both its features, and say whether it was so before."""
        ends = frozenset(
            {(decision.dataset_x, decision.row_x), (decision.dataset_y, decision.row_y)}
        )
        is_repeat = all(latest.get(end) == (decision.action, ends) for end in ends)
        latest.update(dict.fromkeys(ends, (decision.action, ends)))
        return is_repeat

    for decision in previous.decisions:
        note(decision)
    given = [Decision.parse(decision) for decision in change.decisions]
    for decision in given:
        _check_decision(previous, decision)
    return [
        one for one in given if not note(one) and not {one.dataset_x, one.dataset_y} & {*removed}
    ]


def _check_decision(previous: Definition, decision: Decision) -> None:
    if decision.dataset_x is None or decision.dataset_y is None:
        raise ParameterError("decisions: give `dataset_x` and `dataset_y` with each pair.")
    if decision_group(previous.groups, decision) is None:
        raise ParameterError(
            f"decisions: {decision.describe_pair()} are not two features that the earlier version"
            " aligned. Take the numbers from the `row_` columns of its `features`.",
            code="unknown_row",
        )


def decision_group(groups: Sequence[Group], decision: Decision) -> Group | None:
    """The polarity that holds both features of a decision."""
    ends = ((decision.dataset_x, decision.row_x), (decision.dataset_y, decision.row_y))

    def holds(group: Group, dataset: int | None, row: int) -> bool:
        if dataset not in group.datasets:
            return False
        rows = every_feature(group.tables[group.datasets.index(dataset)]).row
        return bool(row in rows[np.searchsorted(rows, row) :][:1])

    found = (group for group in groups if all(holds(group, *end) for end in ends))
    return next(found, None) if decision.dataset_x != decision.dataset_y else None
