"""The parameters of a harmonization: a section for each step."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import AliasChoices, Field, field_validator

from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.parsing import AlignmentParams, parse_params
from peakbridge.correction.params import CorrectionParams
from peakbridge.parameters import Parameters
from peakbridge.quality.limits import QualityParams
from peakbridge.quality.samples.roles import SampleRoles


class HarmonizationParams(Parameters):
    """The parameters of a harmonization have a section for each step.

    Sample roles that you give under `samples` in either the correction or the quality filters serve
    both. A sample goes by its name in the result, and an internal standard by its name or its
    `feature_id`. With both polarities, `reference` holds only for its own polarity.
    """

    alignment: AlignmentParams = Field(
        AutoParams(), validation_alias=AliasChoices("alignment", "align")
    )
    """How features are matched, by either method."""
    correction: CorrectionParams | None = Field(
        CorrectionParams(), validation_alias=AliasChoices("correction", "correct")
    )
    """How drift and batch effects are corrected. `null` leaves the abundances as they were
    measured."""
    quality: QualityParams | None = Field(
        QualityParams(), validation_alias=AliasChoices("quality", "filter")
    )
    """Which features are kept. `null` keeps every feature that `min_datasets` lets through."""

    @field_validator("alignment", mode="before")
    @classmethod
    def _choose_method(cls, given: Any) -> AlignmentParams:
        """The method counts as set, so that it is never dropped with the defaults."""
        params = parse_params(given)
        return params.updated({"method": params.method})

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """The method of the alignment may change too."""
        sections = dict(changes)
        for name in ("alignment", "align"):
            if isinstance(sections.get(name), Mapping):
                sections[name] = parse_params(sections[name], self.alignment)
        return super().updated(sections)

    def roles(self, step: CorrectionParams | QualityParams | None = None) -> SampleRoles:
        """Those that a step states, or else those of the other step."""
        stated = (one.samples for one in (step, self.correction, self.quality) if one is not None)
        return next((roles for roles in stated if roles != SampleRoles()), SampleRoles())


def parse_harmonization_params(
    given: HarmonizationParams | Mapping[str, Any] | None,
    base: HarmonizationParams | AlignmentParams | None = None,
) -> HarmonizationParams:
    """Validate a user's parameters. With a `base`, they need to hold only what changes."""
    if base is None or not isinstance(given, HarmonizationParams | Mapping | None):
        return HarmonizationParams.parse(given)
    if not isinstance(base, HarmonizationParams):
        base = HarmonizationParams(alignment=base)
    if isinstance(given, HarmonizationParams):
        given = given.model_dump(mode="json", exclude_unset=True)
    return base.updated(given or {})
