"""A correction from start to end.

Failed injections are set aside and the samples normalised. Per feature and batch, a trend is then
fitted to the QCs' log abundances. Each value is divided by the trend at its injection and
multiplied by the median of all the feature's QC values. A QC is itself corrected by a fit that
left it out, so that no later figure is flattered. Several QC materials each keep a level of their
own, and the batches are levelled through the materials that they share.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.cores import in_parallel
from peakbridge.arrays.matrices import blocks, detected, log_abundances, representative_features
from peakbridge.correction.confounding import confounded_with
from peakbridge.correction.design import Design, plan_correction
from peakbridge.correction.diagnostics import diagnose
from peakbridge.correction.drift import Drift, fit_drift
from peakbridge.correction.metrics import Measured, compare
from peakbridge.correction.normalization import (
    Factors,
    median_quotients,
    normalization_factors,
    to_normalize,
)
from peakbridge.correction.params import CorrectionParams
from peakbridge.correction.shared_error import remove_shared_error
from peakbridge.correction.verdict import imputation_doubts, judge
from peakbridge.errors import ParameterError
from peakbridge.operations.derived_tables import all_abundances, derive_table
from peakbridge.operations.result import Analysis, feature_frame
from peakbridge.progress import Stages
from peakbridge.quality.earlier_result import Earlier
from peakbridge.quality.samples.failed_injections import (
    failure_warnings,
    screen_injections,
    with_failures,
)
from peakbridge.quality.samples.flags import Flags, flagged_samples
from peakbridge.quality.samples.pool_likeness import unlike_pools
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import with_sequence
from peakbridge.quality.screening import screen_values
from peakbridge.tables.cells_on_disk import CellsOnDisk, MatrixOnDisk, in_memory, matrix_on_disk
from peakbridge.tables.table import FeatureTable


def correct_drift(
    table: FeatureTable,
    params: CorrectionParams,
    stages: Stages,
    based_on: FeatureTable | None = None,
) -> Analysis:
    table = in_memory(table, unless_on_disk=True)
    samples = with_sequence(table.summary.samples, params.injection_order, params.batch)
    earlier = based_on and Earlier.within(based_on, table, samples)
    roles = Roles.of(earlier.with_failures(samples) if earlier else samples, params.samples)
    design = plan_correction(roles, params)
    with stages.stage("screening", 0.1):
        screened = screen_values(table, roles)
        if screened.wrong_scales:
            causes = " ".join(doubt.message for doubt in screened.wrong_scales)
            raise ParameterError(f"Only abundances can be corrected. {causes}", code="wrong_scale")
        values = screened.usable
        flags = screen_injections(values, roles, find=params.find_failed)
        design = replace(design, failed=flags["failed"])
        flags["no_order"] = design.unplaced
        flags["repeated_order"] = design.mask(np.hstack([one.repeats() for one in design.batches]))
        representative, impossible = representative_features(values), screened.impossible
        before = Measured.of(values, design, representative)
        pools = design.materials.groups(design.qc)
        doubts = screened.doubts + unlike_pools(values[representative], roles, pools)
    # What was read from a file is a copy and may be overwritten, so only one matrix is held.
    logs = values if isinstance(table.cells, CellsOnDisk) else np.empty_like(values)
    _take_logs(values, logs)
    del values, screened
    with stages.stage("normalization", 0.2):
        normalized = _normalize(logs, representative, table, design, flags)
        factors = np.exp(normalized.logs)
    with stages.stage("cross-validation", 0.3):
        drift = fit_drift(logs, design)
    with stages.stage("correction", 0.6):
        skipped, shares = _subtract(logs, drift, design)
        # Only a few rows of the trends are needed at a time from here on.
        trends = matrix_on_disk(drift.deviation)
        drift = drift._replace(deviation=np.empty((0, 0)))
        patterns = remove_shared_error(logs, design) if params.method == "auto" else 0
        corrected = _as_abundances(logs, table, trends, drift.unlinked, design)
        if earlier:
            if impossible is not None:
                corrected[impossible] = np.nan
            earlier.match_level(corrected, design.qc | design.study)
            earlier.restore(corrected)
        delivered = corrected
        if impossible is not None:
            delivered = np.where(impossible, all_abundances(table), corrected)
            corrected[impossible] = np.nan
        marked = with_failures(samples, flags) if params.find_failed else samples
        new_table = derive_table(table, "corrected", values=delivered, samples=marked)
    with stages.stage("judging", 0.8):
        after = Measured.of(corrected, design, representative)
        columns, figures = compare(before, after, design)
        method = params.method if patterns or (drift.shape != "none").any() else "none"
        stats: dict[str, Any] = {
            "method": method,
            **figures,
            "median_rsd_by_method": {
                params.method: figures["median_rsd_after"],
                "none": figures["median_rsd_before"],
            },
            "trends": dict(sorted(Counter(drift.shape).items())),
            "shared_error_patterns": patterns,
            "features_not_fully_corrected": int(np.count_nonzero(skipped)),
            **shares,
            "rsd_change_by_randomized": drift.change_by_study_samples
            if params.randomized
            else None,
            "failed_injections": roles.names(design.failed),
            "classes_confounded_with": confounded_with(design),
            "batches": _describe_batches(design),
            "samples": roles.listed(),
        }
        doubts += [*normalized.doubts, *imputation_doubts(table)]
        quality, warnings = judge(design, stats, flags, doubts)
        diagnostics = diagnose(
            (table, new_table),
            (before, after),
            representative,
            design,
            lambda lines: drift.level[lines, None] + trends[lines],
            factors,
            columns["rsd_change"],
        )
    return Analysis(
        params,
        feature_frame(table.features, **columns, uncorrected_batches=skipped, trend=drift.shape),
        stats,
        roles.warnings + failure_warnings(roles, flags) + normalized.warnings + warnings,
        new_table,
        quality=quality,
        samples=flagged_samples(
            roles, flags, normalization_factor=factors, sets_level=design.sets_level
        ),
        diagnostics=diagnostics,
    )


def _take_logs(values: Floats, logs: Floats) -> None:
    in_parallel(lambda part: np.log(detected(values[part]), out=logs[part]), blocks(*logs.shape))


def _normalize(
    logs: Floats, representative: Ints, table: FeatureTable, design: Design, flags: Flags
) -> Factors:
    """Divide each sample by its factor, in place, and flag those with none or with an odd one."""
    way = design.params.normalize
    wanted = to_normalize(way, design.roles, design.failed)
    if way is None:
        flags["not_normalized"] = wanted
        return Factors(np.zeros(len(wanted)), wanted, [], [])
    usual, is_study = design.qc if design.qc.any() else design.study, design.roles.having("study")
    alike = [one.having(wanted & kind) for one in design.batches for kind in (is_study, ~is_study)]
    found = normalization_factors(way, logs, table.features, design.roles, usual, alike)
    flags["odd_standard"] = found.odd_standard & ~design.failed
    flags["not_normalized"] = wanted & np.isnan(found.logs) & ~design.failed
    factors = np.nan_to_num(found.logs) * wanted
    if way == "pqn":
        # Drift and batch effects blur the quotients, so they are taken again without those.
        steady = logs[representative] - factors
        steady -= np.nan_to_num(fit_drift(steady, design).deviation)
        factors[is_study] += np.nan_to_num(median_quotients(steady, design.study))[is_study]
        for own in design.materials.groups(wanted):
            factors[own] += np.nan_to_num(median_quotients(steady[:, own], wanted[own]))
    logs -= factors
    return found._replace(logs=factors)


def _subtract(logs: Floats, drift: Drift, design: Design) -> tuple[Ints, dict[str, float]]:
    """Take the drift out, in place.

    Gives each feature's number of batches without a trend or a level, and the shares of the study
    samples' values that lack each.
    """
    skipped, uncorrected, unlinked, measured = np.zeros(len(logs), dtype=np.int64), 0, 0, 0
    for batch, has_no_level in zip(design.batches, drift.unlinked.T, strict=True):
        seen = np.isfinite(logs[:, batch.columns])
        unfitted = np.isnan(drift.deviation[:, batch.columns[0]])
        skipped += (unfitted | has_no_level) & seen.any(axis=1)
        in_study = seen[:, design.study[batch.columns]].sum(axis=1)
        uncorrected += in_study[unfitted].sum()
        unlinked += in_study[has_no_level].sum()
        measured += in_study.sum()

    def subtract(part: slice) -> None:
        deviation = drift.deviation[part]
        logs[part] -= np.where(np.isfinite(deviation), deviation, 0)

    in_parallel(subtract, blocks(*logs.shape))
    return skipped, {
        "share_of_values_uncorrected": float(uncorrected / max(measured, 1)),
        "share_of_values_unlinked": float(unlinked / max(measured, 1)),
    }


def _as_abundances(
    logs: Floats,
    table: FeatureTable,
    trends: Floats | MatrixOnDisk,
    unlinked: Bools,
    design: Design,
) -> Floats:
    """`logs` is overwritten. A value that nothing has changed comes back to its last digit."""

    def convert(part: slice) -> None:
        values = table.cells.abundances(table.features.row[part])
        change = logs[part] - log_abundances(values)
        logs[part] = values * np.exp(np.where(np.isnan(change), 0, change))
        if design.params.uncorrectable == "empty":
            logs[part][np.isnan(trends[part]) | unlinked[part, design.batch_numbers]] = np.nan

    in_parallel(convert, blocks(*logs.shape))
    return logs


def _describe_batches(design: Design) -> list[dict[str, Any]]:
    return [
        {
            "name": batch.name,
            "samples": len(batch.columns),
            "qc_samples": len(batch.having(design.qc)),
            "has_injection_order": batch.order is not None,
            "fitted_to_study_samples": bool(len(batch.having(design.fitted & design.study))),
            "qc_materials": design.materials.named(design.mask(batch.having(design.qc))),
            "levelled_by": design.materials.named(design.mask(batch.having(design.sets_level))),
        }
        for batch in design.batches
    ]
