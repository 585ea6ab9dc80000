"""The verdict on a correction, and what it warns of."""

from collections.abc import Iterator
from typing import Any

from peakbridge.alignment.results.verdict import Reason
from peakbridge.correction.design import Design
from peakbridge.correction.metrics import WORSE_BY
from peakbridge.operations.result import AnalysisQuality, some_names
from peakbridge.quality.samples.flags import Flags
from peakbridge.quality.samples.role_words import Role

_MUCH_WORSE_BY = 1.5
_MOST_WORSE = 0.25
_HIGHEST_RSD = 0.3
_MOST_BETWEEN_BATCHES = 0.25
_MOST_FAILED: dict[Role, float] = {"qc": 0.25, "study": 0.1}
_MOST_OUTSIDE_QCS = 0.3
_MOST_UNCORRECTED = 0.2
_MOST_CONCENTRATION_SPREAD = 0.35


def judge(design: Design, stats: dict[str, Any], flags: Flags) -> tuple[AnalysisQuality, list[str]]:
    """The verdict, and the warnings. A weakness of the design is in both."""
    of_design = list(_design_doubts(design, stats, flags))
    harms = list(_harms(stats))
    doubts = [reason for reason, change in harms if change <= _MUCH_WORSE_BY]
    failures = [reason for reason, change in harms if change > _MUCH_WORSE_BY]
    quality = AnalysisQuality.of([*of_design, *doubts, *_shortfalls(design, stats)], failures)
    return quality, [reason.message for reason in of_design] + list(_remarks(design, stats, flags))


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
    unordered = [batch.name for batch in design.batches if batch.order is None]
    if unordered and any(map(design.follows_drift, design.batches)):
        yield Reason(
            code="batch_without_order",
            message=f"These batches have no injection order, and keep the drift that was removed "
            f"from the others: {some_names(unordered)}. Give a sample sheet with their samples.",
        )
    if stats["classes_confounded_with"] and design.uses_study_samples:
        yield Reason(
            code="confounded",
            message=f"{_confounding(stats)}, so the study samples cannot tell drift from biology. "
            "Differences between classes are kept, and may hold drift. Leave `randomized` off, "
            "and rely on QCs.",
        )
    if names := design.roles.names(flags["not_normalized"]):
        yield Reason(
            code="not_normalized",
            message=f"These samples have no value to normalise by, and are not normalised: "
            f"{some_names(names)}. Supply the values, or name the samples in `samples.ignore`.",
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
            "Check that the QCs are of one pool, and the held-out samples of one material.",
        ),
        "study_spread": (
            "study_samples_worse",
            "The spread of the study samples",
            "The QCs do not behave like them; check that all batches have the same pool. If the "
            "run was randomised, name the QCs in `samples.held_out` to do without them.",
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
    for role, most in _MOST_FAILED.items():
        if (failed := design.failed[design.roles.having(role)]).sum() > most * len(failed):
            yield Reason(
                code="many_failed_injections",
                message=f"{failed.sum()} of {len(failed)} {role} injections failed. Look at the "
                "total signal in the report, and check the samples' types.",
            )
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
    level = [batch.name for batch in design.batches if not design.follows_drift(batch)]
    if level and params.method != "median":
        yield (
            f"Drift within these batches is not corrected: {some_names(level)}. It takes "
            f"{design.fewest_for_drift} QC samples and a distinct injection order for most samples."
        )
    if stats["method"] == "none":
        outcome = "only normalised" if params.normalize else "unchanged"
        yield f"No drift or batch effect was found; the abundances are {outcome}."
    elif params.method != "auto" and (stats["median_rsd_change"] or 0) >= 1:
        yield "The cross-validated RSD does not fall; the abundances may be worse than before."
    if count := stats["features_not_fully_corrected"]:
        fate = "left as they were" if params.uncorrectable == "keep" else "emptied"
        yield (
            f"{count:,} features have too few QC values in some batch, and their values there are "
            f"{fate}; see `uncorrected_batches`."
        )


def _confounding(stats: dict[str, Any]) -> str:
    return f"The classes are confounded with {' and '.join(stats['classes_confounded_with'])}"
