"""The verdict on a correction, and what it warns of."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from peakbridge.correction.confounding import batch_confounding
from peakbridge.correction.design import Design
from peakbridge.correction.metrics import WORSE_BY
from peakbridge.operations.result import AnalysisQuality, some_names
from peakbridge.quality.imputation import imputed_cells
from peakbridge.quality.samples.failed_injections import injection_doubts
from peakbridge.quality.samples.flags import Flags
from peakbridge.quality.samples.run_order import Batch
from peakbridge.records import Reason
from peakbridge.tables.table import FeatureTable

_MUCH_WORSE_BY = 1.5
_MOST_WORSE = 0.25
_HIGHEST_RSD, _NEGLIGIBLE_RSD = 0.3, 0.03
_MOST_BETWEEN_BATCHES, _MOST_ALONG_ORDER, _MOST_DRIFT_LEFT = 0.25, 0.25, 0.5
_MOST_CONFOUNDED = 0.8
_MOST_OUTSIDE_QCS = 0.3
_MOST_UNCORRECTED, _MOST_UNLINKED = 0.2, 0.05
_MOST_MISPLACED = 0.2
_MOST_CONCENTRATION_SPREAD = 0.35
_WORSE_FOR_RANDOMIZED, _NO_WORSE = 1.1, 1.02


def judge(
    design: Design, stats: dict[str, Any], flags: Flags, known: list[Reason]
) -> tuple[AnalysisQuality, list[str]]:
    """The verdict with the doubts already `known`, and the warnings.

    A weakness of the design is in both.
    """
    of_design = [*_design_doubts(design, stats, flags), *_order_doubts(design, flags)]
    harms = list(_harms(stats))
    doubts = [*known, *of_design]
    doubts += [reason for reason, change in harms if change <= _MUCH_WORSE_BY]
    doubts += [*_shortfalls(design, stats), *injection_doubts(design.roles, flags)]
    failures = [reason for reason, change in harms if change > _MUCH_WORSE_BY]
    warnings = [reason.message for reason in of_design] + list(_remarks(design, stats, flags))
    return AnalysisQuality.of(doubts, failures), warnings


def imputation_doubts(table: FeatureTable) -> Iterator[Reason]:
    if count := int(imputed_cells(table).sum()):
        yield Reason(
            code="imputed_before_correction",
            message=f"{count:,} values were imputed, and have shaped the correction as if they "
            "were measured. Correct first, and impute afterwards.",
        )


def _design_doubts(design: Design, stats: dict[str, Any], flags: Flags) -> Iterator[Reason]:
    by_study = [batch.name for batch in design.without_qcs if design.can_level(batch)]
    risk = (
        "The study samples stand in, so real differences that follow the batches or the order are "
        "removed too, except those between classes. If there are QCs, name them in `samples.qc`."
    )
    if len(by_study) == len(design.batches):
        yield Reason(code="no_qcs", message=f"No batch has two usable QC samples. {risk}")
    elif by_study:
        message = f"These batches have fewer than two usable QCs: {some_names(by_study)}. {risk}"
        yield Reason(code="batch_without_qcs", message=message)
    if left := [batch.name for batch in design.batches if not design.can_level(batch)]:
        yield Reason(
            code="batch_not_corrected",
            message=f"These batches have too few QCs and study samples to be corrected: "
            f"{some_names(left)}. Check `batch` and `samples.qc`.",
        )
    if len(design.linked_batches) > 1 and stats["share_of_values_unlinked"] > _MOST_UNLINKED:
        yield Reason(
            code="batches_not_linked",
            message=f"No material links these groups of batches: {_groups(design)}. Their drift is "
            "removed, but their levels cannot be compared. Mark a reference that they share as "
            "`held_out`; if the QCs are of one pool, give them one `material`; or, if samples "
            "were assigned to batches at random, set `randomized`.",
        )
    if stats["classes_confounded_with"] and design.uses_study_samples:
        yield Reason(
            code="confounded",
            message=f"{_confounding(stats)}, so the study samples cannot tell drift from biology. "
            "Differences between classes are kept, and may hold drift. Leave `randomized` off, "
            "and rely on QCs.",
        )
    elif stats["classes_confounded_with"] and batch_confounding(design) > _MOST_CONFOUNDED:
        yield Reason(
            code="classes_in_own_batches",
            message="The classes were run in batches of their own. Their differences are kept, but "
            "nothing can tell them from a batch effect that the QCs miss. Confirm any finding in "
            "a batch that holds all classes.",
        )
    if names := design.roles.names(flags["not_normalized"]):
        yield Reason(
            code="not_normalized",
            message=f"These samples have no credible value to normalise by, and are not "
            f"normalised: {some_names(names)}. Supply the values, or name the samples in "
            "`samples.ignore`.",
        )


def _groups(design: Design) -> str:
    def described(batches: list[Batch]) -> str:
        own = design.mask(np.hstack([batch.having(design.links) for batch in batches]))
        names = some_names([batch.name for batch in batches], 3)
        return f"[{names}] with {some_names(design.materials.named(own), 3)}"

    groups = design.linked_batches
    return "; ".join(map(described, groups[:4])) + ("; and more" if groups[4:] else "")


def _order_doubts(design: Design, flags: Flags) -> Iterator[Reason]:
    """The drift that stays for want of an injection order or of QCs. `median` asks for none."""
    if design.params.method == "median":
        return
    level = [batch for batch in design.batches if not design.follows_drift(batch)]
    unordered = [batch.name for batch in level if batch.order is None]
    if unordered and len(level) < len(design.batches):
        yield Reason(
            code="batch_without_order",
            message=f"These batches have no injection order, and keep the drift that was removed "
            f"from the others: {some_names(unordered)}. Give a sample sheet with their samples.",
        )
        level = [batch for batch in level if batch.order is not None]
    if names := [batch.name for batch in level if design.can_level(batch)]:
        yield Reason(
            code="drift_not_corrected",
            message=f"Drift within these batches is not corrected: {some_names(names)}. It takes "
            f"a distinct injection order for most samples, and {design.fewest_for_drift} QCs of "
            "one material. Give a sample sheet; or, to level the batches only, set `method` to "
            "`median`.",
        )
    misplaced = (flags["repeated_order"] | design.unplaced) & (design.qc | design.study)
    if misplaced.sum() > _MOST_MISPLACED * (design.qc | design.study).sum():
        yield Reason(
            code="order_unclear",
            message=f"{misplaced.sum():,} injections have no order, or share it with another, so "
            "their drift is not known. If the numbers start anew in each batch, give `batch`.",
        )


def _harms(stats: dict[str, Any]) -> Iterator[tuple[Reason, float]]:
    """Each figure that rose, and by what factor."""
    checks = {
        "rsd": (
            "qcs_worse",
            "The QCs' cross-validated RSD",
            "The trend follows noise; use the method `auto`, or check the injection order.",
        ),
        "held_out_rsd": (
            "held_out_worse",
            "The RSD of the held-out samples",
            "If the QCs or the held-out samples are of several materials, say so in the sample "
            "sheet's `material`.",
        ),
        "study_spread": (
            "study_samples_worse",
            "The spread of the study samples",
            "The QCs do not behave like them. If the pool changed, say so in the sample sheet's "
            "`material`. If the run was randomised, name the QCs in `samples.held_out` to do "
            "without them.",
        ),
    }
    for name, (code, subject, advice) in checks.items():
        before, after = (stats[f"median_{name}_{when}"] for when in ("before", "after"))
        if not before or not after:
            continue
        change = (stats["median_rsd_change"] or 1) if name == "rsd" else after / max(before, 0.01)
        if change > WORSE_BY:
            message = f"{subject} rose from {before:.1%} to {after:.1%}. {advice}"
            yield Reason(code=code, message=message), change


def _shortfalls(design: Design, stats: dict[str, Any]) -> Iterator[Reason]:
    rsd, between = stats["median_rsd_after"], stats["median_batch_share_after"]
    if rsd is None and stats["median_held_out_rsd_after"] is None and not design.without_qcs:
        message = "There are too few QC values to check the correction; it takes three."
        yield Reason(code="unchecked", message=message)
    if (stats["share_worse"] or 0) > _MOST_WORSE:
        yield Reason(
            code="many_features_worse",
            message=f"The cross-validated RSD rose for {stats['share_worse']:.0%} of the features; "
            "see `rsd_change`. Try a stiffer trend, or run more QCs.",
        )
    if (rsd or 0) > _HIGHEST_RSD:
        yield Reason(
            code="imprecise",
            message=f"The QCs' median RSD is still {rsd:.0%}. Check that they are of one pool, "
            "and that the batches and the injection order are right.",
        )
    if (between or 0) > _MOST_BETWEEN_BATCHES:
        yield Reason(
            code="batches_still_differ",
            message=f"The batches still account for {between:.0%} of the study samples' variance. "
            "Either they really differ, or their QCs are not of one pool. If samples were "
            "assigned to batches at random, set `randomized`.",
        )
    left = stats["drift_left_in_qcs"] or 0
    if left > _MOST_DRIFT_LEFT and (rsd or 0) > _NEGLIGIBLE_RSD:
        yield Reason(
            code="drift_left",
            message=f"Drift still makes up {left:.0%} of the QCs' variance within batches. Use the "
            "method `auto`, which follows it more closely.",
        )
    if (change := stats["rsd_change_by_randomized"] or 0) > _WORSE_FOR_RANDOMIZED:
        yield Reason(code="randomized_worse", message=_randomized_worse(change))
    if (outside := _share_outside_fitted(design)) > _MOST_OUTSIDE_QCS:
        yield Reason(
            code="samples_outside_qcs",
            message=f"{outside:.0%} of the study samples were run before their batch's first QC "
            "or after its last, where drift is not followed. If their order was random, set "
            "`randomized`.",
        )
    if (share := stats["share_of_values_uncorrected"]) > _MOST_UNCORRECTED:
        yield Reason(
            code="many_values_uncorrected",
            message=f"{share:.0%} of the study samples' values have no trend, since too few QCs of "
            "their batch show the feature. Filter by `max_qc_missing_percent`.",
        )
    if (share := stats["share_of_values_unlinked"]) > _MOST_UNLINKED and not design.linked_batches[
        1:
    ]:
        yield Reason(
            code="many_values_unlinked",
            message=f"{share:.0%} of the study samples' values are not on the level of the other "
            "batches, since the material that links them lacks the feature. Drop the features "
            "with `uncorrected_batches`, or set `uncorrectable` to `empty`.",
        )


def _randomized_worse(change: float) -> str:
    return (
        f"With `randomized`, the left-out QCs vary {change - 1:.0%} more than without it. The "
        "study samples may not have been in random order, and then their biology was taken for "
        "drift. Leave `randomized` off."
    )


def _share_outside_fitted(design: Design) -> float:
    outside = 0
    for batch in filter(design.follows_drift, design.batches):
        first, *_, last = design.fitted[batch.columns].nonzero()[0]
        study = design.study[batch.columns]
        outside += int(study[:first].sum() + study[last + 1 :].sum())
    return outside / max(1, int(design.study.sum()))


def _remarks(design: Design, stats: dict[str, Any], flags: Flags) -> Iterator[str]:
    params = design.params
    if stats["classes_confounded_with"] and not design.uses_study_samples:
        yield (
            f"{_confounding(stats)}. The correction keeps their differences, but any drift that "
            "the QCs miss will look like one."
        )
    spread = stats["concentration_spread"] or 0
    if params.normalize is None and spread > _MOST_CONCENTRATION_SPREAD:
        yield (
            f"The study samples differ in overall signal by about {spread:.0%}. If that is their "
            "concentration and not what you study, set `normalize`, for one to `pqn`."
        )
    if names := design.roles.names(flags["repeated_order"]):
        yield (
            f"These samples share their injection order with another: {some_names(names)}. They "
            "are taken to have been run at the same time; check the sample sheet."
        )
    if names := design.roles.names(design.unplaced):
        yield (
            f"These samples have no injection order: {some_names(names)}. They shape no trend, "
            "and are corrected as if run in the middle of their batch."
        )
    if _NO_WORSE < (change := stats["rsd_change_by_randomized"] or 0) <= _WORSE_FOR_RANDOMIZED:
        yield _randomized_worse(change)
    if design.linked_batches[1:] and stats["share_of_values_unlinked"] <= _MOST_UNLINKED:
        way = "Their study samples set their levels." if params.randomized else ""
        yield f"No material links these groups of batches: {_groups(design)}. {way}".strip()
    if names := design.materials.named(design.held_out & design.sets_level):
        yield (
            f"Not all batches share a QC material, so these references helped to level them, and "
            f"no longer test the correction: {some_names(names)}."
        )
    if names := [batch.name for batch in design.with_handover]:
        yield (
            f"In these batches one QC material follows another: {some_names(names)}. Drift at the "
            "change cannot be seen, and stays as a small step. Alternate the old and the new pool."
        )
    if (share := stats["variance_explained"].get("order", {}).get("after", 0)) > _MOST_ALONG_ORDER:
        yield (
            f"The injection order still explains {share:.0%} of the study samples' variance. "
            "Either similar samples were run in a row, or they drift unlike the QCs."
        )
    diluted = design.roles.dilutions[design.study]
    if params.normalize is None and len(np.unique(diluted[np.isfinite(diluted)])) > 1:
        yield (
            "The sample sheet gives the study samples different dilutions, which were not applied. "
            'To apply factors, set `normalize` to {"column": ..., "multiply": true}.'
        )
    if stats["method"] == "none":
        outcome = "only normalised" if params.normalize else "unchanged"
        yield f"No drift or batch effect was found; the abundances are {outcome}."
    elif params.method != "auto" and (stats["median_rsd_change"] or 0) >= 1:
        yield "The cross-validated RSD does not fall; the abundances may be worse than before."
    if count := stats["features_not_fully_corrected"]:
        fate = "left as they were" if params.uncorrectable == "keep" else "emptied"
        yield (
            f"{count:,} features have too few QC values in some batch to be corrected or levelled, "
            f"and their values there are {fate}; see `uncorrected_batches`."
        )


def _confounding(stats: dict[str, Any]) -> str:
    return f"The classes are confounded with {' and '.join(stats['classes_confounded_with'])}"
