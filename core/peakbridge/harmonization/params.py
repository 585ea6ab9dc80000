"""The parameters of a harmonization: a section for each step."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

from pydantic import AliasChoices, Field, field_validator

from peakbridge.alignment.params.auto import AutoParams, in_study_form
from peakbridge.alignment.params.parsing import AlignmentParams, parse_params
from peakbridge.correction.params import CorrectionParams
from peakbridge.harmonization.delivery_params import DeliveryParams
from peakbridge.naming.params import NamingParams
from peakbridge.parameters import Parameters
from peakbridge.quality.limits import QualityParams
from peakbridge.quality.samples.roles import SampleRoles
from peakbridge.tables.column_patterns import each_keyword
from peakbridge.tables.options import SheetColumns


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
    naming: NamingParams = NamingParams()
    """How features are named from compound libraries, if the study has any."""
    sheet_columns: SheetColumns | None = None
    """Which columns of the study's sample sheet say what, where their headers do not tell."""
    delivery: DeliveryParams = DeliveryParams()
    """What the researcher gets in the format `delivery`."""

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
    params = base.updated(given or {})
    if base.correction is None or params.correction is None:
        return params
    # What was said of earlier samples' order and batch holds beside what is said of later ones.
    for name in ("injection_order", "batch"):
        before, now = getattr(base.correction, name), getattr(params.correction, name)
        if isinstance(before, dict) and isinstance(now, dict):
            params = params.updated({"correction": {name: before | now}})
    return params


def renumbered_params(
    params: AlignmentParams, staying: Sequence[int], names: Sequence[str]
) -> AlignmentParams:
    """The parameters for the `staying` datasets alone, of those that have these `names`."""
    reference, changes = params.reference, dict[str, Any]()
    if isinstance(reference, str):
        changes["reference"] = reference if reference in (names[n - 1] for n in staying) else None
    elif reference is not None:
        changes["reference"] = staying.index(reference) + 1 if reference in staying else None

    def entries(per_dataset: Any) -> Any:
        if not isinstance(per_dataset, tuple):
            return per_dataset
        own = [per_dataset[n - 1] if n <= len(per_dataset) else None for n in staying]
        return [*own, None][: max(2, len(own))]

    if isinstance(params, AutoParams) and params.landmarks:
        landmarks = in_study_form(params.landmarks)
        changes["landmarks"] = [{name: entries(value) for name, value in one} for one in landmarks]
    if isinstance(params, AutoParams) and isinstance(params.shared_samples, tuple):
        changes["shared_samples"] = list(map(entries, params.shared_samples))
    return params.updated(changes)


def without_samples_named(
    params: HarmonizationParams, gone: Collection[str]
) -> HarmonizationParams:
    """The parameters without their mentions of samples that have left the study."""

    def rest(names: Any) -> Any:
        if isinstance(names, dict):
            return {name: value for name, value in names.items() if name not in gone}
        return [name for name in each_keyword(names) if name not in gone] or None

    for section in ("correction", "quality"):
        if (step := getattr(params, section)) is None:
            continue
        roles = {role: rest(names) for role, names in step.samples if names is not None}
        changes = {name: rest(value) for name, value in step if isinstance(value, dict)}
        if any(names != each_keyword(getattr(step.samples, role)) for role, names in roles.items()):
            changes["samples"] = roles
        params = params.updated({section: changes}) if changes else params
    return params
