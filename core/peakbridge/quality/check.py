"""QC metrics for every feature, and a table of those that pass."""

from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.results.verdict import Reason
from peakbridge.arrays import Bools, Floats
from peakbridge.operations.derived_tables import all_abundances, derive_table
from peakbridge.operations.result import Analysis, AnalysisQuality, feature_frame, median_figure
from peakbridge.progress import Stages
from peakbridge.quality.earlier_result import Earlier
from peakbridge.quality.imputation import IMPUTED, impute, imputed_cells
from peakbridge.quality.limits import (
    FILTERS,
    QualityParams,
    apply_limits,
    filter_counts,
    usable_limits,
)
from peakbridge.quality.samples.failed_injections import (
    failure_warnings,
    screen_injections,
    with_failures,
)
from peakbridge.quality.samples.flags import flagged_samples, joined_names
from peakbridge.quality.samples.roles import Roles
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

_LEAST_SHARE_PASSED = 0.2


def check_quality(
    table: FeatureTable, params: QualityParams, stages: Stages, based_on: FeatureTable | None = None
) -> Analysis:
    samples = table.summary.samples
    earlier = based_on and Earlier.within(based_on, table, samples)
    roles = Roles.of(earlier.with_failures(samples) if earlier else samples, params.samples)
    limits, warnings = usable_limits(params, roles)
    with stages.stage("metrics", 0.2):
        values, imputed = all_abundances(table), imputed_cells(table)
        if earlier:
            earlier.restore_marks(imputed)
        measured = np.where(imputed, np.nan, values) if imputed.any() else values
        flags = screen_injections(measured, roles, find=params.find_failed)
        metrics, failures = apply_limits(measured, roles, flags["failed"], params, limits)
    passed = ~np.any([np.zeros(len(values), dtype=bool), *failures.values()], axis=0)
    kept = passed.copy()
    if earlier:
        kept[earlier.lines] = True
    filtered, marks = None, None
    with stages.stage("table", 0.7):
        if kept.any():
            values, imputed = (measured if params.impute else values)[kept], imputed[kept]
            screened = with_failures(samples, flags) if params.find_failed else samples
            kinds = [roles.having("qc"), roles.held_out_pool(), roles.having("study")]
            filled = imputed
            if params.impute:
                filled = impute(values, params.impute, [kind & ~flags["failed"] for kind in kinds])
            if earlier:
                earlier = earlier.among(kept)
                earlier.restore(values)
                earlier.restore_marks(filled)
            if params.impute or filled.any():
                rows = pd.Index(table.features.row[kept], name="row")
                marks = pd.DataFrame(filled, rows, table.sample_names, copy=False)
            filtered = _filtered_table(table, kept, values, screened, marks)
    results = feature_frame(
        table.features,
        **{name: np.where(np.isinf(metric), np.nan, metric) for name, metric in metrics.items()},
        passed=passed,
        failed=joined_names(failures, len(kept)),
        kept=kept,
    )
    if filtered is None:
        warnings.append("No feature passes, so there is no new table. Loosen the limits.")
    elif marks is not None:
        results[IMPUTED] = filtered.extras[IMPUTED].reindex(results["row"], fill_value="").array
    if params.per_class and len(roles.classes()[1]) < 2:
        warnings.append("`per_class` had no effect: it takes two classes of three study samples.")
    stats = {
        **filter_counts(failures, len(kept)),
        "kept": int(kept.sum()),
        "imputed_values": 0 if marks is None else int(marks.to_numpy().sum()),
        "median_rsd": median_figure(metrics["rsd"]),
        "median_rsd_passed": median_figure(metrics["rsd"][passed]),
        "failed_injections": roles.names(flags["failed"]),
        "samples": roles.listed(),
    }
    return Analysis(
        params.updated({name: limits.get(name) for name in FILTERS}),
        results,
        stats,
        roles.warnings + failure_warnings(roles, flags) + warnings,
        filtered,
        quality=_judge(stats),
        samples=flagged_samples(roles, flags),
        imputed=marks,
    )


def _filtered_table(
    table: FeatureTable,
    kept: Bools,
    values: Floats,
    samples: list[Sample],
    marks: pd.DataFrame | None,
) -> FeatureTable:
    extras, note = table.cells.extras(table.features.row[kept]), None
    if marks is not None:
        names = joined_names(
            dict(zip(table.sample_names, marks.to_numpy().T, strict=True)), len(marks)
        )
        if IMPUTED in extras and (extras[IMPUTED] != "").any() and not imputed_cells(table).any():
            extras = extras.rename(columns={IMPUTED: f"file:{IMPUTED}"})
        extras = extras.assign(**{IMPUTED: names})
        note = f"{marks.to_numpy().sum():,} values are imputed; the column `{IMPUTED}` says which."
    return derive_table(
        table, "filtered", keep=kept, values=values, samples=samples, extras=extras, note=note
    )


def _judge(stats: dict[str, Any]) -> AnalysisQuality:
    if stats["passed"] >= _LEAST_SHARE_PASSED * stats["features"]:
        return AnalysisQuality.of([], [])
    strictest = max(stats["failed"], key=stats["failed"].get)
    reason = Reason(
        code="few_features_pass",
        message=f"{stats['passed']:,} of {stats['features']:,} features pass; "
        f"{stats['failed'][strictest]:,} fail `{strictest}`. Check the samples' roles, correct "
        "drift and batches first, or loosen that limit.",
    )
    return AnalysisQuality.of([reason], []) if stats["kept"] else AnalysisQuality.of([], [reason])
