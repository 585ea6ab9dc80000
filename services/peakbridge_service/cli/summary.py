"""What is printed of a job that has ended."""

from collections.abc import Iterator
from pathlib import Path

from peakbridge_service.cli.request import Document
from peakbridge_service.cli.status import CommandError, Status
from peakbridge_service.cli.terminal import print_facts
from peakbridge_service.documents import AlignmentDocument, HarmonizationDocument

Fact = tuple[str, str]


def conclude(document: Document, out: Path, *, strict: bool = False) -> None:
    """Print what came of a job, and raise if it must not be used."""
    quality = document.quality
    if quality is None:
        error = document.error
        raise CommandError(error.message if error else f"The job was {document.status}.")
    if isinstance(document, AlignmentDocument):
        facts = _alignment_facts(document)
    else:
        facts = list(_harmonization_facts(document))
    print_facts(
        [
            ("Verdict", quality.verdict),
            *(("Reason", f"{reason.message} [{reason.code}]") for reason in quality.reasons),
            *facts,
            *(("Warning", warning) for warning in document.warnings),
            ("Results", str(out)),
        ]
    )
    if quality.verdict == "failed" or (strict and quality.verdict != "good"):
        why = " ".join(reason.message for reason in quality.reasons)
        message = f"The quality verdict is `{quality.verdict}`. {why}"
        raise CommandError(message, Status.FAILED_VERDICT)


def _alignment_facts(document: AlignmentDocument) -> list[Fact]:
    quality = document.quality
    assert quality is not None
    by_fdr = document.stats.get("matches_by_max_fdr", {})
    trade = [f"{count:,} at {level}" for level, count in by_fdr.items()]
    figures = [
        ("Matches", document.stats.get("matches"), "{:,}"),
        ("Share matched", quality.share_matched, "{:.1%}"),
        ("Merged features", document.stats.get("lines"), "{:,}"),
        ("Estimated FDR", quality.estimated_fdr, "{:.1%}"),
        ("Matches by max_fdr", ", ".join(trade) or None, "{}"),
        ("RT error", quality.rt_error, "{:.3f} min"),
        ("Mass shift", quality.mass_shift_ppm, "{:+.1f} ppm"),
    ]
    return [
        ("Method", document.params["method"]),
        *((label, form.format(value)) for label, value, form in figures if value is not None),
    ]


def _harmonization_facts(document: HarmonizationDocument) -> Iterator[Fact]:
    stats = document.stats
    has_both = any(step.step == "stacking" for step in document.steps)
    for step in document.steps:
        yield step.title(name_polarity=has_both), f"{step.outcome}. {step.gist}".strip()
    yield "Features", f"{stats['kept']:,} kept of {stats['features']:,}"
    yield "Samples", f"{stats['samples']:,}, of which {stats['flagged_samples']:,} are flagged"
    yield "Version", f"{stats.get('version', 1)}. {stats.get('changes', '')}".strip(". ")
