"""The steps after alignment, for the tables of one polarity: merge, correct and filter."""

from dataclasses import replace
from typing import Any

import numpy as np

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.results.verdict import Quality, Reason
from peakbridge.analysis.run import analyze, check_samples
from peakbridge.correction.params import CorrectionParams
from peakbridge.errors import ParameterError
from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.delivered import Delivered
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.harmonization.plan import REFIT
from peakbridge.harmonization.result import Part
from peakbridge.harmonization.steps import SKIPPED, Step, StepName
from peakbridge.operations.derived_tables import all_abundances, derive_table, merge_tables
from peakbridge.operations.result import Analysis
from peakbridge.progress import Progress, Stages
from peakbridge.quality.earlier_result import Earlier
from peakbridge.quality.limits import QualityParams
from peakbridge.quality.samples.roles import Roles
from peakbridge.tables.cells_on_disk import in_memory, moved_to_disk
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

_CAUSED_BY_INPUT = ("too_few_samples", "no_injection_order", "wrong_scale")
"""The codes of refusals that the input causes, and not a slip in the parameters."""
_NO_FEATURES = "No feature is in enough datasets; see the alignment, or lower `min_datasets`."
_DELIVERED = "This still holds for the values that were delivered before. "
_UNTIL_REFIT = " Only `refit` computes those again."
_SHARES = {"alignment": (0.0, 0.4), "correction": (0.45, 0.85), "quality": (0.85, 1.0)}


def run_pipeline(
    group: Group,
    samples: list[list[Sample]],
    alignment: Alignment | None,
    lines: Consensus,
    params: HarmonizationParams,
    delivered: Delivered | None,
    stages: Stages,
) -> Part:
    """The polarity's part of the result, from its `lines`, which have the study's ids."""
    pipeline = _Pipeline(group, params, delivered, stages)
    pipeline.record_alignment(alignment)
    with stages.stage("merging", _SHARES["alignment"][1]):
        pipeline.merge(lines, samples)
    pipeline.correct()
    pipeline.filter()
    pipeline.hold_back_newcomers()
    correction, filtering = pipeline.analyses.get("correction"), pipeline.analyses.get("quality")
    steps = [step.model_copy(update={"polarity": group.polarity}) for step in pipeline.steps]
    return Part(group, samples, alignment, correction, filtering, pipeline.table, steps)


def progress_of(name: StepName, stages: Stages) -> Progress:
    """Report a step's progress as its share of the whole."""
    start, end = _SHARES[name]
    return lambda stage, done: stages.report(f"{name}: {stage}", start + done * (end - start))


class _Pipeline:
    """Only the latest `table` is held, since each is as large as all the input."""

    def __init__(
        self, group: Group, params: HarmonizationParams, delivered: Delivered | None, stages: Stages
    ) -> None:
        self._group, self._params, self._delivered, self._stages = group, params, delivered, stages
        self._has_new_tables = delivered is None or len(delivered.samples) < len(group.tables)
        self._fixed: FeatureTable | None = None
        self.table: FeatureTable | None = None
        self.analyses: dict[StepName, Analysis] = {}
        self.steps: list[Step] = []

    def record_alignment(self, alignment: Alignment | None) -> None:
        if alignment is None:
            self.steps.append(Step(step="alignment", skipped=True))
            return
        about_tables = tuple(f"{table.name}: " for table in alignment.tables)
        warnings = [text for text in alignment.warnings if not text.startswith(about_tables)]
        stats = {name: value for name, value in alignment.stats.items() if name != "note"}
        stats |= alignment.quality.model_dump(mode="json", exclude={"verdict", "reasons"})
        self._record("alignment", alignment, warnings, stats)

    def merge(self, consensus: Consensus, samples: list[list[Sample]]) -> None:
        lines = consensus.lines
        delivered = self._delivered.ids(lines) if self._delivered else ()
        shown = lines[(lines["reason"] == "") | lines["feature_id"].isin(delivered)]
        if shown.empty:
            return
        consensus = consensus.restricted_to(shown)
        # The alignment's own reasons are reported with its step.
        no_reasons = Quality(verdict="good", reasons=[], share_matched=1)
        merged = merge_tables(self._group.tables, consensus, no_reasons)
        held = sorted(consensus.members["dataset"].unique())
        own = {"samples": [sample for n in held for sample in samples[n - 1]], "warnings": []}
        self.table = replace(merged, summary=merged.summary.model_copy(update=own | {"doubts": []}))
        # The delivered values are read several times, so they are fetched from their store once.
        fixed = self._delivered.within(self.table) if self._delivered else None
        self._fixed = fixed and moved_to_disk(in_memory(fixed))

    def correct(self) -> None:
        params = self._params.correction
        if params is None or self.table is None:
            return self._skip("correction", None if params is None else _NO_FEATURES)
        # Order and batch are on the samples by now, and may name those of another polarity.
        own = {"samples": self._params.roles(params), "injection_order": None, "batch": None}
        params, samples = params.updated(own), self.table.summary.samples
        if not params.randomized and not Roles.of(samples, params.samples).having("qc").any():
            obstacle = (
                "No sample is a QC. Name the QCs in a sample sheet or in `samples.qc`; or, if the"
                " run order was randomized, set `randomized`."
            )
            return self._leave_uncorrected(self.table, obstacle)
        try:
            self.table = moved_to_disk(self.table)
            self._analyze("correction", self.table, params)
        except ParameterError as refusal:
            if refusal.code not in _CAUSED_BY_INPUT:
                raise
            self.table = in_memory(self.table)
            return self._leave_uncorrected(self.table, str(refusal))
        if self._delivered is not None:
            self.steps[-1] = _with_earlier_doubts(self.steps[-1], self._delivered)
        return None

    def _leave_uncorrected(self, table: FeatureTable, obstacle: str) -> None:
        before = self._delivered.step("correction") if self._delivered else None
        if before and not before.skipped and self._fixed and not self._has_new_tables:
            # Nothing needs correcting, so a study that has lost its QCs can still be amended.
            earlier = Earlier.within(self._fixed, table, table.summary.samples)
            values = all_abundances(table)
            earlier.match_level(values, np.ones(values.shape[1], dtype=bool))
            earlier.restore(values)
            note = f"These figures are the earlier version's, as it cannot be repeated. {obstacle}"
            self.steps.append(before.model_copy(update={"warnings": [note]}))
            return
        if len({sample.batch for sample in table.summary.samples}) == 1:
            cost = "No correction ran, so any drift is still in the abundances."
            obstacle += " To deliver them as they are, set `correction` to null."
        else:
            cost = "The batches are not corrected, so their abundances cannot be compared."
        self._skip(
            "correction", obstacle, Reason(code="not_corrected", message=f"{cost} {obstacle}")
        )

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
                unusable[name] = f"The limit that you set was not applied. {obstacle}"
        self._analyze("quality", self.table, params.updated(dict.fromkeys(unusable)))
        doubts = [Reason(code="limit_not_applied", message=text) for text in unusable.values()]
        self.steps[-1] = self.steps[-1].doubted(doubts)
        return None

    def hold_back_newcomers(self) -> None:
        """Without a new batch, only the lines that a decision has touched may join the table."""
        if self._has_new_tables or self._delivered is None or self.table is None:
            return
        allowed = np.r_[self._delivered.table.features.row, self._delivered.moves["feature_id"]]
        keep = np.isin(self.table.features.row, allowed)
        if keep.all():
            return
        self.table = derive_table(self.table, "delivered", keep=keep) if keep.any() else None
        if (analysis := self.analyses.get("quality")) is not None:
            results, count = analysis.results, {"kept": int(keep.sum())}
            results = results.assign(kept=results["kept"] & results["row"].isin(allowed))
            self.analyses["quality"] = replace(
                analysis, results=results, stats=analysis.stats | count
            )
            self.steps[-1] = self.steps[-1].model_copy(
                update={"stats": self.steps[-1].stats | count}
            )

    def _analyze(
        self, name: StepName, table: FeatureTable, params: CorrectionParams | QualityParams
    ) -> None:
        check_samples(table.summary.samples, params)
        with self._stages.stage(name, _SHARES[name][0]):
            progress = progress_of(name, self._stages)
            analysis = analyze(table, params, progress=progress, based_on=self._fixed)
        self.table = analysis.table
        stats = {figure: value for figure, value in analysis.stats.items() if figure != "samples"}
        self._record(name, analysis, analysis.warnings, stats)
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
        if self._delivered is not None and not self._delivered.step(name).skipped:
            raise ParameterError(
                f"The delivered values passed the step `{name}`, so the new ones must too."
                f" {obstacle} {REFIT}",
                code="cannot_extend",
            )
        skipped = Step(step=name, skipped=True, warnings=[SKIPPED + obstacle] if obstacle else [])
        self.steps.append(skipped.doubted([doubt] if doubt else []))


def _with_earlier_doubts(step: Step, delivered: Delivered) -> Step:
    """Delivered values stay, and so do the doubts about them, however well the new fit does.

    Once samples have left, a doubt may have been about those. The new figures then decide, as they
    describe the values that are delivered. That no correction ran at all holds in any case.
    """
    codes = {reason.code for reason in step.reasons}
    lasting = [
        Reason(
            code=reason.code,
            message=_DELIVERED
            + reason.message.removeprefix(_DELIVERED).removesuffix(_UNTIL_REFIT)
            + _UNTIL_REFIT,
        )
        for reason in delivered.step("correction").reasons
        if reason.code not in codes and (reason.code == "not_corrected" or not delivered.is_reduced)
    ]
    return step.doubted(lasting)


def _obstacle(samples: list[Sample], params: CorrectionParams | QualityParams) -> str | None:
    try:
        check_samples(samples, params)
    except ParameterError as refusal:
        if refusal.code not in _CAUSED_BY_INPUT:
            raise
        return str(refusal)
    return None
