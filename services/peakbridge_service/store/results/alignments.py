"""Alignments as jobs: submitting and describing them, and saving or deleting their results."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection, RowMapping

from peakbridge import Alignment, __version__
from peakbridge.internal import (
    AlignmentParams,
    Consensus,
    Link,
    LinkSummary,
    check_request,
    given_params,
)
from peakbridge_service.documents import AlignmentDocument, Metadata
from peakbridge_service.store.feature_tables.datasets import hold_inputs
from peakbridge_service.store.packing import pack_frame
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.results.of_any_job import FIELDS_OF_THE_JOB, job_fields
from peakbridge_service.store.results.rows import insert_numbered, load_rows
from peakbridge_service.store.schema import alignments as schema

ALIGNMENT = "alignment"
"""The kind of job."""

POSITIONS_PER_LINK = 2**32
"""A link's pairs and anchors start at its number times this, so they are one range of the key."""
POSITIONS_PER_LINE = 2**10
"""Likewise for the members of a line."""


def submit_alignment(
    connection: Connection,
    project: str,
    dataset_ids: Sequence[str],
    params: AlignmentParams,
    metadata: Metadata,
    based_on: str | None,
    made_by: str | None = None,
) -> str:
    """Queue an alignment, unless it is plain already that it cannot run."""
    inputs = hold_inputs(connection, project, dataset_ids)
    check_request(params, [one.name for one in inputs])
    described = {"inputs": inputs, "params": params.model_dump(mode="json"), "version": __version__}
    return jobs.submit_job(
        connection,
        project,
        ALIGNMENT,
        {"params": given_params(params), "document": described},
        dataset_ids=dataset_ids,
        metadata=metadata,
        based_on=based_on,
        made_by=made_by,
    )


def hold_base(connection: Connection, project: str, job_id: str) -> list[str]:
    """The datasets of an alignment to build on, which is kept from deletion."""
    jobs.require_success(jobs.get_job(connection, project, ALIGNMENT, job_id, lock=True))
    return jobs.datasets_of(connection, [job_id])[job_id]


def describe_alignment(connection: Connection, job: RowMapping) -> AlignmentDocument:
    return AlignmentDocument.model_validate(job_fields(connection, schema.results, job))


def save_result(connection: Connection, job_id: str, alignment: Alignment) -> None:
    """Write the whole result, in the transaction that ends the job."""
    result_id = _save_description(connection, job_id, alignment, None)
    for number, link in enumerate(alignment.links):
        _save_link(connection, result_id, number, link)
    _save_consensus(connection, result_id, alignment.consensus)
    unmatched = alignment.unmatched
    load_rows(connection, schema.unmatched, result_id, np.arange(len(unmatched)), unmatched)


def publish_alignment(
    connection: Connection,
    project: str,
    dataset_ids: Sequence[str],
    alignment: Alignment,
    metadata: Metadata,
    *,
    made_by: str,
    part: int,
) -> str:
    """Make a job that has succeeded of the alignment that a harmonization's `part` holds."""
    job_id = submit_alignment(
        connection, project, dataset_ids, alignment.params, metadata, None, made_by
    )
    _save_description(connection, job_id, alignment, part)
    jobs.mark_done(connection, job_id)
    return job_id


def _save_description(
    connection: Connection, job_id: str, alignment: Alignment, part: int | None
) -> int:
    saving = schema.results.insert().values(
        job_id=job_id,
        verdict=alignment.quality.verdict,
        has_names="name" in alignment.consensus.lines,
        has_reasons="excluded" in alignment.consensus.lines,
        reasons_by_model=True,
        fewest_datasets=alignment.stats["fewest_datasets"],
        given_params=given_params(alignment.params),
        document=AlignmentDocument.of(alignment).model_dump(mode="json", exclude=FIELDS_OF_THE_JOB),
        decisions=[] if part else [decision.model_dump() for decision in alignment.decisions],
        part=part,
    )
    return insert_numbered(connection, saving)


def _save_link(connection: Connection, result_id: int, number: int, link: Link) -> None:
    summary = LinkSummary.of(link).model_dump(mode="json")
    row = {"result_id": result_id, "number": number, "dataset": link.dataset, "summary": summary}
    if not link.pairing.line_pairs.empty:
        row["line_pairs"] = pack_frame(link.pairing.line_pairs)
    connection.execute(schema.links.insert(), row)
    for table, frame in (schema.pairs, link.pairing.pairs), (schema.anchors, link.pairing.anchors):
        positions = number * POSITIONS_PER_LINK + np.arange(len(frame))
        load_rows(connection, table, result_id, positions, frame)


def _save_consensus(connection: Connection, result_id: int, consensus: Consensus) -> None:
    lines, members = consensus.lines, consensus.members
    load_rows(connection, schema.lines, result_id, np.arange(len(lines)), lines)
    line = pd.Index(lines["feature_id"]).get_indexer(pd.Index(members["feature_id"]))
    positions = line * POSITIONS_PER_LINE + members["dataset"].to_numpy(np.int64)
    order = np.argsort(positions)
    load_rows(connection, schema.members, result_id, positions[order], members.iloc[order])
