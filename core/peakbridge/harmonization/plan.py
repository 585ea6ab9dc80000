"""Comparing two definitions: what is carried over, what is computed, and what is refused."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from peakbridge.alignment.params.decision import Decision
from peakbridge.alignment.params.request import named_reference
from peakbridge.correction.params import ByColumn
from peakbridge.errors import ParameterError
from peakbridge.harmonization.amendment import Amended, amend, carried_params
from peakbridge.harmonization.definition import Change, Definition, FittedFact
from peakbridge.harmonization.delivery import merging_header
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.materials import materials_of
from peakbridge.quality.samples.roles import Roles
from peakbridge.records import Reason
from peakbridge.tables.identity import measurement_hash

REFIT = "Set `refit` to compute everything afresh; the ids stay."

FITTED_SECTIONS = ("alignment", "correction", "quality")
_ABOUT_SAMPLES = (
    *("correction.samples", "quality.samples", "correction.injection_order", "correction.batch"),
)
"""These are judged by what they make of each sample."""
_ABOUT_NEW_TABLES = ("alignment.landmarks", "alignment.shared_samples")
_FOR_ALL_OR_NONE = ("alignment.method", "alignment.reference", "correction.normalize")
"""With one of these changed, new values could not be compared with the delivered ones."""
_Facts = dict[tuple[str, str], dict[str, str]]
"""By dataset and sample, all that a fit takes from the sample sheet."""


@dataclass(frozen=True, eq=False)
class Plan:
    """How the next version comes from the previous one."""

    previous: Definition
    definition: Definition
    staying: tuple[int, ...]
    """The previous numbers of the datasets that stay. They come first, in this order."""
    sources: tuple[int, ...]
    """Each dataset's position among the previous tables, followed by those of the change."""
    decisions: tuple[Decision, ...]
    """The new decisions, with the datasets numbered as in the previous version."""
    refit: bool
    guessed: list[str]
    """The datasets whose partner in the other polarity had to be guessed."""
    doubts: list[Reason]
    """What will lower the verdict, however well the steps do."""
    warnings: list[str]

    @property
    def keeps_values(self) -> bool:
        """Whether there are delivered values, and they stay unless the change names them."""
        return self.previous.version > 0 and not self.refit

    @property
    def numbers(self) -> dict[int, int]:
        """The new number of each dataset that stays."""
        return {old: new for new, old in enumerate(self.staying, 1)}

    @property
    def libraries(self) -> list[tuple[str, str]]:
        """The name of each library that is `added`, `replaced` or `removed`, with that word."""
        old, new = (
            {one.name: one for one in d.libraries} for d in (self.previous, self.definition)
        )
        return [
            (name, "removed" if name not in new else "replaced" if name in old else "added")
            for name in old | new
            if old.get(name) is not new.get(name)
        ]

    @property
    def is_unchanged(self) -> bool:
        """Whether the previous version is the answer."""
        old, new = self.previous, self.definition
        return (
            self.keeps_values
            and all(doubt.code != "samples_left_off_sheet" for doubt in self.doubts)
            and (old.tables, old.samples, old.libraries) == (new.tables, new.samples, new.libraries)
            and old.params.model_dump() == new.params.model_dump()
            and old.record.model_copy(update={"version": new.version}) == new.record
        )

    @property
    def summary(self) -> list[str]:
        """What will happen, in sentences for the user."""
        if self.is_unchanged:
            return ["Nothing changes."]
        old, new = self.previous, self.definition
        removed = [name for n, name in enumerate(old.datasets, 1) if n not in self.staying]
        named = {
            "Added": new.datasets[len(self.staying) :],
            "Removed": removed,
            "Withdrawn": [name for name in new.withdrawn if name not in old.withdrawn],
            "New libraries": [one.name for one in new.libraries if one not in old.libraries],
            "Removed libraries": [name for name, fate in self.libraries if fate == "removed"],
            "Changed parameters": changed_parameters(old.params, new.params) if old.version else [],
        }
        sentences = [f"{what}: {some_names(names)}." for what, names in named.items() if names]
        if [one.sheet for one in old.sheets] != [one.sheet for one in new.sheets]:
            sentences.append("The sample sheet is updated.")
        if self.decisions:
            sentences.append(f"Decisions of review to follow: {len(self.decisions):,}.")
        if self.keeps_values:
            sentences.append("Delivered values stay, but for those that these changes name.")
        elif old.version:
            sentences.append("Everything is computed afresh. The ids stay, but the values change.")
        return sentences


def make_plan(previous: Definition | None, change: Change) -> Plan:
    """Lay a change over the previous definition, and work out what that takes. It is quick.

    A change that cannot be made is refused with a `ParameterError` or a `TableError`.
    """
    previous = previous or Definition()
    amended = amend(previous, change)
    if merge_by := amended.definition.params.delivery.merge_by:
        samples = (one for part in amended.definition.samples for own in part for one in own)
        merging_header(merge_by, (header for sample in samples for header in sample.attributes))
    facts: list[FittedFact] = []
    mixed: list[str] = []
    added: list[str] = []
    if amended.reread and not change.refit:
        raise _needs_refit(f"{some_names(amended.reread)} is now read with other options.")
    if previous.version and not change.refit:
        if previous.has_failed:
            raise _needs_refit("The earlier version's verdict is `failed`.")
        if not amended.staying:
            raise _needs_refit("No delivered dataset would stay.")
        mixed = sorted({*previous.record.mixed_parameters, *_mixed_parameters(previous, amended)})
        facts = _outdated_facts(previous, amended)
        names, settled = amended.definition.datasets, len(amended.staying)
        added = [name for name in previous.record.added_since_fit if name in names[:settled]]
        added += names[settled:]
    record = amended.definition.record.model_copy(
        update={"fitted_facts": facts, "mixed_parameters": mixed, "added_since_fit": added}
    )
    return Plan(
        previous,
        replace(amended.definition, record=record),
        tuple(amended.staying),
        tuple(amended.sources),
        tuple(amended.decisions),
        change.refit,
        amended.guessed,
        [*_refit_doubts(facts, mixed), *_input_doubts(previous, amended)],
        [*amended.warnings, *_namesakes(amended.definition, 0)],
    )


def changed_parameters(old: HarmonizationParams, new: HarmonizationParams) -> list[str]:
    """The names, such as `quality.max_rsd`, of those that differ."""
    before, after = parameter_values(old), parameter_values(new)
    changed = [name for name in before | after if before.get(name) != after.get(name)]
    # A step that is turned on or off, or another method, stands for all that goes with it.
    whole = {name for name in changed if "." not in name}
    whole |= {"alignment"} if "alignment.method" in changed else set()
    return [
        name
        for name in changed
        if name in (*whole, "alignment.method") or name.partition(".")[0] not in whole
    ]


def parameter_values(params: HarmonizationParams) -> dict[str, Any]:
    """Each section as `on` or None, and each of its parameters under a dotted name."""
    values: dict[str, Any] = {}
    for section, own in params.model_dump(mode="json").items():
        values[section] = "on" if isinstance(own, Mapping) else own
        if isinstance(own, Mapping):
            values |= {f"{section}.{name}": value for name, value in own.items()}
    return values


def _needs_refit(cause: str) -> ParameterError:
    return ParameterError(f"{cause} {REFIT}", code="cannot_extend")


def _mixed_parameters(previous: Definition, amended: Amended) -> list[str]:
    """The changed parameters that can apply to the new tables alone. The others are refused."""
    new, carried = amended.definition, carried_params(previous, amended.staying)
    changed = [
        name
        for name in changed_parameters(carried, new.params)
        if name.partition(".")[0] in FITTED_SECTIONS and name not in _ABOUT_SAMPLES
    ]
    names = [table.name for table in new.tables]
    reference = named_reference(new.params.alignment, names)
    if reference in (None, named_reference(carried.alignment, names)):
        changed = [name for name in changed if name != "alignment.reference"]
    refused = changed
    if len(new.tables) > len(amended.staying):
        turned_off = [name for name in FITTED_SECTIONS if getattr(new.params, name) is None]
        refused = [name for name in changed if name in (*_FOR_ALL_OR_NONE, *turned_off)]
    if refused:
        listed = some_names([f"`{name}`" for name in refused])
        raise _needs_refit(f"A change of {listed} cannot apply while the delivered values stay.")
    return [name for name in changed if name not in _ABOUT_NEW_TABLES]


def _outdated_facts(previous: Definition, amended: Amended) -> list[FittedFact]:
    """What the delivered values were fitted with, where the study now says otherwise."""
    new, staying = amended.definition, {previous.datasets[n - 1] for n in amended.staying}
    fitted, present = _fit_facts(previous, new.params), _fit_facts(new, new.params)
    delivered = [key for key in fitted if key[0] in staying and key in present]
    _add_materials(fitted, previous, set(delivered))
    _add_materials(present, new, set(delivered))
    for known in previous.record.fitted_facts:
        fitted.get((known.dataset, known.sample), {})[known.fact] = known.value
    # A batch or a material that only gets another name is still the same one.
    labels: dict[tuple[str, str], set[tuple[str, str]]] = {}
    changed = []
    for dataset, sample in delivered:
        for fact, value in fitted[dataset, sample].items():
            now = present[dataset, sample].get(fact, value)
            scope = dataset if fact == "batch" else ""  # A material spans the whole study.
            if fact in ("batch", "material"):
                labels.setdefault((fact, scope), set()).add((value, now))
            if value != now:
                outdated = FittedFact(dataset=dataset, sample=sample, fact=fact, value=value)
                changed.append(((fact, scope), outdated))
    renamed = {
        kind
        for kind, pairs in labels.items()
        if len({old for old, _ in pairs}) == len({now for _, now in pairs}) == len(pairs)
    }
    return [outdated for kind, outdated in changed if kind not in renamed]


def _add_materials(facts: _Facts, definition: Definition, among: set[tuple[str, str]]) -> None:
    """Add the QCs' materials as these samples alone show them, so that a new batch changes none."""
    for keys, roles in _roles(definition) if definition.params.correction else ():
        own = np.flatnonzero([key in among for key in keys]).tolist()
        samples = [roles.samples[at] for at in own]
        materials = materials_of(replace(roles, samples=samples, assigned=roles.assigned[own]))
        for at, code in zip(own, materials.codes.tolist(), strict=True):
            if code >= 0:
                facts[keys[at]]["material"] = materials.names[code]


def _roles(definition: Definition) -> Iterator[tuple[list[tuple[str, str]], Roles]]:
    """For each polarity, the dataset and name of every sample, and their roles."""
    for group, tables in zip(definition.groups, definition.samples, strict=True):
        runs = [
            (n, sample) for n, own in zip(group.datasets, tables, strict=True) for sample in own
        ]
        keys = [(definition.datasets[number - 1], sample.name) for number, sample in runs]
        yield keys, Roles.of([sample for _, sample in runs], definition.params.roles())


def _fit_facts(definition: Definition, params: HarmonizationParams) -> _Facts:
    """The facts that matter under these `params`."""
    correction, facts = params.correction, _Facts()
    if correction is None and params.quality is None:
        return facts
    for keys, roles in _roles(definition):
        for key, sample, role in zip(keys, roles.samples, roles.assigned, strict=True):
            own: dict[str, object] = {"role": role}
            if correction is not None:
                own["batch"] = sample.batch
                if correction.injection_order != "columns":
                    own["injection order"] = sample.injection_order
                if correction.randomized:
                    own["class"] = sample.sample_class
                if isinstance(correction.normalize, ByColumn):
                    column = correction.normalize.column
                    own[column] = sample.attributes.get(column)
            facts[key] = {fact: str(value) for fact, value in own.items()}
    return facts


def _refit_doubts(facts: list[FittedFact], mixed: list[str]) -> Iterator[Reason]:
    if facts:
        kinds = " or ".join(dict.fromkeys(one.fact for one in facts))
        samples = some_names(list(dict.fromkeys(one.sample for one in facts)))
        yield Reason(
            code="needs_refit",
            message=f"The {kinds} of {samples} has changed, but the delivered values were computed"
            f" with the earlier one. {REFIT}",
        )
    if mixed:
        yield Reason(
            code="needs_refit",
            message=f"The change of {some_names([f'`{name}`' for name in mixed])} holds for the"
            f" later batches alone, not for what was delivered before it. {REFIT}",
        )


def _input_doubts(previous: Definition, amended: Amended) -> Iterator[Reason]:
    new, first = amended.definition, dict[bytes, str]()
    for table, name in zip(new.tables, new.datasets, strict=True):
        if (key := measurement_hash(table)) and (other := first.setdefault(key, name)) != name:
            yield Reason(
                code="repeated_table",
                message=f"{name} holds the same measurements as {other}, so they count twice."
                " Leave one of them out, or name it in `remove`.",
            )
    if previous.version:
        for message in _namesakes(new, len(amended.staying)):
            yield Reason(code="repeated_table", message=message)
    if amended.omitted:
        yield Reason(
            code="samples_left_off_sheet",
            message=f"The sample sheet no longer lists {some_names(amended.omitted)}, but they are"
            " still delivered as they were. Name them in `withdraw`, or list them again.",
        )


def _namesakes(definition: Definition, settled: int) -> Iterator[str]:
    """Say which tables, after the `settled` ones, look like an earlier one measured again."""
    first: dict[tuple[str | None, ...], str] = {}
    for at, (table, name) in enumerate(zip(definition.tables, definition.datasets, strict=True)):
        key = (table.name, table.summary.polarity, *table.sample_names)
        if (
            table.summary.sha256
            and (other := first.setdefault(key, name)) != name
            and at >= settled
        ):
            yield (
                f"{name} has the name and the samples of {other}, and counts as another batch."
                f" If it replaces that table, name {other} in `remove`."
            )
