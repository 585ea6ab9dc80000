"""The folder of results, and the summary that is printed of them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from peakbridge_service.cli.status import CommandError, Status
from peakbridge_service.cli.terminal import print_facts
from peakbridge_service.documents import AlignmentDocument

DOCUMENT_FILE = "result.json"
GROUPED_FILE = "grouped.csv"
REPORT_FILE = "report.html"
_RESULT_FILES = {
    "matches.csv": ("matches", {"format": "csv"}),
    "pairs.csv": ("pairs", {"format": "csv"}),
    "anchors.csv": ("anchors", {"format": "csv"}),
    "unmatched.csv": ("unmatched", {"format": "csv"}),
    "table.csv": ("table", {"format": "csv"}),
    GROUPED_FILE: ("pairs", {"format": "metabcombiner"}),
    REPORT_FILE: ("report", {}),
}


def result_files(document: AlignmentDocument) -> dict[str, tuple[str, dict[str, str]]]:
    """The files of this alignment, each with the route and query that serve its content."""
    grouped = document.params["method"] == "classic" and len(document.inputs) == 2
    return {name: at for name, at in _RESULT_FILES.items() if grouped or name != GROUPED_FILE}


@contextmanager
def result_folder(out: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """A scratch folder whose files replace an earlier run's in `out`, unless the block raises.

    `result.json` goes first and comes last: where it is, the files beside it are its own.
    """
    targets = [out / name for name in (DOCUMENT_FILE, *_RESULT_FILES)]
    for path in inputs:
        if any(target.exists() and target.samefile(path) for target in targets):
            raise CommandError(f"The results would overwrite {path}; choose another --out.")
    if out.exists() and not out.is_dir():
        raise CommandError(f"{out} is a file; --out must name a folder.")
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=out, prefix=".partial-") as scratch:
        yield Path(scratch)
        if (out / DOCUMENT_FILE).exists():  # Else what has these names is the user's own.
            for target in targets:
                target.unlink(missing_ok=True)
        for target in reversed(targets):
            if (written := Path(scratch, target.name)).exists():
                written.replace(target)


def write_document(document: AlignmentDocument, folder: Path) -> None:
    (folder / DOCUMENT_FILE).write_text(f"{document.model_dump_json(indent=2)}\n", "utf-8")


def conclude(document: AlignmentDocument, out: Path) -> None:
    """Print what came of an alignment, and raise if it must not be used."""
    quality = document.quality
    if quality is None:
        error = document.error
        raise CommandError(error.message if error else f"The alignment was {document.status}.")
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
    print_facts(
        [
            ("Verdict", quality.verdict),
            *(("Reason", reason.message) for reason in quality.reasons),
            ("Method", document.params["method"]),
            *((label, form.format(value)) for label, value, form in figures if value is not None),
            *(("Warning", warning) for warning in document.warnings),
            ("Results", str(out)),
        ]
    )
    if quality.verdict == "failed":
        why = " ".join(reason.message for reason in quality.reasons)
        raise CommandError(f"The quality verdict is `failed`. {why}", Status.FAILED_VERDICT)
