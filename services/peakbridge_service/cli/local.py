"""Aligning in this process."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from peakbridge.alignment.params.parsing import AlignmentParams, effective_params
from peakbridge.alignment.params.request import check_request
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.merged import merged_blocks
from peakbridge.alignment.run import align
from peakbridge.errors import PeakbridgeError
from peakbridge.export import export_blocks, export_grouped
from peakbridge.progress import Progress
from peakbridge.report import html_report
from peakbridge.tables.summary import TableSummary
from peakbridge.version import __version__
from peakbridge_service.cli.inputs import TableInput
from peakbridge_service.cli.results import GROUPED_FILE, REPORT_FILE, result_files
from peakbridge_service.documents import AlignmentDocument, AlignmentInput, JobError


def align_locally(
    inputs: Sequence[TableInput], params: dict[str, Any] | None, folder: Path, progress: Progress
) -> AlignmentDocument:
    """Write the result files to `folder`. What would fail a job on a server fails one here."""
    progress("reading", 0)
    tables = [table.read() for table in inputs]
    settings = effective_params(params, None, len(tables))
    check_request(settings, [table.name for table in tables])
    try:
        alignment = align(tables, settings, progress=progress)
    except PeakbridgeError as error:
        return _failed([table.summary for table in tables], settings, error)
    progress("writing", 1)
    document = AlignmentDocument.of(alignment)
    for name in result_files(document):
        with (folder / name).open("wb") as file:
            file.writelines(_content(alignment, name))
    return document


def _failed(
    readings: list[TableSummary], params: AlignmentParams, error: PeakbridgeError
) -> AlignmentDocument:
    return AlignmentDocument(
        status="failed",
        stage=None,
        progress=0,
        attempts=1,
        error=JobError(code=error.code, message=str(error)),
        inputs=[AlignmentInput(dataset=n, **dict(table)) for n, table in enumerate(readings, 1)],
        params=params.model_dump(mode="json"),
        version=__version__,
    )


def _content(alignment: Alignment, name: str) -> Iterator[bytes]:
    if name == REPORT_FILE:
        return iter([html_report(alignment).encode()])
    if name == GROUPED_FILE:
        return export_grouped(alignment)
    if name == "table.csv":
        return export_blocks(merged_blocks(alignment.tables, alignment.shown()), "csv")
    return export_blocks([getattr(alignment, name.removesuffix(".csv"))], "csv")
