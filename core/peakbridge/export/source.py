"""What every writer takes and gives: a study's tables in, files and warnings out."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.merged import Consensus
from peakbridge.arrays import Floats, Ints
from peakbridge.errors import ParameterError
from peakbridge.harmonization.datasets import as_one_group
from peakbridge.harmonization.definition import Definition
from peakbridge.harmonization.delivery_params import DeliveryParams
from peakbridge.harmonization.feature_frame import part_features, stacked_features
from peakbridge.harmonization.feature_ids import all_lines
from peakbridge.harmonization.result import Harmonization, Part
from peakbridge.harmonization.sample_frame import study_samples
from peakbridge.harmonization.study_tables import StudyTables, ValueSource
from peakbridge.harmonization.table_names import TableName
from peakbridge.operations.derived_tables import merged_samples
from peakbridge.quality.samples.flags import sample_frame
from peakbridge.quality.samples.roles import SampleRoles
from peakbridge.tables.table import FeatureTable
from peakbridge.version import __version__

ResultKind = Literal["alignment", "harmonization"]
Files = dict[str, Iterator[bytes]]
"""The pieces of each file, by its name."""


@dataclass(frozen=True)
class Export:
    """The files of one format, and what their reader should know."""

    files: Files
    """The bytes of each file in pieces, by its name. A name may start with a folder."""
    warnings: list[str] = field(default_factory=list)
    """What had to change or is still lacking, in whole sentences."""

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files into a folder, which is made if need be. This uses up their pieces."""
        for name in list(self.files):
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                file.writelines(self.files.pop(name))


@dataclass(frozen=True, eq=False)
class ExportSource:
    """A result to be written. Its parts are fetched on demand, as most formats need only one."""

    kind: ResultKind
    fetch_tables: Callable[[], StudyTables]
    fetch_result: Callable[[], Harmonization | Alignment] | None = None
    params: DeliveryParams = field(default_factory=DeliveryParams)
    name: str | None = None
    """The name that the study has in the service."""
    version: str = __version__
    """The release that computed the result."""

    @classmethod
    def of(cls, result: Harmonization | Alignment) -> Self:
        if isinstance(result, Alignment):
            return cls("alignment", lambda: alignment_tables(result), lambda: result)
        if not isinstance(result, Harmonization):
            raise ParameterError("Give the result of `align`, `harmonize` or `load`.")
        return cls(
            "harmonization", lambda: result.study_tables, lambda: result, result.params.delivery
        )

    def with_params(self, **given: object) -> Self:
        """The same source with those of the given parameters that are not None."""
        changes = {name: value for name, value in given.items() if value is not None}
        return replace(self, params=self.params.updated(changes))

    @cached_property
    def tables(self) -> StudyTables:
        return self.fetch_tables()

    @cached_property
    def result(self) -> Harmonization | Alignment:
        assert self.fetch_result is not None, "a merged table has no result"
        return self.fetch_result()

    @property
    def table_names(self) -> tuple[TableName, ...]:
        """An alignment has no `changes`, and only a study with libraries has `library_entries`."""
        names = get_args(TableName)
        if self.kind == "alignment":
            return names[:3]
        return names if len(self.tables.library_entries) else names[:4]

    @property
    def title(self) -> str:
        """One line that names the study."""
        groups = (source.group for source in self.tables.sources)
        datasets = dict.fromkeys(table.name for group in groups for table in group.tables)
        title = self.params.title or self.name or f"LC-MS features of {', '.join(datasets)}"
        return " ".join(title.split())

    def doubts(self) -> list[str]:
        """A warning for those who hand on a result whose verdict is not `good`."""
        quality = self.result.quality
        reasons = " ".join(reason.message for reason in quality.reasons)
        return [f"The verdict is `{quality.verdict}`. {reasons}"] * (quality.verdict != "good")

    def usable_study(self) -> Harmonization:
        """The harmonization under these parameters. One that failed is refused."""
        study = self.result
        assert isinstance(study, Harmonization)
        if study.verdict == "failed":
            raise ParameterError(
                "The study's verdict is `failed`, so it is neither delivered nor deposited. "
                + " ".join(reason.message for reason in study.quality.reasons[:1]),
                code="failed_study",
            )
        if self.params == study.params.delivery:
            return study
        return replace(study, params=study.params.model_copy(update={"delivery": self.params}))


class _MeasuredTables(StudyTables):
    """The tables of matched datasets, whose final values are the measured ones."""

    def values(self, ids: Ints) -> Floats:
        return self.measured(self._by_id.loc[ids])

    @cached_property
    def _by_id(self) -> pd.DataFrame:
        return self.features.set_index("feature_id").filter(regex=r"^row_\d+$")


def alignment_tables(alignment: Alignment) -> StudyTables:
    """An alignment in the layout of a harmonization, neither corrected nor filtered."""
    study = Definition.of_alignment(alignment)
    (group,), (samples,), datasets = study.groups, study.samples, study.datasets
    part = Part(group, samples, alignment, None, None, None, [])
    features = part_features(part, all_lines(group, alignment), None)
    features = features.assign(kept=features["reason"] == "")
    features = stacked_features([features], len(datasets), None)
    described = study_samples([part], datasets, SampleRoles(), None, ())
    return _MeasuredTables(features, described, [ValueSource(group, samples, None)])


def merged_tables(tables: Sequence[FeatureTable], consensus: Consensus) -> StudyTables:
    """Every line of `consensus` in its order, with the samples named as in the merged table.

    No role is guessed from a sample's name, since a merged table has no place to say so.
    """
    rows = consensus.rows(len(tables))
    members = {
        f"row_{at + 1}": pd.arrays.IntegerArray(own.copy(), own == 0)
        for at, own in enumerate(rows.T)
    }
    features = consensus.lines.reset_index(drop=True).assign(kept=True, **members)
    samples = [
        [
            sample.model_copy(update={"name": merged.name})
            for sample, merged in zip(table.summary.samples, own, strict=True)
        ]
        for table, own in zip(tables, merged_samples(tables), strict=True)
    ]
    unnamed = [one.model_copy(update={"column": ""}) for own in samples for one in own]
    datasets = np.repeat([table.name for table in tables], [len(own) for own in samples])
    described = sample_frame(unnamed).assign(dataset=datasets)
    return _MeasuredTables(features, described, [ValueSource(as_one_group(tables), samples, None)])


def merged_sheet(tables: Sequence[FeatureTable]) -> pd.DataFrame:
    """The sample sheet of an alignment's `table`, which has no place for one."""
    samples = [sample for own in merged_samples(tables) for sample in own]
    return sample_frame(samples).drop(columns=["role", "flags"])
