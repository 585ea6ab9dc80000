"""All that a user has said of a study, and a change to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from pydantic import Field

from peakbridge.alignment.params.decision import Decision, renumbered_decisions
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.harmonization.datasets import Group, as_one_group, dataset_names
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.harmonization.sample_edits import SampleEdit
from peakbridge.harmonization.sample_names import name_samples
from peakbridge.harmonization.study_sheet import NamedSheet, RememberedSheet
from peakbridge.harmonization.withdrawal import Withdrawn
from peakbridge.records import Record
from peakbridge.tables.grids.source import Source
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable


@dataclass(frozen=True, eq=False)
class Change:
    """What a user asks of the next version. Whatever it does not mention is carried on."""

    tables: Sequence[FeatureTable] = ()
    """New tables. Those that the study has already are passed over."""
    params: HarmonizationParams | Mapping[str, Any] | None = None
    sample_sheet: Source | None = None
    withdraw: Sequence[str] = ()
    """Samples, by their names in the result."""
    remove: Sequence[str | int] = ()
    """Datasets, by their names or numbers in the previous version, and libraries by their names."""
    decisions: Sequence[Decision | Mapping[str, Any]] = ()
    """Decisions of review, with the datasets numbered as in the previous version."""
    refit: bool = False
    libraries: Sequence[FeatureTable] = ()
    """Compound libraries. One that has the name of an earlier one takes its place."""
    sample_sheets: Sequence[NamedSheet] = ()
    """Further sheets, each laid over those before it. Here and in `sample_edits`, a dataset's
    number counts through the previous tables and then through `tables`."""
    sample_edits: Sequence[SampleEdit] = ()


class FittedFact(Record):
    """What a sample was taken to be when its values were computed, if that has changed since."""

    dataset: str
    sample: str
    fact: str
    value: str


class StudyRecord(Record):
    """The part of a definition that is plain data. A result of release 0.2.0 has the defaults."""

    version: int = 1
    """The versions are numbered from 1. An alignment that serves as the first step has 0."""
    datasets: list[str] = Field([])
    """The datasets' names, which differ from each other and never change."""
    sheets: list[RememberedSheet] = Field([])
    """The study's sample sheets. Each is laid over those before it."""
    decisions: list[Decision] = Field([])
    """The decisions of review, with the datasets numbered as in this version."""
    withdrawn: list[Withdrawn] = Field([])
    added_since_fit: list[str] = Field([])
    """The datasets that were brought to the level of delivered values."""
    fitted_facts: list[FittedFact] = Field([])
    """The changes to samples that wait for a refit."""
    mixed_parameters: list[str] = Field([])
    """The parameters that have changed since the last refit, and so hold for later batches alone.
    """


@dataclass(frozen=True, eq=False)
class Definition:
    """A study as its user has defined it. It is enough to compute a version afresh."""

    tables: tuple[FeatureTable, ...] = ()
    """The datasets as the sample sheets describe them, without the withdrawn samples."""
    groups: tuple[Group, ...] = ()
    samples: tuple[list[list[Sample]], ...] = ()
    """For each group and table, the samples under the names and in the batches of the result."""
    params: HarmonizationParams = field(default_factory=HarmonizationParams)
    record: StudyRecord = field(default_factory=lambda: StudyRecord(version=0))
    has_failed: bool = False
    """Whether its version's verdict is `failed`, so that there are no values to keep."""
    libraries: tuple[FeatureTable, ...] = ()
    """The compound libraries that name its features. Their names differ."""

    @classmethod
    def of_alignment(cls, alignment: Alignment) -> Self:
        """The definition of a study whose first step is this alignment."""
        group, names = as_one_group(alignment.tables), dataset_names(alignment.tables)
        samples, _ = name_samples([group], names, [[]])
        record = StudyRecord(version=0, datasets=names, decisions=list(alignment.decisions))
        params = HarmonizationParams(alignment=alignment.params)
        return cls(alignment.tables, (group,), tuple(samples), params, record)

    @property
    def version(self) -> int:
        return self.record.version

    @property
    def datasets(self) -> list[str]:
        return self.record.datasets

    @property
    def sheets(self) -> list[RememberedSheet]:
        return self.record.sheets

    @property
    def decisions(self) -> list[Decision]:
        return self.record.decisions

    @property
    def withdrawn(self) -> list[str]:
        """The names that the withdrawn samples had in the result."""
        return list(dict.fromkeys(sample.name for sample in self.record.withdrawn))

    def samples_of(self, dataset: int, group: Group | None = None) -> list[Sample]:
        """A dataset's samples as the result has them, in the polarity of `group` if it has both."""
        found = {
            own.polarity: samples[own.datasets.index(dataset)]
            for own, samples in zip(self.groups, self.samples, strict=True)
            if dataset in own.datasets
        }
        return found.get(group.polarity if group else None, next(iter(found.values())))


def in_study_numbers(
    decisions: Sequence[Decision], datasets: Sequence[int]
) -> tuple[Decision, ...]:
    """Renumber the decisions on one polarity's alignment, which holds these `datasets`."""
    return renumbered_decisions(decisions, dict(enumerate(datasets, 1)))
