"""The result of `harmonize`."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.verdict import Verdict
from peakbridge.display import Displayed
from peakbridge.errors import ParameterError
from peakbridge.harmonization.annotated_data import as_anndata
from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.harmonization.steps import HarmonizationQuality, Step
from peakbridge.harmonization.study_tables import StudyTables, ValueSource
from peakbridge.operations.result import Analysis
from peakbridge.tables.options import Polarity
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

if TYPE_CHECKING:
    from anndata import AnnData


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

    def _facts(self) -> dict[str, Any]:
        outcomes: dict[str, str] = {step.step: step.outcome for step in self.steps}
        return {"polarity": self.group.polarity or "unknown", **outcomes}

    def _remarks(self) -> list[str]:
        return [reason.message for step in self.steps for reason in step.reasons]


@dataclass(frozen=True, eq=False, repr=False)
class Harmonization(Displayed):
    """One table of all batches. Datasets are numbered from 1, in the order in which they came."""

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

    @cached_property
    def quality(self) -> HarmonizationQuality:
        """The verdict, with the reasons of all steps."""
        return HarmonizationQuality.of(self.steps, name_polarity=len(self.parts) > 1)

    @property
    def verdict(self) -> Verdict:
        """The worst of the steps' verdicts."""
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
        return StudyTables(self.features, self.samples, sources)

    @property
    def stats(self) -> dict[str, Any]:
        """Counts of the datasets, samples and features."""
        reasons = self.features.loc[~self.features["kept"], "reason"].str.split(";").explode()
        return {
            "datasets": len(self.tables),
            "samples": len(self.samples),
            "features": len(self.features),
            "kept": int(self.features["kept"].sum()),
            "filtered_out": {str(why): int(n) for why, n in reasons.value_counts().items()},
            "flagged_samples": int((self.samples["flags"] != "").sum()),
        }

    @property
    def alignment(self) -> Alignment | None:
        """The alignment, with the same `feature_id`s; None for one table. With both polarities, see
        `part`."""
        return self.part().alignment

    def part(self, polarity: Polarity | None = None) -> Part:
        """One polarity's `alignment`, `correction`, `filtering` and final `table`."""
        return self.parts[choose_part([part.group.polarity for part in self.parts], polarity)]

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


def choose_part(polarities: list[Polarity | None], polarity: Polarity | None) -> int:
    """The position of the part that a user asks for."""
    if polarity is None and len(polarities) == 1:
        return 0
    if polarity not in polarities:
        known = " or ".join(filter(None, polarities))
        cure = f"Set `polarity` to {known}." if known else "Leave out `polarity`: it is not known."
        raise ParameterError(cure, code="unknown_polarity")
    return polarities.index(polarity)
