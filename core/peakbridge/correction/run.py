"""A correction from start to end.

Failed injections are set aside and the samples normalised. Per feature and batch, a trend is then
fitted to the QCs' log abundances. Each value is divided by the trend at its injection and
multiplied by the median of all the feature's QC values. A QC is itself corrected by a fit that
left it out, so that no later figure is flattered.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import blocks, log_abundances, representative_features
from peakbridge.correction.confounding import confounded_with
from peakbridge.correction.design import Design, plan_correction
from peakbridge.correction.diagnostics import diagnose
from peakbridge.correction.drift import Drift, fit_drift
from peakbridge.correction.metrics import compare
from peakbridge.correction.normalization import (
    log_factors,
    median_quotients,
    to_normalize,
)
from peakbridge.correction.params import CorrectionParams
from peakbridge.correction.shared_error import remove_shared_error
from peakbridge.correction.verdict import judge
from peakbridge.operations.derived_tables import all_abundances, derive_table
from peakbridge.operations.result import Analysis, feature_frame
from peakbridge.progress import Stages
from peakbridge.quality.earlier_result import Earlier
from peakbridge.quality.samples.failed_injections import (
    failure_warnings,
    screen_injections,
    with_failures,
)
from peakbridge.quality.samples.flags import flagged_samples
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import with_sequence
from peakbridge.tables.table import FeatureTable


def correct_drift(
    table: FeatureTable,
    params: CorrectionParams,
    stages: Stages,
    based_on: FeatureTable | None = None,
) -> Analysis:
    samples = with_sequence(table.summary.samples, params.injection_order, params.batch)
    earlier = based_on and Earlier.within(based_on, table, samples)
    roles = Roles.of(earlier.with_failures(samples) if earlier else samples, params.samples)
    design = plan_correction(roles, params)
    values = all_abundances(table)
    with stages.stage("screening", 0.1):
        flags = screen_injections(values, roles, find=params.find_failed)
        design = replace(design, failed=flags["failed"])
        flags["no_order"] = design.unplaced
        flags["repeated_order"] = design.mask(np.hstack([one.repeats() for one in design.batches]))
    logs = log_abundances(values)
    with stages.stage("normalization", 0.2):
        factors, flags["not_normalized"] = _normalize(logs, values, table, design)
    with stages.stage("cross-validation", 0.3):
        drift = fit_drift(logs, design)
    with stages.stage("correction", 0.6):
        skipped, share_uncorrected = _subtract(logs, drift, design)
        # From here on the trends are only drawn, and need little precision.
        drift = drift._replace(deviation=drift.deviation.astype(np.float16))
        patterns = remove_shared_error(logs, design) if params.method == "auto" else 0
        corrected = _as_abundances(logs, values, drift, params)
        if earlier:
            earlier.match_level(corrected, design.qc | design.study)
            earlier.restore(corrected)
        screened = with_failures(samples, flags) if params.find_failed else samples
        new_table = derive_table(table, "corrected", values=corrected, samples=screened)
    with stages.stage("judging", 0.8):
        columns, figures = compare(values, corrected, design)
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
            "share_of_values_uncorrected": share_uncorrected,
            "failed_injections": roles.names(design.failed),
            "classes_confounded_with": confounded_with(design),
            "batches": _describe_batches(design),
            "samples": roles.listed(),
        }
        quality, warnings = judge(design, stats, flags)
        diagnostics = diagnose(
            (values, corrected), design, drift, factors, columns["rsd_change"], table.features.row
        )
    return Analysis(
        params,
        feature_frame(table.features, **columns, uncorrected_batches=skipped, trend=drift.shape),
        stats,
        roles.warnings + failure_warnings(roles, flags) + warnings,
        new_table,
        quality=quality,
        samples=flagged_samples(roles, flags, normalization_factor=factors),
        diagnostics=diagnostics,
    )


def _normalize(
    logs: Floats, values: Floats, table: FeatureTable, design: Design
) -> tuple[Floats, Bools]:
    """Divide each sample by its factor, in place. Gives the factors, and who lacks one."""
    way = design.params.normalize
    wanted = to_normalize(way, design.roles, design.failed)
    if way is None:
        return np.ones(len(wanted)), wanted
    usual = design.qc if design.qc.any() else design.study
    factors = log_factors(way, logs, table.features, design.roles, usual)
    lacking = wanted & np.isnan(factors) & ~design.failed
    factors = np.nan_to_num(factors) * wanted
    if way == "pqn":
        # Drift and batch effects blur the quotients, so they are taken again without those.
        steady = logs[representative_features(values)] - factors
        steady -= np.nan_to_num(fit_drift(steady, design).deviation)
        is_study = design.roles.having("study")
        for kind, reference in ((is_study, design.study), (wanted & ~is_study, usual)):
            factors[kind] += np.nan_to_num(median_quotients(steady, reference))[kind]
    logs -= factors
    return np.exp(factors), lacking


def _subtract(logs: Floats, drift: Drift, design: Design) -> tuple[Ints, float]:
    """Take the drift out, in place.

    Gives each feature's number of batches without a trend, and the share of study values in those.
    """
    skipped, uncorrected, measured = np.zeros(len(logs), dtype=np.int64), 0, 0
    for batch in design.batches:
        seen = np.isfinite(logs[:, batch.columns])
        unfitted = np.isnan(drift.deviation[:, batch.columns[0]])
        skipped += unfitted & seen.any(axis=1)
        in_study = seen[:, design.study[batch.columns]].sum(axis=1)
        uncorrected, measured = uncorrected + in_study[unfitted].sum(), measured + in_study.sum()
    np.subtract(logs, drift.deviation, out=logs, where=np.isfinite(drift.deviation))
    return skipped, float(uncorrected / max(measured, 1))


def _as_abundances(logs: Floats, values: Floats, drift: Drift, params: CorrectionParams) -> Floats:
    """`logs` is overwritten. A value that nothing has changed comes back to its last digit."""
    for part in blocks(*logs.shape):
        logs[part] = values[part] * np.exp(np.nan_to_num(logs[part] - log_abundances(values[part])))
        if params.uncorrectable == "empty":
            logs[part][np.isnan(drift.deviation[part])] = np.nan
    return logs


def _describe_batches(design: Design) -> list[dict[str, Any]]:
    return [
        {
            "name": batch.name,
            "samples": len(batch.columns),
            "qc_samples": len(batch.having(design.qc)),
            "has_injection_order": batch.order is not None,
            "fitted_to_study_samples": bool(len(batch.having(design.fitted & design.study))),
        }
        for batch in design.batches
    ]
