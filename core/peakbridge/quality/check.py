"""QC metrics for every feature, and a table of those that pass."""

from typing import Any

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats
from peakbridge.arrays.matrices import by_blocks
from peakbridge.operations.derived_tables import derive_table
from peakbridge.operations.result import Analysis, AnalysisQuality, feature_frame, median_figure
from peakbridge.progress import Stages
from peakbridge.quality.blanks import dirty_blanks
from peakbridge.quality.earlier_result import Earlier
from peakbridge.quality.imputation import IMPUTED, Imputation, impute, imputed_cells
from peakbridge.quality.limits import (
    FILTERS,
    QualityParams,
    apply_limits,
    filter_counts,
    usable_limits,
)
from peakbridge.quality.samples.failed_injections import (
    failure_warnings,
    injection_doubts,
    screen_injections,
    with_failures,
)
from peakbridge.quality.samples.flags import Flags, flagged_samples, joined_names
from peakbridge.quality.samples.gaps import follows, gappy_samples
from peakbridge.quality.samples.materials import materials_of
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import split_batches
from peakbridge.quality.screening import ScreenedValues, screen_values
from peakbridge.records import Reason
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
        screened = screen_values(table, roles)
        values, imputed = screened.usable, imputed_cells(table)
        if earlier:
            earlier.restore_marks(imputed)
        measured = np.where(imputed, np.nan, values) if imputed.any() else values
        flags = screen_injections(measured, roles, find=params.find_failed)
        metrics, failures = apply_limits(measured, roles, flags["failed"], params, limits)
        blanks = dirty_blanks(
            *(measured, roles, flags["failed"], metrics["blank_ratio"]),
            limits.get("min_blank_ratio", 0),
            leave_out=params.find_failed,
        )
        flags["dirty_blank"] = blanks.found
        if blanks.left_out.any():
            unused = flags["failed"] | blanks.left_out
            metrics, failures = apply_limits(measured, roles, unused, params, limits)
    passed = ~np.any([np.zeros(len(values), dtype=bool), *failures.values()], axis=0)
    kept = passed.copy()
    if earlier:
        kept[earlier.lines] = True
    _flag_uneven_gaps(measured[kept], roles, flags, params)
    filtered, marks = None, None
    with stages.stage("table", 0.7):
        if kept.any():
            values = (measured if params.impute else values)[kept]
            # Zeros take no memory until they are written, but a copy of them does.
            imputed = imputed[kept] if imputed.any() else np.zeros(values.shape, dtype=bool)
            marked = with_failures(samples, flags) if params.find_failed else samples
            filled = imputed
            if params.impute:
                filled = _impute(values, params.impute, roles, flags["failed"], warnings)
            if screened.impossible is not None:
                np.copyto(values, screened.given[kept], where=screened.impossible[kept])
                filled &= ~screened.impossible[kept]
            if earlier:
                earlier = earlier.among(kept)
                earlier.restore(values)
                earlier.restore_marks(filled)
            if params.impute or filled.any():
                rows = pd.Index(table.features.row[kept], name="row")
                marks = pd.DataFrame(filled, rows, table.sample_names, copy=False)
            filtered = _filtered_table(table, kept, values, marked, marks)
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
        "missing_percent": _missing_percent(measured, kept, roles),
        "median_rsd": median_figure(metrics["rsd"]),
        "median_rsd_passed": median_figure(metrics["rsd"][passed]),
        "failed_injections": roles.names(flags["failed"]),
        "samples": roles.listed(),
    }
    return Analysis(
        params.updated({name: limits.get(name) for name in FILTERS}),
        results,
        stats,
        roles.warnings + failure_warnings(roles, flags) + blanks.warnings + warnings,
        filtered,
        quality=_judge(stats, screened, [*injection_doubts(roles, flags), *blanks.doubts]),
        samples=flagged_samples(roles, flags),
        imputed=marks,
    )


def _flag_uneven_gaps(delivered: Floats, roles: Roles, flags: Flags, params: QualityParams) -> None:
    """Flag the samples with many gaps in the new table, if they follow the classes or batches.

    With `per_class`, the user has asked for features that only one class has.
    """
    gappy = gappy_samples(delivered, roles, flags["failed"], by_batch=False)
    followed = follows(gappy, roles)
    if followed and not (params.per_class and "classes" in followed):
        flags["many_gaps"] = gappy | flags.get("many_gaps", False)


def _impute(
    values: Floats, method: Imputation, roles: Roles, failed: Bools, warnings: list[str]
) -> Bools:
    """Fill the gaps in place, and add a warning of those that must stay."""
    materials, sound = materials_of(roles), ~failed
    kinds = [(materials.codes == code) & sound for code in range(len(materials.names))]
    kinds.append(roles.having("study") & sound)
    filled = impute(values, method, kinds, [one.columns for one in split_batches(roles.samples)])
    seen = (values > 0)[:, np.any(kinds, axis=0)]
    if count := int((seen.any(axis=1) & ~seen.all(axis=1)).sum()):
        warnings.append(
            f"{count:,} features keep their gaps in a batch that lacks them wholly or largely, "
            "since a low fill would set that batch apart. To drop such features, raise "
            "`min_datasets` or lower `max_missing_percent`."
        )
    return filled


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


def _missing_percent(measured: Floats, kept: Bools, roles: Roles) -> float | None:
    """The percentage of the study samples' cells in the new table that were not measured."""
    study = roles.having("study")
    seen = by_blocks(lambda part: (part > 0)[:, study].sum(axis=1), measured)[kept]
    return 100 * float(1 - seen.sum() / cells) if (cells := kept.sum() * study.sum()) else None


def _judge(
    stats: dict[str, Any], screened: ScreenedValues, doubts: list[Reason]
) -> AnalysisQuality:
    # Logarithms throughout are still the user's values. Mixed with abundances they are of no use.
    failures = [] if screened.all_logged else screened.wrong_scales
    doubts = [*(doubt for doubt in screened.doubts if doubt not in failures), *doubts]
    if stats["passed"] < _LEAST_SHARE_PASSED * stats["features"]:
        strictest = max(stats["failed"], key=stats["failed"].get)
        reason = Reason(
            code="few_features_pass",
            message=f"{stats['passed']:,} of {stats['features']:,} features pass; "
            f"{stats['failed'][strictest]:,} fail `{strictest}`. Check the samples' roles, correct "
            "drift and batches first, or loosen that limit.",
        )
        (doubts if stats["kept"] else failures).append(reason)
    return AnalysisQuality.of(doubts, failures)
