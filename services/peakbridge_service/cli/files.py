"""The files of a result."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from peakbridge import Alignment, Harmonization, PeakbridgeError
from peakbridge.export import Export
from peakbridge.internal import ExportSource, find_format, folder_export, names_in_folder
from peakbridge.report import html_report
from peakbridge_service.cli.request import Kind, Outcome

_REPORT = "report.html"
_ALWAYS = ("csv", "peakbridge")
_WRITERS = 2
_TABLES = {
    "alignment": ("matches", "pairs", "anchors", "unmatched", "table"),
    "harmonization": ("abundances", "features", "samples", "changes"),
}

ALIGNMENT_FILES = (*(f"{name}.csv" for name in _TABLES["alignment"]), "grouped.csv", _REPORT)
"""The files that release 0.1.0 wrote."""
EVERY_FILE = (*names_in_folder(), _REPORT)
"""The files and folders that any run may write, and so that a later one may remove."""


def usual_files(kind: Kind) -> list[str]:
    return [*(f"{name}.csv" for name in _TABLES[kind]), _REPORT]


def chosen_formats(kind: Kind, arguments: Namespace) -> list[str]:
    """The formats of `--format`. One that cannot be written is refused before any work is done."""
    formats = [name.strip().lower() for given in arguments.format for name in given.split(",")]
    for name in formats:
        find_format(name, kind)
    return formats


def write_results(
    outcome: Outcome, formats: Sequence[str], folder: Path, *, report: bool = True
) -> list[str]:
    """Write the files and print their warnings. Returns the refusals of any formats."""
    if outcome.result is None:
        return []
    version, exports, refusals = outcome.document.version, dict[str, Export](), []
    source = replace(ExportSource.of(_without_timings(outcome.result)), version=version)
    for name in dict.fromkeys([*_ALWAYS, *formats]):
        try:
            export = folder_export(source, name)
        except PeakbridgeError as refusal:
            refusals.append(f"--format {name}: {refusal}")
            continue
        # Two formats may give the same file, which must not be written twice at once.
        written = {file for earlier in exports.values() for file in earlier.files}
        files = {file: pieces for file, pieces in export.files.items() if file not in written}
        exports[name] = replace(export, files=files)
    # Arrow formats and compresses without the GIL, so the large files are written side by side.
    with ThreadPoolExecutor(_WRITERS) as pool:
        writing = [pool.submit(export.save, folder) for export in exports.values()]
        if report:
            (folder / _REPORT).write_bytes(html_report(outcome.result, version=version).encode())
        for files_of_one_format in writing:
            files_of_one_format.result()
    for name, export in exports.items():
        for warning in export.warnings:
            print(f"peakbridge: warning: --format {name}: {warning}", file=sys.stderr)
    return refusals


def _without_timings(result: Alignment | Harmonization) -> Alignment | Harmonization:
    """They are in `result.json`. Without them, the same run saves the same bytes."""
    if isinstance(result, Alignment):
        return replace(result, timings={})
    parts = (
        replace(part, alignment=part.alignment and replace(part.alignment, timings={}))
        for part in result.parts
    )
    return replace(result, parts=tuple(parts), timings={})
