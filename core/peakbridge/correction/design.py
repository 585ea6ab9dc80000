"""What the samples allow: which of them shape each batch's trend, and which set its level."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peakbridge.arrays import Bools, Ints
from peakbridge.correction.levelling import linked_groups
from peakbridge.correction.normalization import column_amounts
from peakbridge.correction.params import ByColumn, CorrectionParams
from peakbridge.correction.trends import CURVES, FEWEST_FOR_LEVEL
from peakbridge.errors import ParameterError
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.materials import Materials, materials_of
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import Batch, in_run_order, split_batches

FEWEST_STUDY_SAMPLES = 3
"""It takes so many to stand in for a batch's QCs."""
_FEWEST_FOR_AUTO = 3


@dataclass(frozen=True, eq=False)
class Design:
    """Each mask has an entry per sample, and leaves out the injections that failed."""

    params: CorrectionParams
    roles: Roles
    batches: list[Batch]
    failed: Bools

    @cached_property
    def qc(self) -> Bools:
        return self.roles.having("qc") & ~self.failed

    @cached_property
    def study(self) -> Bools:
        return self.roles.having("study") & ~self.failed

    @cached_property
    def held_out(self) -> Bools:
        return self.roles.having("held_out") & ~self.failed

    @cached_property
    def classes(self) -> Ints:
        """Each study sample's class, numbered from 0. All other samples have -1."""
        return self.roles.classes()[0]

    @cached_property
    def materials(self) -> Materials:
        return materials_of(self.roles)

    @cached_property
    def batch_numbers(self) -> Ints:
        """Each sample's batch, as a position in `batches`."""
        numbers = np.empty(len(self.failed), dtype=np.int64)
        for number, batch in enumerate(self.batches):
            numbers[batch.columns] = number
        return numbers

    @cached_property
    def has_several_pools(self) -> bool:
        return len(self.materials.groups(self.qc)) > 1

    @cached_property
    def kinds(self) -> Ints:
        """Samples of one kind have a level of their own, which is no part of any trend.

        The classes come first. With several pools, each batch's QCs of each material follow.
        All other samples have -1.
        """
        kinds = self.classes.copy()
        if self.has_several_pools:
            pairs = self.batch_numbers * len(self.materials.names) + self.materials.codes
            kinds[self.qc] = kinds.max() + 1 + np.unique(pairs[self.qc], return_inverse=True)[1]
        return kinds

    @cached_property
    def trend_qcs(self) -> Bools:
        """The QCs that can show drift. A material's only injection in a batch cannot."""
        usable = self.qc & ~self.unplaced
        if not self.has_several_pools:
            return usable
        kinds = self.kinds + 1
        return np.asarray(usable & (np.bincount(kinds, usable)[kinds] > 1))

    @cached_property
    def unplaced(self) -> Bools:
        return self.mask(np.concatenate([batch.unplaced for batch in self.batches]))

    @cached_property
    def without_qcs(self) -> list[Batch]:
        return [one for one in self.batches if len(one.having(self.trend_qcs)) < FEWEST_FOR_LEVEL]

    @cached_property
    def in_batch_with_qcs(self) -> Bools:
        return ~self.mask(np.hstack([[], *(batch.columns for batch in self.without_qcs)]))

    @cached_property
    def links(self) -> Bools:
        """The QCs and references that set the levels of the batches with QCs.

        If one pool is in all of those, the references are not needed, and stay held out.
        """
        qcs = self.qc & self.in_batch_with_qcs
        count = len(self.batches) - len(self.without_qcs)
        reaches = (len(set(self.batch_numbers[own])) for own in self.materials.groups(qcs))
        if count in reaches:
            return qcs
        return qcs | self._shared(self.held_out & self.in_batch_with_qcs, qcs)

    @cached_property
    def links_without_qcs(self) -> Bools:
        """The references that set the level of a batch without QCs, and their like elsewhere."""
        pools, codes = (
            (self.qc | self.held_out) & (not self.params.randomized),
            self.materials.codes,
        )
        elsewhere = pools & self.in_batch_with_qcs
        own = pools & ~self.in_batch_with_qcs & np.isin(codes, codes[elsewhere])
        own &= np.bincount(self.batch_numbers, own)[self.batch_numbers] >= FEWEST_FOR_LEVEL
        return np.asarray(own | (elsewhere & np.isin(codes, codes[own])))

    @cached_property
    def sets_level(self) -> Bools:
        """All the samples through which the batches are brought to one level."""
        return self.fitted | self.links | self.links_without_qcs

    @cached_property
    def linked_batches(self) -> list[list[Batch]]:
        """The batches with QCs, in groups between which no material is shared."""
        seen = np.zeros((1, len(self.batches), len(self.materials.names)), dtype=bool)
        seen[0, self.batch_numbers[self.links], self.materials.codes[self.links]] = True
        groups = linked_groups(seen)[0]
        return [
            [self.batches[at] for at in np.flatnonzero(groups == group)]
            for group in np.unique(groups[groups >= 0])
        ]

    @cached_property
    def with_handover(self) -> list[Batch]:
        """The batches in which one pool follows another, and the two never alternate."""

        def has_handover(batch: Batch) -> bool:
            codes = self.materials.codes[batch.having(self.trend_qcs)]
            return 0 < int(np.count_nonzero(np.diff(codes))) < len(set(codes))

        return [batch for batch in self.batches if batch.order is not None and has_handover(batch)]

    def _shared(self, references: Bools, qcs: Bools) -> Bools:
        """Those of the references whose material is in more than one batch."""
        groups = self.materials.groups(references | qcs)
        shared = [own for own in groups if len(set(self.batch_numbers[own])) > 1]
        return references & self.mask(np.hstack([[], *shared]))

    @cached_property
    def fitted(self) -> Bools:
        """The samples that the trends are fitted to."""
        fitted = self.trend_qcs.copy()
        for batch in self.batches if self.params.randomized else self.without_qcs:
            if len(study := batch.having(self.study)) >= FEWEST_STUDY_SAMPLES:
                fitted[study] = True
        return fitted & ~self.unplaced

    @property
    def uses_study_samples(self) -> bool:
        return bool((self.fitted & self.study).any())

    @cached_property
    def fewest_for_drift(self) -> int:
        """Two values give `auto` a slope, provided that another batch shows what is noise."""
        if self.params.method not in ("auto", "median"):
            return CURVES[self.params.method].fewest_values
        most = max((len(batch.having(self.fitted)) for batch in self.batches), default=0)
        return FEWEST_FOR_LEVEL if most >= _FEWEST_FOR_AUTO else _FEWEST_FOR_AUTO

    def can_level(self, batch: Batch) -> bool:
        return len(batch.having(self.fitted)) >= FEWEST_FOR_LEVEL

    def follows_drift(self, batch: Batch) -> bool:
        enough = len(batch.having(self.fitted)) >= self.fewest_for_drift
        return enough and batch.order is not None and self.params.method != "median"

    def in_run_order(self, chosen: Bools) -> Ints:
        columns = in_run_order(self.batches, self.roles.samples)
        return columns[chosen[columns]]

    def mask(self, columns: Ints) -> Bools:
        chosen = np.zeros(len(self.failed), dtype=bool)
        chosen[columns.astype(np.int64)] = True
        return chosen


def plan_correction(roles: Roles, params: CorrectionParams) -> Design:
    """The design if no injection has failed, provided that it gives the method something to do."""
    samples = roles.samples
    unplaced = [sample.name for sample in samples if not sample.batch]
    if 0 < len(unplaced) < len(samples):
        raise ParameterError(f"These samples have no batch: {some_names(unplaced)}. Set `batch`.")
    if isinstance(params.normalize, ByColumn):
        column_amounts(roles, params.normalize.column)
    design = Design(params, roles, split_batches(samples), np.zeros(len(samples), dtype=bool))
    levelled = sum(map(design.can_level, design.batches))
    levels_suffice = levelled > 1 and params.method in ("auto", "median")
    normalizes = params.normalize is not None and (design.qc | design.study).any()
    if levels_suffice or normalizes or any(map(design.follows_drift, design.batches)):
        return design
    if design.without_qcs or not samples:
        raise ParameterError(
            f"A batch needs at least {FEWEST_FOR_LEVEL} QC samples, or else its study samples and "
            "their injection order. Name the QCs in `samples.qc`, or give a sample sheet.",
            code="too_few_samples",
        )
    if params.method == "median":
        raise ParameterError("There is one batch, and `median` only levels batches; set `batch`.")
    raise ParameterError(
        f"To follow drift, a batch needs {design.fewest_for_drift} QC samples and a distinct "
        "injection order for most samples. Give a sample sheet or `injection_order`; "
        "between batches, the method `median` needs neither.",
        code="no_injection_order",
    )
