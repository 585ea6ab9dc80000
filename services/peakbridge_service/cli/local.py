"""Aligning in this process."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from peakbridge.alignment.params import effective_params
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.merged import merged_blocks
from peakbridge.alignment.run import align
from peakbridge.errors import AlignmentError
from peakbridge.export import export_blocks, export_grouped
from peakbridge.progress import Progress
from peakbridge.report import html_report
from peakbridge.tables.summary import TableSummary
from peakbridge.version import __version__
from peakbridge_service.cli.inputs import TableInput
from peakbridge_service.cli.results import GROUPED_FILE, REPORT_FILE, Outcome, result_files
from peakbridge_service.documents import AlignmentDocument, AlignmentInput, JobError


def align_locally(
    inputs: Sequence[TableInput], params: dict[str, Any] | None, folder: Path, progress: Progress
) -> Outcome:
    """Write the result files to `folder`. As on a server, tables that defy alignment fail a job."""
    progress("reading", 0)
    tables = [table.read() for table in inputs]
    readings = [table.summary for table in tables]
    try:
        alignment = align(tables, params, progress=progress)
    except AlignmentError as error:
        return Outcome(readings, _failed(readings, params, error))
    progress("writing", 1)
    document = AlignmentDocument.of(alignment)
    for name in result_files(document):
        with (folder / name).open("wb") as file:
            file.writelines(_content(alignment, name))
    return Outcome(readings, document)


def _failed(
    readings: list[TableSummary], params: dict[str, Any] | None, error: AlignmentError
) -> AlignmentDocument:
    return AlignmentDocument(
        status="failed",
        stage=None,
        progress=0,
        attempts=1,
        error=JobError(code=error.code, message=str(error)),
        inputs=[AlignmentInput(dataset=n, **dict(table)) for n, table in enumerate(readings, 1)],
        params=effective_params(params, None, len(readings)).model_dump(mode="json"),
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
