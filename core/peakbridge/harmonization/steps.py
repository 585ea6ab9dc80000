"""What came of each step, and the verdict on them all."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import Field

from peakbridge.alignment.results.verdict import Reason, Verdict
from peakbridge.records import Record
from peakbridge.tables.options import Polarity

StepName = Literal["alignment", "correction", "quality", "stacking", "naming"]

SKIPPED = "The step was skipped. "
"""The start of such a step's warning."""

_GISTS = {
    "alignment": "{lines:,} features are in {fewest_datasets} or more datasets.",
    "correction": "Median QC RSD went from {median_rsd_before:.1%} to {median_rsd_after:.1%}.",
    "quality": "{passed:,} of {features:,} features pass every limit.",
    "stacking": "{paired_samples:,} samples are in both polarities.",
    "naming": "{named:,} features match one of {entries:,} library entries.",
}
_WORST_FIRST: tuple[Verdict, ...] = ("failed", "doubtful", "good")


class Step(Record):
    """One step, on the tables of one polarity."""

    step: StepName
    polarity: Polarity | None = None
    skipped: bool = False
    verdict: Verdict | None = None
    """None for a skipped step that was not needed, or was turned off."""
    reasons: list[Reason] = Field([])
    warnings: list[str] = Field([])
    params: dict[str, Any] = Field({})
    """As they were applied."""
    stats: dict[str, Any] = Field({})

    def doubted(self, doubts: list[Reason]) -> Self:
        """The step with these further reasons, which make it `doubtful` at best."""
        if not doubts:
            return self
        verdict = "failed" if self.verdict == "failed" else "doubtful"
        return self.model_copy(update={"verdict": verdict, "reasons": [*self.reasons, *doubts]})

    def title(self, *, name_polarity: bool) -> str:
        polarity = f", {self.polarity}" if name_polarity and self.polarity else ""
        return self.step.capitalize() + polarity

    @property
    def outcome(self) -> str:
        return "skipped" if self.skipped else str(self.verdict)

    @property
    def gist(self) -> str:
        """Its main figures, in a sentence."""
        if self.skipped:
            idle = "There is one table." if self.step == "alignment" else "It was turned off."
            return self.warnings[0].removeprefix(SKIPPED) if self.warnings else idle
        if self.step == "correction" and self.stats.get("median_rsd_after") is None:
            return "There are too few QCs for an RSD."
        return _GISTS[self.step].format_map(self.stats)


class HarmonizationQuality(Record):
    """The worst of the steps' verdicts, and all their reasons, the gravest first.

    The step `naming` does not count, since the table is as sound with names as without them.
    """

    verdict: Verdict
    reasons: list[Reason]

    @classmethod
    def of(cls, steps: Iterable[Step], *, name_polarity: bool) -> Self:
        steps = [step for step in steps if step.step != "naming"]
        judged = [step for verdict in _WORST_FIRST for step in steps if step.verdict == verdict]
        # Where two steps find the same, the later one describes the table that is delivered.
        last = {(step.polarity, reason.code): step for step in steps for reason in step.reasons}
        reasons = [
            Reason(
                code=reason.code,
                message=f"{step.title(name_polarity=name_polarity)}: {reason.message}",
            )
            for step in judged
            for reason in step.reasons
            if last[step.polarity, reason.code] is step
        ]
        return cls(verdict=(judged and judged[0].verdict) or "good", reasons=reasons)
