"""The result of `harmonize`."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.verdict import Verdict
from peakbridge.arrays import Ints
from peakbridge.display import Displayed
from peakbridge.errors import ParameterError
from peakbridge.harmonization.annotated_data import as_anndata
from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.definition import Definition, StudyRecord
from peakbridge.harmonization.finished_study import FinishedStudy
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.harmonization.steps import HarmonizationQuality, Step
from peakbridge.harmonization.study_tables import StudyTables, ValueSource, no_changes
from peakbridge.naming.run import no_entries
from peakbridge.operations.result import Analysis, some_names
from peakbridge.tables.options import Polarity
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

if TYPE_CHECKING:
    from anndata import AnnData


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The version in which each feature and sample joined a table; 0 if it was there at the fit.

    The saved form groups the values by these, so that versions can share what did not change.
    """

    features: Ints
    samples: Ints

    @classmethod
    def at_once(cls, table: FeatureTable) -> Self:
        """The arrivals of a table that was computed as a whole."""
        counts = len(table.features), len(table.sample_names)
        return cls(*(np.zeros(count, dtype=np.int64) for count in counts))


def no_retired_ids() -> pd.DataFrame:
    """The table `retired` of a study that has retired none."""
    none = np.zeros(0, dtype=np.int64)
    return pd.DataFrame({"id": none, "successor": pd.array([], dtype="Int64"), "version": none})


@dataclass(frozen=True, eq=False, repr=False)
class Part(Displayed):
    """The tables of one polarity, and what each step made of them. None if it was skipped."""

    group: Group
    samples: list[list[Sample]]
    """Per table, under the names and in the batches of the result."""
    alignment: Alignment | None
    correction: Analysis | None
    filtering: Analysis | None
    table: FeatureTable | None
    """The kept features, with their `feature_id` as `row`. The analyses keep no table."""
    steps: list[Step]
    arrivals: Arrivals | None = None

    def _facts(self) -> dict[str, Any]:
        outcomes: dict[str, str] = {step.step: step.outcome for step in self.steps}
        return {"polarity": self.group.polarity or "unknown", **outcomes}

    def _remarks(self) -> list[str]:
        return [reason.message for step in self.steps for reason in step.reasons]


@dataclass(frozen=True, eq=False, repr=False)
class Harmonization(Displayed):
    """One version of a study, which is one table of all its batches. It never changes.

    Datasets are numbered from 1, in the order in which they came.
    """

    tables: tuple[FeatureTable, ...]
    """The datasets."""
    params: HarmonizationParams
    """The parameters, with the defaults filled in."""
    parts: tuple[Part, ...]
    features: pd.DataFrame
    """Every feature, by `feature_id`. Those that are not `kept` have a `reason`."""
    samples: pd.DataFrame
    """The samples, in the order of the columns of `abundances`."""
    steps: list[Step]
    """Each step's `verdict`, `reasons`, `params` and `stats`, or that it was `skipped`."""
    warnings: tuple[str, ...]
    """The warnings of all steps."""
    timings: dict[str, float]
    """The seconds that each stage took."""
    record: StudyRecord = field(default_factory=StudyRecord)
    changes: pd.DataFrame = field(default_factory=no_changes)
    """What differs from the version before: each `kind` of thing, its `id` or name, the `change`,
    any `successor`, and a `detail`. All cells are text."""
    retired: pd.DataFrame = field(default_factory=no_retired_ids)
    """Every `id` that the study has ever retired, with its `successor` and the `version`."""
    libraries: tuple[FeatureTable, ...] = ()
    """The compound libraries that name the features."""
    library_entries: pd.DataFrame = field(default_factory=no_entries)
    """Every entry of every library, with its `outcome`, the `reason` and its likeliest feature."""

    @property
    def version(self) -> int:
        """The number of this version, from 1."""
        return self.record.version

    @cached_property
    def definition(self) -> Definition:
        groups = tuple(part.group for part in self.parts)
        samples = tuple(part.samples for part in self.parts)
        has_failed = self.verdict == "failed"
        return Definition(
            self.tables, groups, samples, self.params, self.record, has_failed, self.libraries
        )

    def follow(self, feature_id: int) -> int | None:
        """The id under which a feature of any earlier version stands in this one.

        That is the same id unless it was retired. None means that it has no successor, because the
        datasets that held it were removed.
        """
        return follow_id(feature_id, self.features, self.retired)

    @cached_property
    def quality(self) -> HarmonizationQuality:
        """The verdict, with the reasons of all steps."""
        return HarmonizationQuality.of(self.steps, name_polarity=len(self.parts) > 1)

    @property
    def verdict(self) -> Verdict:
        """The worst of the steps' verdicts, apart from that of `naming`."""
        return self.quality.verdict

    @cached_property
    def abundances(self) -> pd.DataFrame:
        """`feature_id` of each kept feature, then one column per sample."""
        return self.study_tables.abundances()

    @cached_property
    def uncorrected(self) -> pd.DataFrame:
        """Like `abundances`, but as measured."""
        return self.study_tables.abundances(uncorrected=True)

    @cached_property
    def study_tables(self) -> StudyTables:
        sources = [ValueSource(part.group, part.samples, part.table) for part in self.parts]
        return StudyTables(self.features, self.samples, sources, self.changes, self.library_entries)

    @property
    def stats(self) -> dict[str, Any]:
        """Counts of the datasets, samples and features, and the version with its changes."""
        reasons = self.features.loc[~self.features["kept"], "reason"].str.split(";").explode()
        return {
            "datasets": len(self.tables),
            "samples": len(self.samples),
            "features": len(self.features),
            "kept": int(self.features["kept"].sum()),
            "filtered_out": {str(why): int(n) for why, n in reasons.value_counts().items()},
            "flagged_samples": int((self.samples["flags"] != "").sum()),
            "version": self.version,
            "changes": " ".join(change_summary(self.changes)),
        }

    @property
    def alignment(self) -> Alignment | None:
        """The alignment, with the same `feature_id`s; None for one table. With both polarities, see
        `part`."""
        return self.part().alignment

    def part(self, polarity: Polarity | None = None) -> Part:
        """One polarity's `alignment`, `correction`, `filtering` and final `table`."""
        return self._own_parts[choose_part(self.polarities, polarity)]

    @cached_property
    def _own_parts(self) -> list[Part]:
        """Their alignments lead back here, so that a reviewed one can amend this study."""
        return [
            replace(part, alignment=part.alignment and replace(part.alignment, study=self))
            for part in self.parts
        ]

    @property
    def polarities(self) -> list[Polarity | None]:
        """The polarity of each `part`. It is None where the tables do not show theirs."""
        return [part.group.polarity for part in self.parts]

    def as_table(self, polarity: Polarity | None = None, name: str | None = None) -> FeatureTable:
        """The kept features with their corrected values, as `align` takes a finished study.

        A feature's `row` is its `feature_id`. With both polarities, choose one. The table's `name`
        is by default the study's title, or else that of its first dataset.
        """
        name = name or self.params.delivery.title or f"study of {self.tables[0].name}"
        return FinishedStudy(self.study_tables, self.quality, name).as_table(polarity)

    def to_anndata(self) -> "AnnData":
        """Samples by kept features. It needs `pip install 'peakbridge[anndata]'`."""
        annotated = as_anndata(self.study_tables)
        annotated.uns["peakbridge_verdict"] = self.verdict
        return annotated

    def _facts(self) -> dict[str, Any]:
        stats = self.stats
        counts = {name: stats[name] for name in ("datasets", "samples")}
        kept = f"{stats['kept']:,} of {stats['features']:,}"
        return {"verdict": self.verdict, **counts, "features kept": kept}

    def _remarks(self) -> list[str]:
        return [*(reason.message for reason in self.quality.reasons), *self.warnings]


def change_summary(changes: pd.DataFrame) -> list[str]:
    """A sentence for each kind of thing that has changed, such as "Samples: 2 withdrawn"."""
    sentences = []
    for kind, own in changes.groupby("kind", sort=False):
        ids = own.groupby("change", sort=False)["id"].unique()
        if kind in ("dataset", "parameter", "library"):
            told = [f"{some_names(list(names))} {change}" for change, names in ids.items()]
        else:
            told = [f"{len(names):,} {change}" for change, names in ids.items()]
        plural = "Libraries" if kind == "library" else f"{str(kind).capitalize()}s"
        sentences.append(f"{plural}: {'; '.join(told)}.")
    return sentences


def follow_id(feature_id: int, features: pd.DataFrame, retired: pd.DataFrame) -> int | None:
    """`Harmonization.follow`, from the two tables that it needs."""
    successors = dict(zip(retired["id"].tolist(), retired["successor"].tolist(), strict=True))
    if feature_id not in successors and not (features["feature_id"] == feature_id).any():
        raise ParameterError(
            f"The study has never had a feature with the id {feature_id!r}. Give a whole number"
            " from the column `feature_id`.",
            code="unknown_feature",
        )
    while feature_id in successors:
        feature_id = successors[feature_id]
    return None if pd.isna(feature_id) else int(feature_id)


def continues_ids(result: Harmonization, earlier: pd.DataFrame) -> bool:
    """Whether the kept features of an `earlier` table `features` have the same ids in the result.

    An id counts as the same if it is retired, or has the same m/z to within 0.05.
    """
    kept = earlier[earlier["kept"] & ~earlier["feature_id"].isin(result.retired["id"])]
    present = kept["feature_id"].map(result.features.set_index("feature_id")["mz"])
    return bool(((present - kept["mz"]).abs() <= 0.05).all())


def choose_part(polarities: list[Polarity | None], polarity: Polarity | None) -> int:
    """The position of the part that a user asks for."""
    if polarity is None and len(polarities) == 1:
        return 0
    if polarity not in polarities:
        known = " or ".join(filter(None, polarities))
        cure = f"Set `polarity` to {known}." if known else "Leave out `polarity`: it is not known."
        raise ParameterError(cure, code="unknown_polarity")
    return polarities.index(polarity)
