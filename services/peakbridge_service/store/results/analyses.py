"""Analyses as jobs: submitting and describing them, and saving and reading their results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from sqlalchemy import Connection, RowMapping

from peakbridge import __version__
from peakbridge.analysis import Analysis, AnalysisQuality
from peakbridge.internal import Diagnostics, Parameters, parse_analysis_params
from peakbridge_service.documents import AnalysisDocument, Metadata
from peakbridge_service.errors import ConflictError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.datasets import hold_inputs, publish_dataset
from peakbridge_service.store.packing import pack_frame, pack_in_pieces, unpack_frame
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.results.of_any_job import job_fields, result_row, stored_content
from peakbridge_service.store.results.rows import insert_numbered
from peakbridge_service.store.schema import analyses as schema

ANALYSIS = "analysis"
"""The kind of job."""

_ROWS_PER_CHUNK = 16_384
# The numbers of the chunks that a correction or a quality check has beside its rows.
_SAMPLES, _DIAGNOSTICS = -1, -2


def submit_analysis(
    connection: Connection,
    project: str,
    dataset_ids: Sequence[str],
    params: Parameters,
    *,
    alignment_id: str | None,
    name: str | None,
    metadata: Metadata,
) -> str:
    """Queue an analysis of one dataset, or of the alignment of these datasets."""
    effective = params.model_dump(mode="json")
    # Only what was set is passed on: a default filter may be skipped, but not a given one.
    given = params.model_dump(mode="json", exclude_unset=True)
    inputs = hold_inputs(connection, project, dataset_ids)
    described = {"inputs": inputs, "params": effective, "version": __version__}
    return jobs.submit_job(
        connection,
        project,
        ANALYSIS,
        {"params": given, "name": name, "document": described},
        dataset_ids=dataset_ids,
        metadata=metadata,
        based_on=alignment_id,
    )


def describe_analysis(connection: Connection, job: RowMapping) -> AnalysisDocument:
    fields = job_fields(connection, schema.results, job)
    return AnalysisDocument.model_validate(fields | {"alignment": job["based_on"]})


def save_analysis(
    connection: Connection, job_id: str, analysis: Analysis, staged_dataset: str | None
) -> None:
    """Write the result and let its new table appear, in the transaction that ends the job."""
    document: dict[str, Any] = {
        "params": analysis.params.model_dump(mode="json"),
        "version": __version__,
        "result_count": len(analysis.results),
        "new_dataset": staged_dataset,
        "quality": analysis.quality and analysis.quality.model_dump(),
        **{name: getattr(analysis, name) for name in ("stats", "timings", "warnings")},
    }
    saving = schema.results.insert().values(
        job_id=job_id, chunk_height=_ROWS_PER_CHUNK, document=document
    )
    result_id = insert_numbered(connection, saving)
    for number, content in _chunks(analysis):
        row = {"result_id": result_id, "number": number, "content": content}
        connection.execute(schema.chunks.insert(), row)
    if staged_dataset is not None:
        publish_dataset(connection, staged_dataset, made_by=job_id)


def _chunks(analysis: Analysis) -> Iterator[tuple[int, bytes]]:
    yield from enumerate(pack_in_pieces(analysis.results, _ROWS_PER_CHUNK))
    if analysis.samples is not None:
        yield _SAMPLES, pack_frame(analysis.samples)
    if analysis.diagnostics is not None:
        yield _DIAGNOSTICS, analysis.diagnostics.model_dump_json().encode()


@dataclass(frozen=True)
class AnalysisRows:
    """The rows of an analysis that has succeeded. Its frames are indexed by position."""

    database: Database
    job_id: str
    result_id: int
    chunk_height: int
    document: dict[str, Any]

    @property
    def row_count(self) -> int:
        return int(self.document["result_count"])

    def page(self, after: int, limit: int) -> pd.DataFrame:
        """The first rows past the position `after`."""
        last = max(0, self.row_count - 1)
        first, final = (min(at, last) // self.chunk_height for at in (after + 1, after + limit))
        frame = unpack_frame(map(self._chunk, range(first, final + 1)))
        return frame.set_axis(frame.index + first * self.chunk_height).loc[
            after + 1 : after + limit
        ]

    def blocks(self) -> Iterator[pd.DataFrame]:
        """All rows, in at least one block. No connection is held between blocks."""
        starts = range(0, max(1, self.row_count), self.chunk_height)
        return (self.page(start - 1, self.chunk_height) for start in starts)

    def count(self) -> int:
        return self.row_count

    def require_verdict(self) -> None:
        """Refuses for another operation, and for a result from before there were verdicts."""
        if self.document.get("quality") is None:
            raise ConflictError(
                "Only a correction or a quality check with a verdict has a report and a table of "
                "samples. If this is one that was stored without, run it again.",
                code="no_report",
            )

    def samples(self) -> pd.DataFrame:
        self.require_verdict()
        return unpack_frame([self._chunk(_SAMPLES)])

    def load(self) -> Analysis:
        """A correction or a quality check, without its new table."""
        samples, document, diagnostics = self.samples(), self.document, None
        if document["params"]["operation"] == "correction":
            diagnostics = Diagnostics.model_validate_json(self._chunk(_DIAGNOSTICS))
        return Analysis(
            parse_analysis_params(document["params"]),
            pd.concat(self.blocks()),
            document["stats"],
            document["warnings"],
            quality=AnalysisQuality.model_validate(document["quality"]),
            samples=samples,
            diagnostics=diagnostics,
        )

    def _chunk(self, number: int) -> bytes:
        columns = schema.chunks.c
        keys = columns.result_id == self.result_id, columns.number == number
        return stored_content(self.database, ANALYSIS, self.job_id, schema.chunks, *keys)


def open_analysis(database: Database, project: str, job_id: str) -> AnalysisRows:
    """Refuses if the project has no such analysis, or it has no result."""
    names = "chunk_height", "document"
    with database.read() as connection:
        row = result_row(connection, schema.results, project, ANALYSIS, job_id, *names)
    return AnalysisRows(database, job_id, row["id"], row["chunk_height"], row["document"])
