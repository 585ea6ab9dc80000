"""What the samples allow: which of them each batch's trend is fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peakbridge.arrays import Bools, Ints
from peakbridge.correction.normalization import column_amounts
from peakbridge.correction.params import ByColumn, CorrectionParams
from peakbridge.correction.trends import CURVES, FEWEST_FOR_LEVEL
from peakbridge.errors import ParameterError
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import Batch, in_run_order, split_batches

FEWEST_STUDY_SAMPLES = 3
"""To stand in for a batch's QCs."""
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
        return self.roles.held_out_pool() & ~self.failed

    @cached_property
    def classes(self) -> Ints:
        """From 0 for the study samples, and -1 for all others."""
        return self.roles.classes()[0]

    @cached_property
    def unplaced(self) -> Bools:
        return self.mask(np.concatenate([batch.unplaced for batch in self.batches]))

    @cached_property
    def without_qcs(self) -> list[Batch]:
        usable = self.qc & ~self.unplaced
        return [batch for batch in self.batches if len(batch.having(usable)) < FEWEST_FOR_LEVEL]

    @cached_property
    def fitted(self) -> Bools:
        """The samples that the trends are fitted to."""
        fitted = self.qc.copy()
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
        return np.isin(np.arange(len(self.failed)), columns)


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
