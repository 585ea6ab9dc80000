"""The steps for the tables of one polarity: align, merge, correct, filter."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.results.verdict import Quality, Reason
from peakbridge.alignment.run import align
from peakbridge.alignment.warnings import reading_warnings
from peakbridge.analysis.run import analyze, check_samples
from peakbridge.correction.params import CorrectionParams
from peakbridge.errors import ParameterError
from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.feature_frame import part_features
from peakbridge.harmonization.feature_ids import all_lines, lasting_ids, renumbered, with_ids
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.harmonization.result import Part
from peakbridge.harmonization.steps import SKIPPED, Step, StepName
from peakbridge.operations.derived_tables import merge_tables
from peakbridge.operations.result import Analysis
from peakbridge.progress import Progress, Stages
from peakbridge.quality.limits import QualityParams
from peakbridge.quality.samples.roles import Roles
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

_LACKING_SAMPLES = ("too_few_samples", "no_injection_order")
"""The codes of refusals that the input causes, and not a slip in the parameters."""
_NO_FEATURES = "No feature is in enough datasets; see the alignment, or lower `min_datasets`."
_DELIVERED = "This still holds for the values that were delivered before. "
_SHARES = {"alignment": (0.0, 0.4), "correction": (0.45, 0.85), "quality": (0.85, 1.0)}


@dataclass(frozen=True, eq=False)
class Earlier:
    """What a polarity's new tables are added to."""

    alignment: Alignment | None = None
    part: Part | None = None
    features: pd.DataFrame | None = None
    last_id: int = 0
    """The highest `feature_id` that is in use, in either polarity."""


def run_pipeline(
    group: Group,
    samples: list[list[Sample]],
    params: HarmonizationParams,
    earlier: Earlier,
    stages: Stages,
) -> tuple[Part, pd.DataFrame]:
    """The polarity's part of the result, and its lines of `features`."""
    pipeline = _Pipeline(group, params, earlier, stages)
    alignment = pipeline.align()
    lines = all_lines(group, alignment)
    ids = lasting_ids(lines, group, earlier.features, earlier.last_id)
    lines = renumbered(lines, ids)
    with stages.stage("merging", _SHARES["alignment"][1]):
        pipeline.merge(lines, samples)
    pipeline.correct()
    pipeline.filter()
    correction, filtering = pipeline.analyses.get("correction"), pipeline.analyses.get("quality")
    steps = [step.model_copy(update={"polarity": group.polarity}) for step in pipeline.steps]
    part = Part(
        group, samples, with_ids(alignment, ids), correction, filtering, pipeline.table, steps
    )
    return part, part_features(part, lines, earlier.features)


class _Pipeline:
    """Only the latest `table` is held, since each is as large as all the input."""

    def __init__(
        self, group: Group, params: HarmonizationParams, earlier: Earlier, stages: Stages
    ) -> None:
        self._group, self._params, self._earlier, self._stages = group, params, earlier, stages
        self._delivered = earlier.part.table if earlier.part else None
        self.table: FeatureTable | None = None
        self.analyses: dict[StepName, Analysis] = {}
        self.steps: list[Step] = []

    def align(self) -> Alignment | None:
        tables = self._group.tables
        if len(tables) == 1:
            self.steps.append(Step(step="alignment", skipped=True))
            return None
        given = self._params.alignment.model_dump(mode="json", exclude_unset=True)
        if self._earlier.part is not None and self._earlier.alignment is None:
            given["reference"] = 1  # The delivered RTs are on that table's scale.
        alignment = self._earlier.alignment
        if alignment is None or not _serves(alignment, tables, self._params.alignment):
            with self._stages.stage("alignment", 0):
                progress = self._progress("alignment")
                alignment = align(tables, given, based_on=alignment, progress=progress)
        about_tables = set(reading_warnings(alignment.tables))
        warnings = [warning for warning in alignment.warnings if warning not in about_tables]
        stats = {name: value for name, value in alignment.stats.items() if name != "note"}
        stats |= alignment.quality.model_dump(mode="json", exclude={"verdict", "reasons"})
        self._record("alignment", alignment, warnings, stats)
        return alignment

    def merge(self, consensus: Consensus, samples: list[list[Sample]]) -> None:
        lines = consensus.lines
        delivered = self._delivered.features.row if self._delivered else ()
        shown = lines[(lines["reason"] == "") | lines["feature_id"].isin(delivered)]
        if shown.empty:
            return
        consensus = consensus.restricted_to(shown)
        # The alignment's own reasons are reported with its step.
        no_reasons = Quality(verdict="good", reasons=[], share_matched=1)
        merged = merge_tables(self._group.tables, consensus, no_reasons)
        held = sorted(consensus.members["dataset"].unique())
        own = {"samples": [sample for n in held for sample in samples[n - 1]], "warnings": []}
        self.table = replace(merged, summary=merged.summary.model_copy(update=own))

    def correct(self) -> None:
        params = self._params.correction
        if params is None or self.table is None:
            return self._skip("correction", None if params is None else _NO_FEATURES)
        # Order and batch are on the samples by now, and may name those of another polarity.
        own = {"samples": self._params.roles(params), "injection_order": None, "batch": None}
        params, samples = params.updated(own), self.table.summary.samples
        if not params.randomized and not Roles.of(samples, params.samples).having("qc").any():
            obstacle: str | None = (
                "No sample is a QC. Name the QCs in a sample sheet or in `samples.qc`; or, if the"
                " run order was randomized, set `randomized`."
            )
        else:
            obstacle = _obstacle(samples, params)
        if obstacle is None:
            self._analyze("correction", self.table, params)
            self.steps[-1] = _with_earlier_doubts(self.steps[-1], self._earlier_step("correction"))
            return None
        if len({sample.batch for sample in samples}) == 1:
            return self._skip("correction", obstacle)
        message = (
            f"The batches are not corrected, so their abundances cannot be compared. {obstacle}"
        )
        return self._skip("correction", obstacle, Reason(code="not_corrected", message=message))

    def filter(self) -> None:
        params = self._params.quality
        if params is None or self.table is None:
            return self._skip("quality", None if params is None else _NO_FEATURES)
        params = params.updated({"samples": self._params.roles(params)})
        limits = [name for name in sorted(params.model_fields_set) if name[:4] in ("min_", "max_")]
        unusable = {}
        for name in limits:
            alone = params.updated({other: None for other in limits if other != name})
            if obstacle := _obstacle(self.table.summary.samples, alone):
                unusable[name] = f"A limit was not applied. {obstacle}"
        usable = params.updated(dict.fromkeys(unusable))
        return self._analyze("quality", self.table, usable, list(unusable.values()))

    def _analyze(
        self,
        name: StepName,
        table: FeatureTable,
        params: CorrectionParams | QualityParams,
        warnings: list[str] | None = None,
    ) -> None:
        with self._stages.stage(name, _SHARES[name][0]):
            progress = self._progress(name)
            analysis = analyze(table, params, progress=progress, based_on=self._delivered)
        self.table = analysis.table
        stats = {figure: value for figure, value in analysis.stats.items() if figure != "samples"}
        self._record(name, analysis, [*(warnings or []), *analysis.warnings], stats)
        self.analyses[name] = replace(analysis, table=None, imputed=None, timings={})

    def _record(
        self, name: StepName, done: Alignment | Analysis, warnings: list[str], stats: dict[str, Any]
    ) -> None:
        assert done.quality is not None
        verdict = done.quality.model_dump(include={"verdict", "reasons"})
        params = done.params.model_dump(mode="json")
        said = {reason.message for reason in done.quality.reasons}
        said |= {warning for step in self.steps for warning in step.warnings}
        warnings = [warning for warning in warnings if warning not in said]
        self.steps.append(Step(step=name, **verdict, warnings=warnings, params=params, stats=stats))

    def _skip(self, name: StepName, obstacle: str | None, doubt: Reason | None = None) -> None:
        """Without an obstacle, the user turned the step off."""
        if (before := self._earlier_step(name)) and not before.skipped:
            raise ParameterError(
                f"The earlier result passed the step `{name}`, so the new tables must too."
                f" {obstacle or 'Leave it on.'} Or leave out `based_on`, to compute all afresh.",
                code="cannot_extend",
            )
        self.steps.append(
            Step(
                step=name,
                skipped=True,
                verdict=doubt and "doubtful",
                reasons=[doubt] if doubt else [],
                warnings=[SKIPPED + obstacle] if obstacle else [],
            )
        )

    def _earlier_step(self, name: StepName) -> Step | None:
        steps = self._earlier.part.steps if self._earlier.part else []
        return next((step for step in steps if step.step == name), None)

    def _progress(self, name: StepName) -> Progress:
        start, end = _SHARES[name]
        return lambda stage, done: self._stages.report(
            f"{name}: {stage}", start + done * (end - start)
        )


def _with_earlier_doubts(step: Step, before: Step | None) -> Step:
    """Delivered values stay, and so do the doubts about them, however well the new fit does."""
    codes = {reason.code for reason in step.reasons}
    lasting = [
        Reason(code=reason.code, message=_DELIVERED + reason.message.removeprefix(_DELIVERED))
        for reason in (before.reasons if before else [])
        if reason.code not in codes
    ]
    verdict = "doubtful" if lasting and step.verdict == "good" else step.verdict
    return step.model_copy(update={"verdict": verdict, "reasons": [*step.reasons, *lasting]})


def _serves(earlier: Alignment, tables: tuple[FeatureTable, ...], params: AlignmentParams) -> bool:
    return len(tables) == len(earlier.tables) and params.model_dump() == earlier.params.model_dump()


def _obstacle(samples: list[Sample], params: CorrectionParams | QualityParams) -> str | None:
    try:
        check_samples(samples, params)
    except ParameterError as refusal:
        if refusal.code not in _LACKING_SAMPLES:
            raise
        return str(refusal)
    return None
