"""The alignment of each polarity in a version, made from as much of the earlier one as can stay."""

from dataclasses import replace

import numpy as np

from peakbridge.alignment.params.decision import Decision, renumbered_decisions
from peakbridge.alignment.params.parsing import AlignmentParams, effective_params
from peakbridge.alignment.params.request import named_reference
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.review.reviewer import apply_decisions, carry_decisions
from peakbridge.alignment.run import run_alignment, tables_as_aligned, without_datasets
from peakbridge.errors import ParameterError
from peakbridge.harmonization.amendment import decision_group
from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.definition import in_study_numbers
from peakbridge.harmonization.params import renumbered_params
from peakbridge.harmonization.plan import REFIT, Plan
from peakbridge.progress import Progress


class Aligner:
    """Holds the previous version's alignments, with the plan's new decisions applied."""

    def __init__(self, plan: Plan, alignments: list[Alignment | None]) -> None:
        self._plan, groups = plan, plan.previous.groups
        self._earlier: list[tuple[Group, Alignment | None]] = []
        for group, alignment in zip(groups, alignments, strict=True):
            own = [one for one in plan.decisions if decision_group(groups, one) is group]
            if own and alignment is not None:
                alignment = apply_decisions(alignment, _in_group_numbers(own, group))
            self._earlier.append((group, alignment and replace(alignment, study=None)))

    def align(self, group: Group, progress: Progress) -> Alignment | None:
        """The alignment of a group of the new definition, or None if it has one table."""
        if len(group.tables) == 1:
            return None
        given = self._params_of(group).model_dump(mode="json", exclude_unset=True)
        settled = sum(number <= len(self._plan.staying) for number in group.datasets)
        if self._plan.refit or settled < 2:
            if self._plan.keeps_values and settled:
                given["reference"] = 1  # The delivered RTs are on that table's scale.
            params = effective_params(given, None, len(group.tables))
            fresh = run_alignment(group.tables, params, progress=progress)
            return carry_decisions(fresh, self._decisions_on(group))
        earlier = self._continued(group, settled, progress)
        params = effective_params(given, earlier.params, len(group.tables))
        is_alike = self._plan.keeps_values or params.model_dump() == earlier.params.model_dump()
        if is_alike and settled == len(group.tables):
            return earlier
        return run_alignment(group.tables, params, earlier, progress)

    def _continued(self, group: Group, settled: int, progress: Progress) -> Alignment:
        """The earlier alignment of the group's `settled` tables, as they are now."""
        before, alignment = next(one for one in self._earlier if one[0].polarity == group.polarity)
        assert alignment is not None
        staying = [at for at, n in enumerate(before.datasets, 1) if n in self._plan.staying]
        tables = list(alignment.tables)
        present = tables_as_aligned(group.tables[:settled], alignment.params)
        for at, table in zip(staying, present, strict=True):
            if not np.array_equal(table.features.row, tables[at - 1].features.row):
                raise ParameterError(
                    f"Without those samples, the filters of `classic` take other rows of"
                    f" {table.name}. {REFIT}",
                    code="cannot_extend",
                )
            tables[at - 1] = table
        alignment = replace(alignment, tables=tuple(tables))
        if len(staying) == len(tables):
            return alignment
        params = renumbered_params(alignment.params, staying, [table.name for table in tables])
        return without_datasets(alignment, staying, params, progress)

    def _decisions_on(self, group: Group) -> tuple[Decision, ...]:
        every = [
            decision
            for before, alignment in self._earlier
            for decision in in_study_numbers(
                alignment.decisions if alignment else (), before.datasets
            )
        ]
        carried, groups = (
            renumbered_decisions(every, self._plan.numbers),
            self._plan.definition.groups,
        )
        return _in_group_numbers([d for d in carried if decision_group(groups, d) is group], group)

    def _params_of(self, group: Group) -> AlignmentParams:
        """`reference` counts among all the tables, and holds for its own polarity."""
        params, tables = self._plan.definition.params.alignment, self._plan.definition.tables
        reference = named_reference(params, [table.name for table in tables])
        if reference is None or len(group.datasets) == len(tables):
            return params
        own = group.datasets.index(reference) + 1 if reference in group.datasets else None
        return params.updated({"reference": own})


def _in_group_numbers(decisions: list[Decision], group: Group) -> tuple[Decision, ...]:
    return renumbered_decisions(decisions, {n: at for at, n in enumerate(group.datasets, 1)})
