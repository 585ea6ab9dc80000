"""The sample sheet of a whole study: which of its lines describes which table's sample.

A study remembers every sheet that it is given, and which samples each line has described. That
matters where names recur, as `QC01` does in every batch. A line that gives an injection order or a
batch describes one injection, so it does not pass from an earlier batch to a later one, or back.
"""

import io
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import PurePath
from typing import Annotated, Self

from pydantic import Field, StrictInt

from peakbridge.errors import TableError
from peakbridge.parameters import Parameters
from peakbridge.records import Record
from peakbridge.tables.options import Polarity, SheetColumns
from peakbridge.tables.sample_sheets.lines_per_table import tables_named_in
from peakbridge.tables.sample_sheets.sample_facts import (
    Sheet,
    apply_sample_sheet,
    sheet_facts,
    sheet_lines,
)
from peakbridge.tables.study_sheet import read_sheet
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.contents import faults_of
from peakbridge.tables.wording import listed as listed_texts
from peakbridge.tables.wording import quoted

_NEARLY_WHOLE = 0.8
"""A sheet that lists this share of a batch is meant as that batch's whole sheet."""
_UNLISTED = "The sample sheet does not list"
_NOT_FACTS = ("name", "column", "failed")


class RememberedSheet(Record):
    sheet: Sheet
    described: list[list[tuple[str, str]]]
    """For each row, the dataset and the name of each sample that it has described."""
    name: str | None = None
    """The name of its file, if it was given with one."""
    only: list[str] | None = None
    """The datasets that it was given for, if not for all."""

    def samples(self) -> set[tuple[str, str]]:
        return {sample for line in self.described for sample in line}


class NamedSheet(Parameters):
    """One of several sample sheets."""

    name: Annotated[str, Field(min_length=1, max_length=255)]
    """The name of its file."""
    text: str
    """The text of a CSV or TSV file."""
    dataset: Annotated[str, Field(max_length=2000)] | StrictInt | None = None
    """The dataset that it describes, by its name in the study or by its id; or `all`. Otherwise it
    is for the tables that it is named after, as `batch1_samples.csv` is after `batch1`, or else for
    all whose samples it lists."""


@dataclass(eq=False)
class Dataset:
    """A table while the next version is being defined."""

    name: str
    table: FeatureTable
    result_names: list[str] | None = None
    """What the previous version calls its samples, or None if the table is new."""
    withdrawn: list[str] = field(default_factory=list)
    """The names that withdrawn samples had in it."""

    @property
    def samples(self) -> list[Sample]:
        return self.table.summary.samples

    @property
    def polarity(self) -> Polarity | None:
        return self.table.summary.polarity

    def is_rival(self, other: "Dataset") -> bool:
        """Whether it is another batch. The other polarity of a batch may share that one's lines."""
        return other is not self and {self.polarity, other.polarity} != {"positive", "negative"}

    def describe(self, samples: list[Sample], **changes: object) -> None:
        summary = self.table.summary.model_copy(update={"samples": samples, **changes})
        if summary != self.table.summary:
            self.table = replace(self.table, summary=summary)


@dataclass(frozen=True)
class GivenSheet:
    """A sheet that has been read. With `only`, it is for those datasets alone."""

    sheet: Sheet
    sha256: str | None
    name: str | None = None
    only: list[Dataset] | None = None

    @classmethod
    def of(
        cls, named: NamedSheet, columns: SheetColumns | None, known: Mapping[str | int, Dataset]
    ) -> Self:
        """`known` has each of the study's datasets under its name, and under its number."""
        datasets, only = list(dict.fromkeys(known.values())), None
        if named.dataset is None:
            found = tables_named_in(named.name, [one.name for one in datasets])
            only = None if found is None else [datasets[at] for at in found]
        elif named.dataset != "all":
            only = [known[named.dataset]] if named.dataset in known else []
        if only == []:
            raise TableError(
                f"{quoted(named.name)} is the sheet of a table that the study does not have. Add"
                " that table, or say which one the sheet is for.",
                code="sample_sheet_mismatch",
            )
        content = io.BytesIO(named.text.encode(errors="replace"))
        return cls(*read_sheet(content, columns), named.name, only)


def laid_over(earlier: Sample, later: Sample) -> Sample:
    """The earlier sample with every fact that the later one states."""
    stated = {name: value for name, value in later if value is not None and name not in _NOT_FACTS}
    for name, value in stated.items():
        if isinstance(value, dict):
            stated[name] = getattr(earlier, name) | value
    return earlier.model_copy(update=stated)


class StudySheet:
    """Lays the sheets over the datasets, which it changes in place."""

    def __init__(self, remembered: Sequence[RememberedSheet], datasets: Sequence[Dataset]) -> None:
        self._datasets = [dataset for dataset in datasets if dataset.samples]
        self._new = [dataset for dataset in self._datasets if dataset.result_names is None]
        self._earlier = [dataset for dataset in self._datasets if dataset.result_names is not None]
        # The lines of a removed dataset are free for the table that replaces it.
        names = {dataset.name for dataset in self._earlier}
        self.sheets = [
            one.model_copy(
                update={"described": [[by for by in ln if by[0] in names] for ln in one.described]}
            )
            for one in remembered
        ]
        self.warnings: list[str] = []
        self.omitted: list[str] = []
        """The samples that the new sheet no longer lists, although it lists most of their batch."""

    def apply(
        self, sheet: Sheet | None, sha256: str | None, further: Sequence[GivenSheet] = ()
    ) -> None:
        """Describe the new tables by the remembered sheets, and then all tables by the given."""
        with_own_sheet = [one for one in self._new if one.table.summary.sample_sheet_sha256]
        for dataset in self._new:
            own = dataset.samples
            for remembered in self.sheets:
                if remembered.only is None or dataset.name in remembered.only:
                    lines = self._free_lines(remembered, dataset, self._earlier)
                    self._lay(remembered, dataset, lines)
            if dataset in with_own_sheet:
                dataset.describe(list(map(laid_over, dataset.samples, own)))
        if sheet is not None:
            self._apply_given(GivenSheet(sheet, sha256))
        for given in further:
            self._apply_named(given)
        listed = self._listed()
        for dataset in self._datasets if self.sheets else ():
            unlisted = [n for n in dataset.table.sample_names if (dataset.name, n) not in listed]
            warnings = dataset.table.summary.warnings
            if not unlisted or (dataset in self._new and dataset not in with_own_sheet):
                warnings = [text for text in warnings if not text.startswith(_UNLISTED)]
                warnings += [f"{_UNLISTED} {listed_texts(unlisted)}."] if unlisted else []
            dataset.describe(dataset.samples, warnings=warnings)

    def forget_withdrawn(self) -> None:
        """Empty the lines that describe withdrawn samples alone. The others keep their places."""
        gone = {(dataset.name, name) for dataset in self._datasets for name in dataset.withdrawn}
        for at, one in enumerate(self.sheets if gone else ()):
            rows = [
                [""] * len(row) if samples and gone.issuperset(samples) else row
                for row, samples in zip(one.sheet.rows, one.described, strict=True)
            ]
            described = [[by for by in line if by not in gone] for line in one.described]
            sheet = one.sheet.model_copy(update={"rows": rows})
            self.sheets[at] = one.model_copy(update={"sheet": sheet, "described": described})

    def _apply_named(self, given: GivenSheet) -> None:
        """Lay one of several sheets over its own tables, or else over those that it mentions."""
        new, earlier = self._new, self._earlier
        own = given.only or [one for one in self._datasets if _count_listed(given.sheet, one)]
        if own:
            self._new, self._earlier = ([d for d in some if d in own] for some in (new, earlier))
        self._apply_given(given)
        ordered = "injection_order" in sheet_facts(given.sheet)
        for line in self.sheets[-1].described if ordered and given.only is None else ():
            sharing = [one for one in self._new if any(name == one.name for name, _ in line)]
            if any(one.is_rival(other) for one, other in pairwise(sharing)):
                self.warnings.append(
                    f"{given.name} gives {listed_texts(one.name for one in sharing)} the same"
                    " injection order. If it is the sheet of one table, say which."
                )
                break
        self._new, self._earlier = new, earlier

    def _apply_given(self, source: GivenSheet) -> None:
        sheet, sha256 = source.sheet, source.sha256
        was_listed, known_rows = self._listed(), self._known_rows(sheet)
        known = RememberedSheet(
            sheet=sheet, described=[known_rows.get(tuple(row), []) for row in sheet.rows]
        )
        only = [dataset.name for dataset in source.only] if source.only else None
        given = RememberedSheet(
            sheet=sheet, described=[[] for _ in sheet.rows], name=source.name, only=only
        )
        is_about_earlier = bool(self._new) and any(_count_listed(sheet, d) for d in self._earlier)
        for dataset in self._new:
            count = _count_listed(sheet, dataset)
            # A sheet that fits a table wholly may be the same for every batch, order and all.
            others = [] if count == len(dataset.samples) else self._earlier
            lines = self._free_lines(known, dataset, others)
            partial = any(name == dataset.name for name, _ in was_listed)
            partial |= is_about_earlier and not count
            self._lay(given, dataset, lines, sha256, partial=partial)
        before = {dataset.name: dataset.samples for dataset in self._earlier}
        for dataset in self._earlier:
            self._lay(given, dataset, self._lines_about(given, dataset), sha256)
        self._refuse_ambiguity(given, before)

        rows = zip(sheet.rows, given.described, strict=True)
        unused = [
            row[0] for row, by in rows if any(row) and not by and tuple(row) not in known_rows
        ]
        if unused and not self._new:
            self.warnings.append(
                f"{len(unused):,} lines of the sample sheet describe no sample of the study, and"
                f" are kept for batches to come. They start with {listed_texts(unused)}."
            )
        for own, earlier in zip(given.described, known.described, strict=True):
            own[:] = sorted({*own, *earlier})
        self.omitted += list(self._omissions(given.samples(), was_listed))
        self.sheets = [*(one for one in self.sheets if not _is_superseded(one, given)), given]

    def _lay(
        self,
        remembered: RememberedSheet,
        dataset: Dataset,
        lines: Sequence[int],
        sha256: str | None = None,
        *,
        partial: bool = True,
    ) -> None:
        """Lay these lines of a sheet over a dataset, and note which sample each one describes."""
        if partial and not lines:
            return
        sheet = _under_own_names(remembered.sheet, dataset).restricted(lines)
        samples, summary = dataset.samples, dataset.table.summary
        every = [*samples, *(Sample(name=name, column=name) for name in dataset.withdrawn)]
        with faults_of(f"sample sheet, for {quoted(summary.name)}"):
            described, warnings = apply_sample_sheet(samples, sheet, summary.name, partial=partial)
        for sample, line in zip(every, sheet_lines(every, sheet, summary.name), strict=True):
            if line is not None:
                by = remembered.described[line]
                by[:] = sorted({*by, (dataset.name, sample.name)})
        dataset.describe(described, warnings=list(dict.fromkeys([*summary.warnings, *warnings])))
        if sha256 and (described != samples or not partial):
            dataset.describe(described, sample_sheet_sha256=sha256)

    def _free_lines(
        self, remembered: RememberedSheet, dataset: Dataset, others: Sequence[Dataset]
    ) -> list[int]:
        """The lines that name no other batch, and describe no injection of the `others`."""
        sheet = remembered.sheet
        rivals = {other.name for other in self._datasets if dataset.is_rival(other)}
        rivals.discard(dataset.table.name)
        columns = [at for at, name in enumerate(sheet.header) if name.lower() == "dataset"]
        takers = {other.name for other in others if dataset.is_rival(other)}
        if takers and not sheet_facts(sheet).keys() & {"injection_order", "batch"}:
            takers = set()

        def is_rival(cell: str) -> bool:
            return cell != dataset.name and not rivals.isdisjoint({cell, PurePath(cell).stem})

        return [
            line
            for line, (row, samples) in enumerate(
                zip(sheet.rows, remembered.described, strict=True)
            )
            if not any(name in takers for name, _ in samples)
            and not any(is_rival(row[at]) for at in columns)
        ]

    def _lines_about(self, given: RememberedSheet, dataset: Dataset) -> list[int]:
        """The lines of a new sheet that may describe an earlier table.

        Lines that give its samples another batch count if they mostly name samples that it alone
        has. Otherwise they are those of another batch, which has some names in common with it.
        """
        sheet, lines = given.sheet, self._free_lines(given, dataset, self._new)
        if (column := sheet_facts(sheet).get("batch")) is None:
            return lines
        by_batch: dict[str, set[int]] = {}
        for line in lines:
            by_batch.setdefault(sheet.rows[line][column], set()).add(line)
        found = sheet_lines(dataset.samples, _under_own_names(sheet, dataset), dataset.table.name)
        # Where no line names a sample of this table, the other tables decide nothing.
        is_named = any(line is not None for line in found)
        rivals = [other for other in self._datasets if is_named and dataset.is_rival(other)]
        recurring = {name for other in rivals for name in other.table.sample_names}
        theirs = {sample.batch for other in rivals for sample in other.samples}
        own = {sample.batch for sample in dataset.samples}
        has_dataset = "dataset" in map(str.lower, sheet.header)
        for batch in () if has_dataset else by_batch.keys() - own - {""}:
            both = zip(dataset.table.sample_names, found, strict=True)
            named = {name for name, line in both if line in by_batch[batch]}
            only_recurring = named <= recurring and (batch in theirs or own != {None})
            if only_recurring or 2 * len(named) <= len(by_batch[batch]):
                del by_batch[batch]
        return sorted(line for own_lines in by_batch.values() for line in own_lines)

    def _refuse_ambiguity(self, given: RememberedSheet, before: dict[str, list[Sample]]) -> None:
        """Refuse a line that changes namesakes which the study knows to be different samples."""
        has_order = "injection_order" in sheet_facts(given.sheet)
        by_name = {dataset.name: dataset for dataset in self._earlier}
        changed = {
            (dataset.name, old.name): (old.sample_class, old.attributes, has_order and old.batch)
            for dataset in self._earlier
            for old, new in zip(before[dataset.name], dataset.samples, strict=True)
            if old != new
        }
        for described in given.described:
            for one, other in pairwise(by for by in described if by in changed):
                if by_name[one[0]].is_rival(by_name[other[0]]) and changed[one] != changed[other]:
                    raise TableError(
                        f"In the sample sheet: the line for {quoted(one[1])} fits a sample of both"
                        f" {one[0]} and {other[0]}. Add a column `dataset` that says which.",
                        code="sample_sheet_mismatch",
                    )

    def _omissions(
        self, listed: set[tuple[str, str]], was_listed: set[tuple[str, str]]
    ) -> Iterator[str]:
        counts, dropped = Counter(name for name, _ in listed), was_listed - listed
        for dataset in self._earlier:
            if counts[dataset.name] >= _NEARLY_WHOLE * len(dataset.samples):
                names = zip(dataset.table.sample_names, dataset.result_names or (), strict=True)
                yield from (name for own, name in names if (dataset.name, own) in dropped)

    def _listed(self) -> set[tuple[str, str]]:
        return {sample for one in self.sheets for sample in one.samples()}

    def _known_rows(self, sheet: Sheet) -> dict[tuple[str, ...], list[tuple[str, str]]]:
        """The remembered rows under this sheet's header, with the samples that they describe."""
        return {
            tuple(row): samples
            for one in self.sheets
            if one.sheet.header == sheet.header
            for row, samples in zip(one.sheet.rows, one.described, strict=True)
        }


def _count_listed(sheet: Sheet, dataset: Dataset) -> int:
    lines = sheet_lines(dataset.samples, sheet, dataset.table.name)
    return sum(line is not None for line in lines)


def _is_superseded(older: RememberedSheet, newer: RememberedSheet) -> bool:
    """Whether the newer sheet has the same columns, and repeats or replaces every line."""
    rows, samples = set(map(tuple, newer.sheet.rows)), newer.samples()
    is_alike = (older.sheet.header, older.only) == (newer.sheet.header, newer.only)
    return is_alike and all(
        tuple(row) in rows or not any(row) or (described and samples.issuperset(described))
        for row, described in zip(older.sheet.rows, older.described, strict=True)
    )


def _under_own_names(sheet: Sheet, dataset: Dataset) -> Sheet:
    """The sheet with a name of the result, such as `batch2:QC01`, spelt as in the table.

    A line with the bare name is then about another table's sample.
    """
    names = zip(dataset.result_names or (), dataset.table.sample_names, strict=False)
    own = {name: bare for name, bare in names if name != bare}
    used = {own[cell] for row in sheet.rows for cell in own.keys() & row} if own else set()
    if not used:
        return sheet
    rows = [
        [own.get(cell, cell) for cell in row]
        if own.keys() & row or used.isdisjoint(row)
        else [""] * len(row)
        for row in sheet.rows
    ]
    return sheet.model_copy(update={"rows": rows})
