"""The report of a correction or a quality check, as a page or as sections of another."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from markupsafe import Markup

from peakbridge.correction.metrics import WORSE_BY
from peakbridge.errors import ParameterError
from peakbridge.operations.result import Analysis
from peakbridge.quality.limits import QualityParams
from peakbridge.report import correction_plots
from peakbridge.report.correction_plots import Run
from peakbridge.report.facts import KeyFigure, flattened
from peakbridge.report.templating import Picture, render

FILTERS = {
    "max_missing_percent": "Missing in the study samples",
    "max_qc_missing_percent": "Missing in the QCs",
    "min_blank_ratio": "Too little above the blanks",
    "max_rsd": "RSD of the QCs",
    "max_d_ratio": "D-ratio",
    "min_linearity": "Not linear in the dilution series",
}

_MOST_FLAGGED = 40
_TERMS = {"batch": "Batch", "order": "Injection order within batches", "class": "Class"}
_TRENDS = {
    "none": "left as it was",
    "level": "a level per batch",
    "line": "a line per batch",
    "curve": "a curve per batch",
}


def analysis_report(analysis: Analysis, version: str) -> Markup:
    if analysis.quality is None:
        raise ParameterError(
            "Only a correction or a quality check has a report; read this one's `results`.",
            code="no_report",
        )
    is_correction = analysis.diagnostics is not None
    reasons = {reason.message for reason in analysis.quality.reasons}
    return render(
        "analysis.html",
        step="correction" if is_correction else "quality check",
        analysis=analysis,
        warnings=[warning for warning in analysis.warnings if warning not in reasons],
        sections=analysis_sections(*((analysis, None) if is_correction else (None, analysis))),
        params=list(flattened(analysis.params.model_dump(mode="json"))),
        version=version,
    )


def analysis_sections(correction: Analysis | None, filtered: Analysis | None) -> Markup:
    """HTML for a page with the report's style. It reads neither analysis's `table`."""
    if (first := correction or filtered) is None or first.samples is None:
        return Markup()
    run = Run(first.samples)
    flagged = first.samples.assign(position=run.position, failed=run.failed).query("flags != ''")
    flagged = flagged.sort_values(["failed", "position"], ascending=[False, True])
    return render(
        "analysis_sections.html",
        correction=correction,
        filtered=filtered,
        filters=FILTERS,
        key_figures=list(_key_figures(correction, filtered, run)),
        **(_pictures(correction, run) if correction else {}),
        flagged=flagged[:_MOST_FLAGGED].to_dict("records"),
        flagged_count=len(flagged),
        variance=_variance_lines(correction) if correction else [],
        limits=dict(filtered.params if filtered else QualityParams()),
    )


def _variance_lines(correction: Analysis) -> list[tuple[str, str, str]]:
    """Each term's label and its shares before and after. An older result has none."""
    return [
        (_TERMS[term], f"{shares['before']:.1%}", f"{shares['after']:.1%}")
        for term, shares in sorted(
            correction.stats.get("variance_explained", {}).items(),
            key=lambda item: list(_TERMS).index(item[0]),
        )
    ]


def _key_figures(
    correction: Analysis | None, filtered: Analysis | None, run: Run
) -> Iterator[KeyFigure]:
    stats = correction.stats if correction else {}
    for name, form, label in (
        ("rsd", "{:.1%}", "RSD of the QCs"),
        ("held_out_rsd", "{:.1%}", "RSD, held out"),
        ("d_ratio", "{:.2f}", "D-ratio"),
        ("batch_share", "{:.0%}", "Between batches"),
    ):
        before, after = (stats.get(f"median_{name}_{when}") for when in ("before", "after"))
        if before is not None and after is not None:
            kind = "of the study's variance" if name == "batch_share" else "median"
            yield KeyFigure(form.format(after), label, f"{kind}; {form.format(before)} before")
    if stats.get("share_worse") is not None:
        detail = f"of the features, by over {WORSE_BY - 1:.0%}"
        yield KeyFigure(f"{stats['share_worse']:.1%}", "Made worse", detail)
    if filtered:
        counts = filtered.stats
        yield KeyFigure(f"{counts['kept']:,}", "Features kept", f"of {counts['features']:,}")
        if not correction and (rsd := counts["median_rsd_passed"]) is not None:
            yield KeyFigure(f"{rsd:.1%}", "RSD of the QCs", "median of those that pass")
        if (missing := counts.get("missing_percent")) is not None:
            yield KeyFigure(f"{missing:.1f}%", "Missing", "of the study samples' values")
    yield KeyFigure(f"{run.failed.sum():,}", "Failed injections", f"of {len(run.samples):,}")


def _pictures(correction: Analysis, run: Run) -> dict[str, Any]:
    shown = correction.diagnostics
    assert shown is not None
    signal = Picture.of(
        partial(correction_plots.total_signal, run=run, totals=shown.total_signal),
        "wide",
        "Total signal along the run",
        "After the correction, the QCs of each material should lie level, unless a batch lacks "
        "some features. Blanks are not shown.",
    )
    captions = {
        "batch": "After the correction, the batches should overlap, unless they really differ.",
        "type": "The QCs of each material should gather in one spot. Failed injections and "
        "blanks are left out.",
    }
    components = [
        Picture.of(
            partial(correction_plots.components, run=run, both=shown.components, by=by),
            "wide",
            f"Principal components, by {by}",
            caption,
        )
        for by, caption in captions.items()
        if shown.components and (by == "type" or run.batch.max() > 1)
    ]
    features = correction.results.set_index("row")
    fits = [
        Picture.of(
            partial(correction_plots.example_fit, run=run, fit=fit),
            "wide",
            f"{'A' if fit.label == 'typical' else 'The'} {fit.label} feature",
            _describe_feature(fit.row, features.loc[fit.row]),
        )
        for fit in shown.fits
    ]
    return {
        "run_pictures": [signal, *components],
        "spreads": list(_spreads(correction)),
        "fits": fits,
    }


def _spreads(correction: Analysis) -> Iterator[Picture]:
    results, stats, defaults = correction.results, correction.stats, QualityParams()
    for metric, label, limit, caption in (
        ("rsd", "RSD", defaults.max_rsd, "The QCs' standard deviation over their mean."),
        ("d_ratio", "D-ratio", defaults.max_d_ratio, "The QCs' spread over the study samples'."),
        ("held_out_rsd", "Held-out RSD", defaults.max_rsd, "Of samples that shaped no fit."),
    ):
        if limit and stats[f"median_{metric}_after"] is not None:
            draw = partial(
                correction_plots.before_and_after,
                results=results,
                metric=metric,
                label=label,
                limit=limit,
            )
            title = f"{label} before and after"
            yield Picture.of(draw, metric, title, f"{caption} Further left is better.")
    if stats["share_worse"] is not None:
        yield Picture.of(
            partial(correction_plots.change_by_feature, results=results),
            "change",
            "Features made worse",
            f"The RSD of {stats['share_worse']:.1%} of the features rose by over "
            f"{WORSE_BY - 1:.0%}, beyond what leaving a QC out adds.",
        )


def _describe_feature(row: int, feature: Any) -> str:
    name = f" ({feature['id'][:60]})" if feature["id"] else ""
    text = f"Row {row}{name}, m/z {feature['mz']:.4f} at {feature['rt']:.2f} min: "
    text += f"{_TRENDS[feature['trend']]}."
    if feature["rsd_change"] > 0:
        text += f" RSD {feature['rsd_before']:.1%} before and {feature['rsd_after']:.1%} after."
    return text
