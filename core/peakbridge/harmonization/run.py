"""The entry point: batches in, one table that is ready for statistics out.

A change is laid over the previous version's definition (`amendment.py`), the two are compared
(`plan.py`), and the plan is carried out here, for one polarity after the other.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.params.decision import Decision
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.errors import ParameterError
from peakbridge.harmonization.aligning import Aligner
from peakbridge.harmonization.amendment import decision_group
from peakbridge.harmonization.changes import list_changes, newly_retired
from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.definition import Change, Definition, in_study_numbers
from peakbridge.harmonization.delivered import Delivered, moved_rows
from peakbridge.harmonization.delivery import Delivery
from peakbridge.harmonization.feature_frame import part_features, stacked_features
from peakbridge.harmonization.feature_ids import (
    all_lines,
    lasting_ids,
    members_of,
    renumbered,
    with_ids,
)
from peakbridge.harmonization.library_names import before_naming, with_library_names
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.harmonization.pipeline import progress_of, run_pipeline
from peakbridge.harmonization.plan import FITTED_SECTIONS, REFIT, Plan, make_plan
from peakbridge.harmonization.result import Arrivals, Harmonization, Part
from peakbridge.harmonization.sample_frame import stacking_step, study_samples
from peakbridge.operations.result import some_names
from peakbridge.progress import Progress, Stages
from peakbridge.records import Reason
from peakbridge.tables.grids.source import Source
from peakbridge.tables.read import read_table
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

_MANY_FAILING = 0.2
"""From this share of the delivered features on, those that fail a limit lower the verdict."""
_UNCHANGED = f"No table is new and nothing else changes, so this is the earlier result. {REFIT}"


def harmonize(
    tables: Sequence[FeatureTable] = (),
    params: HarmonizationParams | Mapping[str, Any] | None = None,
    *,
    based_on: Harmonization | Alignment | None = None,
    sample_sheet: Source | None = None,
    withdraw: Sequence[str] = (),
    remove: Sequence[str | int] = (),
    decisions: Sequence[Alignment | Decision | Mapping[str, Any]] = (),
    refit: bool = False,
    libraries: Sequence[FeatureTable | Source] = (),
    progress: Progress | None = None,
) -> Harmonization:
    """Align 1 to 200 tables, correct for drift and batches, and filter the features.

    `params` has a section for each step. One `sample_sheet` serves all the tables. A step that the
    input does not allow is skipped, and lowers the verdict.

    With a harmonization as `based_on`, the result is that study's next version. Give only what
    changes: new `tables`, `params`, lines of the `sample_sheet`, samples to `withdraw`, datasets to
    `remove`, or `decisions`. Tables that the study has already are passed over. Delivered values
    stay, but for those that the change names, and `changes` lists what differs. With `refit`,
    everything is computed afresh. Either way, an id never passes to another feature.

    `libraries` name the features: each is a table of compounds with their RTs, an MSP or MGF file,
    or such a file as `read_table` has read it. They change no id, value or filter, and stay with
    the study until a library of the same name replaces one, or `remove` names it.

    `decisions` takes the study's own alignments after `apply_decisions`, or single decisions whose
    datasets are numbered as in the `row_` columns of its `features`. Giving such an alignment as
    `based_on` does the same. Any other alignment as `based_on` takes the place of the first step.
    """
    if not isinstance(tables, Sequence) or not all(isinstance(t, FeatureTable) for t in tables):
        raise ParameterError("Give a list of tables, each read with `peakbridge.read_table`.")
    if not isinstance(based_on, Harmonization | Alignment | None):
        raise ParameterError("Give `based_on` a result of `harmonize`, `align` or `load`.")
    lists = {"withdraw": withdraw, "remove": remove, "decisions": decisions, "libraries": libraries}
    for name, given in lists.items():
        if isinstance(given, str | Mapping | Decision | pd.DataFrame) or not isinstance(
            given, Iterable
        ):
            raise ParameterError(f"Give `{name}` a list, even if it has one entry.")
    if isinstance(based_on, Alignment) and isinstance(based_on.study, Harmonization):
        decisions = [based_on, *decisions]
        based_on = based_on.study
    single = [one for given in decisions for one in _single_decisions(given, based_on)]
    if any(isinstance(one, Harmonization | Alignment) for one in libraries):
        raise ParameterError("libraries: write a result's names in the format `library` first.")
    read = [
        one if isinstance(one, FeatureTable) else read_table(one, {"library": True})
        for one in libraries
    ]
    change = Change(tables, params, sample_sheet, list(withdraw), list(remove), single, refit, read)
    return run_plan(make_plan(definition_of(based_on), change), based_on, progress)


def definition_of(result: Harmonization | Alignment | None) -> Definition | None:
    """The definition that a change to this result is laid over."""
    if isinstance(result, Alignment):
        return Definition.of_alignment(result)
    return None if result is None else result.definition


def _single_decisions(
    given: Alignment | Decision | Mapping[str, Any], study: Harmonization | Alignment | None
) -> Sequence[Decision | Mapping[str, Any]]:
    """What a reviewed alignment has decided since it was taken from its version of the study."""
    if not isinstance(given, Alignment):
        return [given]

    def part_in(version: object) -> Part | None:
        parts = version.parts if isinstance(version, Harmonization) else ()
        return next((p for p in parts if p.alignment and p.alignment.tables == given.tables), None)

    if (part := part_in(study)) and (origin := (part_in(given.study) or part).alignment):
        return in_study_numbers(given.decisions[len(origin.decisions) :], part.group.datasets)
    raise ParameterError(
        "decisions: that alignment is not one of the study in `based_on`. Review the study's own"
        " `alignment`, or that of its `part(polarity)`."
    )


def run_plan(
    plan: Plan, previous: Harmonization | Alignment | None, progress: Progress | None = None
) -> Harmonization:
    """Make the version that the plan describes. `previous` is the result that it was made for."""
    earlier = previous if isinstance(previous, Harmonization) else None
    if earlier is not None and plan.is_unchanged:
        warnings = [_UNCHANGED, *plan.warnings, *earlier.warnings]
        return replace(earlier, warnings=tuple(dict.fromkeys(warnings)))
    unnamed = earlier and before_naming(earlier)
    definition, version = plan.definition, _Version(plan, unnamed or previous)
    for at, (group, samples) in enumerate(zip(definition.groups, definition.samples, strict=True)):
        version.add_part(group, samples, Stages(_share_of(progress, at, len(definition.groups))))
    parts = version.parts
    features = stacked_features(
        version.frames, len(definition.tables), earlier.features if earlier else None
    )
    steps = [step for part in parts for step in part.steps]
    steps += [stacking_step(parts, plan.guessed)] if len(parts) > 1 else []
    doubts, notes = _failing_features(features)
    if doubts := [*plan.doubts, *_reading_doubts(definition), *doubts]:
        # They go with the step that gives the final table, as released clients know no other.
        steps[-1] = steps[-1].doubted(doubts)
    warnings = [
        f"{step.title(name_polarity=len(parts) > 1)}: {text}"
        for step in steps
        for text in step.warnings
    ]
    said = {doubt.message for doubt in doubts}
    warnings += [text for text in (*plan.warnings, *notes) if text not in said]
    decisions = [
        decision
        for part in parts
        if part.alignment is not None
        for decision in in_study_numbers(part.alignment.decisions, part.group.datasets)
    ]
    stayed = {one.name for n in plan.numbers.values() for one in definition.samples_of(n)}
    result = Harmonization(
        tables=definition.tables,
        params=definition.params,
        parts=tuple(parts),
        features=features,
        samples=study_samples(
            parts,
            definition.datasets,
            definition.params.roles(),
            earlier.samples if earlier else None,
            stayed if plan.keeps_values else (),
        ),
        steps=steps,
        warnings=(*warnings, *_reading_warnings(definition)),
        timings=version.timings,
        record=definition.record.model_copy(update={"decisions": decisions}),
    )
    result = with_library_names(result, definition, Stages(progress))
    Delivery(result.study_tables, result.params.delivery)  # It refuses what does not fit the study.
    changes = list_changes(plan, earlier.study_tables if earlier else None, result.study_tables)
    retired = [(earlier or result).retired, newly_retired(changes, definition.version)]
    return replace(result, changes=changes, retired=pd.concat(retired, ignore_index=True))


class _Version:
    """Builds the parts of a version one after the other, since they draw on one run of ids."""

    def __init__(self, plan: Plan, previous: Harmonization | Alignment | None) -> None:
        self._plan = plan
        self._earlier = earlier = previous if isinstance(previous, Harmonization) else None
        alignments = [part.alignment for part in earlier.parts] if earlier else []
        self._aligner = Aligner(plan, [previous] if isinstance(previous, Alignment) else alignments)
        ids = np.r_[earlier.features["feature_id"], earlier.retired["id"]] if earlier else [0]
        self._last_id = int(np.max(ids))
        self.parts: list[Part] = []
        self.frames: list[pd.DataFrame] = []
        self.timings: dict[str, float] = {}

    def add_part(self, group: Group, samples: list[list[Sample]], stages: Stages) -> None:
        earlier, before, known = self._earlier, None, None
        if earlier is not None and self._plan.keeps_values:
            before = next((p for p in earlier.parts if p.group.polarity == group.polarity), None)
            known = earlier.features[earlier.features["polarity"] == (group.polarity or "")]
        if before is not None and known is not None and self._is_untouched(before, group, samples):
            part, frame = replace(before, group=group), known
        else:
            part, frame = self._computed(group, samples, before, known, stages)
        self.parts.append(part)
        self.frames.append(frame)
        self._last_id = max(self._last_id, int(frame["feature_id"].max()))
        for name, spent in stages.timings.items():
            self.timings[name] = self.timings.get(name, 0) + spent

    def _is_untouched(self, before: Part, group: Group, samples: list[list[Sample]]) -> bool:
        plan, old, sections = self._plan, self._plan.previous, set(FITTED_SECTIONS)
        reviewed = (decision_group(old.groups, decision) for decision in plan.decisions)
        return (
            len(plan.staying) == len(old.tables)
            and (before.group.datasets, before.samples) == (group.datasets, samples)
            and all(other is None or other.polarity != group.polarity for other in reviewed)
            and old.params.model_dump(include=sections)
            == plan.definition.params.model_dump(include=sections)
        )

    def _computed(
        self,
        group: Group,
        samples: list[list[Sample]],
        before: Part | None,
        known: pd.DataFrame | None,
        stages: Stages,
    ) -> tuple[Part, pd.DataFrame]:
        plan = self._plan
        with stages.stage("alignment", 0):
            alignment = self._aligner.align(group, progress_of("alignment", stages))
        lines, members = all_lines(group, alignment), self._earlier_members(group)
        settled = sum(number <= len(plan.staying) for number in group.datasets)
        continues = plan.keeps_values and settled > 1
        ids = lasting_ids(lines, members, self._last_id, trusts_own=continues)
        lines, delivered = renumbered(lines, ids), None
        if before is not None and before.table is not None and settled:
            staying = dict(enumerate(samples[:settled], 1))
            is_reduced = sum(map(len, staying.values())) < sum(map(len, before.samples))
            moves = moved_rows(members, lines, settled)
            delivered = Delivered(before.table, before.steps, staying, moves, is_reduced)
        alignment, params = with_ids(alignment, ids), plan.definition.params
        part = run_pipeline(group, samples, alignment, lines, params, delivered, stages)
        part = replace(part, arrivals=self._arrivals(part, before, delivered))
        return part, part_features(part, lines, known)

    def _earlier_members(self, group: Group) -> pd.DataFrame:
        """The group's rows that had an id, which no other group has taken, by its own numbers."""
        if self._earlier is None:
            return pd.DataFrame(columns=["earlier_id", "kept", "dataset", "row"], dtype=np.int64)
        numbers = self._plan.numbers.items()
        own = {old: group.datasets.index(new) + 1 for old, new in numbers if new in group.datasets}
        features = self._earlier.features
        if self._plan.keeps_values:
            features = features[features["polarity"] == (group.polarity or "")]
        for frame in self.frames:
            features = features[~features["feature_id"].isin(frame["feature_id"])]
        return members_of(features, own).rename(columns={"feature_id": "earlier_id"})

    def _arrivals(
        self, part: Part, before: Part | None, delivered: Delivered | None
    ) -> Arrivals | None:
        if part.table is None or delivered is None or before is None:
            return None
        table, version = delivered.table, self._plan.definition.version
        known = before.arrivals or Arrivals.at_once(table)
        staying = [sample.name for own in delivered.samples.values() for sample in own]
        features = pd.Series(known.features, table.features.row).reindex(part.table.features.row)
        samples = pd.Series(known.samples, table.sample_names).filter(staying)
        samples = samples.reindex(part.table.sample_names)
        return Arrivals(*(one.fillna(version).to_numpy(np.int64) for one in (features, samples)))


def _failing_features(features: pd.DataFrame) -> tuple[list[Reason], list[str]]:
    """A doubt or a warning about delivered features that have come to fail a limit."""
    kept = features[features["kept"]]
    failing = int((kept["failed_limits"] != "").sum()) if "failed_limits" in kept else 0
    message = (
        f"{failing:,} of the {len(kept):,} delivered features now fail a limit, as `failed_limits`"
        " says. They stay in the table until `refit` filters it afresh."
    )
    if failing and failing >= _MANY_FAILING * len(kept):
        return [Reason(code="delivered_features_fail", message=message)], []
    return [], [message] * bool(failing)


def _reading_doubts(definition: Definition) -> Iterator[Reason]:
    about: dict[Reason, list[str]] = {}
    for table, dataset in zip(definition.tables, definition.datasets, strict=True):
        for doubt in table.summary.doubts:
            about.setdefault(doubt, []).append(dataset)
    for doubt, names in about.items():
        yield doubt.model_copy(update={"message": f"{some_names(names)}: {doubt.message}"})


def _reading_warnings(definition: Definition) -> list[str]:
    """What holds for many tables is said once."""
    about: dict[str, list[str]] = {}
    for table, dataset in zip(definition.tables, definition.datasets, strict=True):
        doubts = {doubt.message for doubt in table.summary.doubts}
        for warning in table.summary.warnings:
            if warning not in doubts:
                about.setdefault(warning, []).append(dataset)
    return [f"{some_names(names)}: {warning}" for warning, names in about.items()]


def _share_of(progress: Progress | None, number: int, count: int) -> Progress | None:
    return progress and (lambda stage, done: progress(stage, (number + done) / count))
