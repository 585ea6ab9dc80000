"""The files of a result."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from peakbridge import Alignment, PeakbridgeError, export
from peakbridge.export import (
    FORMATS,
    MERGED_FORMATS,
    StudyFormatName,
    export_blocks,
    export_grouped,
    export_merged,
)
from peakbridge.internal import (
    SAVED_NAME,
    Files,
    TableName,
    merged_sheet,
    require_anndata,
    saved_bytes,
    unknown_format,
)
from peakbridge.report import html_report
from peakbridge_service.cli.request import Kind, Outcome

if TYPE_CHECKING:
    from peakbridge import Harmonization

_REPORT, _GROUPED, _SHEET = "report.html", "grouped.csv", "table_samples.csv"
_WRITERS = 2
_NO_POLARITY = (
    "peakbridge: warning: a validator will refuse the mzTab-M file, since it lacks the polarity."
    ' State it in --options, as {"polarity": "positive"} or "negative".'
)
_PAIR_TABLES = ("matches", "pairs", "anchors", "unmatched")
_TABLES = {"alignment": (*_PAIR_TABLES, "table"), "harmonization": get_args(TableName)}

ALIGNMENT_FILES = (*(f"{name}.csv" for name in _TABLES["alignment"]), _GROUPED, _REPORT)
"""Those that release 0.1.0 wrote."""
EVERY_FILE = (
    *(
        stem + file_format.suffix
        for stem in (*_TABLES["alignment"], *_TABLES["harmonization"], "study")
        for file_format in MERGED_FORMATS.values()
    ),
    *("dataMatrix.tsv", "sampleMetadata.tsv", "variableMetadata.tsv", "study.h5ad"),
    *(_REPORT, _GROUPED, _SHEET, SAVED_NAME),
)
"""That any run may write, and so that a later one may remove."""


def usual_files(kind: Kind) -> list[str]:
    return [*(f"{name}.csv" for name in _TABLES[kind]), _REPORT]


def chosen_formats(kind: Kind, arguments: Namespace) -> list[str]:
    """Those of `--format`, provided that they can be written."""
    known = [*get_args(StudyFormatName), *(["metabcombiner"] if kind == "alignment" else [])]
    formats = [name.strip().lower() for given in arguments.format for name in given.split(",")]
    for name in formats:
        if name not in known:
            raise unknown_format(name, known)
    if "anndata" in formats:
        require_anndata()
    return formats


def write_results(outcome: Outcome, formats: Sequence[str], folder: Path) -> list[str]:
    """Returns the refusals of formats that cannot hold this result."""
    result, refusals = outcome.result, []
    if result is None:
        return []
    files = {SAVED_NAME: saved_bytes(_without_timings(result))}
    for name in dict.fromkeys(["csv", *formats]):
        try:
            files |= _files_in_format(result, name)
        except PeakbridgeError as refusal:
            refusals.append(f"--format {name}: {refusal}")
    # Arrow formats and compresses without the GIL, so the large files are written side by side.
    with ThreadPoolExecutor(_WRITERS) as pool:
        writing = [pool.submit(_write, folder / name, pieces) for name, pieces in files.items()]
        _write(folder / _REPORT, [html_report(result, version=outcome.document.version).encode()])
        for file in writing:
            file.result()
    return refusals


def _write(path: Path, pieces: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(pieces)


def _files_in_format(result: "Alignment | Harmonization", name: str) -> Files:
    # The library's advice names an argument that the command does not have.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if isinstance(result, Alignment):
            files = _alignment_files(result, name)
        else:
            files = _study_files(result, name)
    if name == "mztab" and any("polarity" in str(warning.message) for warning in caught):
        print(_NO_POLARITY, file=sys.stderr)
    return files


def _alignment_files(alignment: Alignment, name: str) -> Files:
    if name == "metabcombiner":
        return {_GROUPED: export_grouped(alignment)}
    if name not in MERGED_FORMATS:
        return _study_files(alignment, name)
    suffix = MERGED_FORMATS[name].suffix
    files = {f"table{suffix}": export_merged(alignment.tables, alignment.shown(), name)}
    # A sheet of Excel is too short for all candidate pairs.
    tables = ("matches",) if name == "xlsx" else _PAIR_TABLES if name in FORMATS else ()
    files |= {table + suffix: export_blocks([getattr(alignment, table)], name) for table in tables}
    if name == "csv":
        files[_SHEET] = export_blocks([merged_sheet(alignment.tables)], name)
        if alignment.params.method == "classic" and len(alignment.tables) == 2:
            files[_GROUPED] = export_grouped(alignment)
    return files


def _study_files(result: "Alignment | Harmonization", name: str) -> Files:
    return export.export_study(result, name)  # Imported only now, as it loads all of harmonizing.


def _without_timings(result: "Alignment | Harmonization") -> "Alignment | Harmonization":
    """They are in `result.json`. Without them, the same run saves the same bytes."""
    if isinstance(result, Alignment):
        return replace(result, timings={})
    parts = (
        replace(part, alignment=part.alignment and replace(part.alignment, timings={}))
        for part in result.parts
    )
    return replace(result, parts=tuple(parts), timings={})
