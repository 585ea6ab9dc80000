"""Reading a finished alignment: a page, a stream of blocks, or all of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd
from sqlalchemy import Connection, Table, select

from peakbridge import Alignment, FeatureTable, ParameterError
from peakbridge.internal import (
    ACCEPTED,
    PAIR_KEY,
    REJECTED,
    AlignmentParams,
    Consensus,
    Link,
    LinkSummary,
    choose_link,
    labelled_decisions,
    parse_params,
    tables_as_aligned,
)
from peakbridge.review import Decision
from peakbridge_service.documents import AlignmentDocument
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.packing import unpack_frame
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.results.alignments import (
    ALIGNMENT,
    POSITIONS_PER_LINE,
    POSITIONS_PER_LINK,
    describe_alignment,
)
from peakbridge_service.store.results.of_any_job import result_row
from peakbridge_service.store.results.saved_alignments import SavedAlignment, saved_alignment
from peakbridge_service.store.results.selections import Condition, FrameRows, Rows, SqlRows
from peakbridge_service.store.schema import alignments as schema


@dataclass(frozen=True)
class StoredResult:
    """The result of an alignment that has succeeded. Make one with `open_result`."""

    database: Database
    project: str
    job_id: str
    result_id: int
    dataset_ids: list[str]
    params: AlignmentParams
    has_names: bool
    has_reasons: bool
    """Whether it was stored with marks on its lines and reasons in `unmatched`."""
    reasons_by_model: bool
    """Whether those reasons follow the evidence, and not distances alone."""
    fewest_datasets: int
    saved: SavedAlignment | None
    """Where its rows are if a harmonization made it. Otherwise they are in the SQL tables."""

    @property
    def stores_reasons(self) -> bool:
        """Whether `unmatched` can be read. If not, it has to be derived from the pairs."""
        return self.has_reasons and self.saved is None

    def document(self) -> AlignmentDocument:
        with self.database.read() as connection:
            job = jobs.get_job(connection, self.project, ALIGNMENT, self.job_id)
            return describe_alignment(connection, job)

    def tables(self) -> tuple[FeatureTable, ...]:
        if self.saved is not None:
            return tables_as_aligned(self.saved.tables(), self.params)
        tables = load_tables(self.database, self.project, self.dataset_ids)
        return tables_as_aligned(tables, self.params)

    def pairs(self, dataset: int | None = None) -> Rows:
        return self._of_link(schema.pairs, dataset)

    def matches(self, dataset: int | None = None) -> Rows:
        return self.pairs(dataset).where(lambda pair: pair["matched"])

    def anchors(self, dataset: int | None = None) -> Rows:
        return self._of_link(schema.anchors, dataset)

    def unmatched(self, dataset: int | None = None) -> Rows:
        rows = self._all_of(schema.unmatched)
        if dataset is None:
            return rows
        if dataset > (count := len(self.dataset_ids)):
            raise ParameterError(f"Set `dataset` from 1 to {count}.", code="unknown_dataset")
        return rows.where(lambda feature: feature["dataset"] == dataset)

    def shown_lines(self) -> Rows:
        """The lines of `table`: those that `min_datasets` lets through."""
        lines = self._all_of(schema.lines)
        return lines.where(lambda line: line["n_datasets"] >= self.fewest_datasets)

    def consensus(self, lines: pd.DataFrame | None = None) -> Consensus:
        """All lines with their members, or only those of this page or block of lines."""
        if lines is None:
            lines = pd.concat(self._all_of(schema.lines).blocks())
        first, last = (int(lines.index[0]), int(lines.index[-1])) if len(lines) else (0, -1)
        members = self._all_of(schema.members)
        if self.saved is None:
            members = members.where(_between(first, last, POSITIONS_PER_LINE))
        return Consensus.of_stored(
            lines, members.frame(), has_names=self.has_names, has_marks=self.has_reasons
        )

    def shown(self) -> Consensus:
        """All of `shown_lines`, with their members."""
        return self.consensus().held_by(self.fewest_datasets)

    def link(self, dataset: int | None = None) -> LinkSummary:
        """One dataset's model, stats and verdict; with two tables, the only ones."""
        if self.saved is not None:
            return self.saved.links()[self._link_number(dataset)]
        columns = schema.links.c
        query = select(columns.summary).where(
            columns.result_id == self.result_id, columns.number == self._link_number(dataset)
        )
        with self.database.read() as connection:
            summary = connection.scalar(query)
            self.require_existence(connection)
        return LinkSummary.model_validate(summary)

    def line_pairs(self, link: LinkSummary) -> pd.DataFrame | None:
        if not link.has_line_pairs:
            return None
        if self.saved is not None:
            return self.saved.folder.frame(f"line_pairs/{link.dataset}")
        query = select(schema.links.c.line_pairs)
        query = query.filter_by(result_id=self.result_id, dataset=link.dataset)
        with self.database.read() as connection:
            packed = connection.scalars(query).all()
            self.require_existence(connection)
        return unpack_frame(packed)

    def linked_datasets(self) -> Sequence[int]:
        if self.saved is not None:
            return [link.dataset for link in self.saved.links()]
        columns = schema.links.c
        query = select(columns.dataset).where(columns.result_id == self.result_id)
        with self.database.read() as connection:
            return connection.scalars(query.order_by(columns.number)).all()

    def decisions(self) -> tuple[Decision, ...]:
        """The decisions that are part of the result, from the results that it was based on."""
        if self.saved is not None:
            return self.saved.decisions()
        query = select(schema.results.c.decisions).where(schema.results.c.id == self.result_id)
        with self.database.read() as connection:
            if (recorded := connection.scalar(query)) is not None:
                return tuple(map(Decision.model_validate, recorded))
        decided = self._all_of(schema.pairs).where(
            lambda pair: (pair["label"] == ACCEPTED) | (pair["label"] == REJECTED)
        )
        return labelled_decisions(decided.columns([*PAIR_KEY, "label"]))

    def require_existence(self, connection: Connection) -> None:
        query = select(schema.results.c.id).where(schema.results.c.id == self.result_id)
        if connection.scalar(query) is None:
            raise NotFoundError.of(ALIGNMENT, self.job_id)

    def _all_of(self, table: Table) -> Rows:
        if self.saved is not None:
            return FrameRows(table, partial(self.saved.frames, table))
        rows = SqlRows(table, self.database, self.require_existence)
        return rows.where(lambda row: row["result_id"] == self.result_id)

    def _of_link(self, table: Table, dataset: int | None) -> Rows:
        number = None if dataset is None else self._link_number(dataset)
        if self.saved is not None:
            return FrameRows(table, partial(self.saved.frames_of_links, table, number))
        rows = self._all_of(table)
        return rows if number is None else rows.where(_between(number, number, POSITIONS_PER_LINK))

    def _link_number(self, dataset: int | None) -> int:
        return choose_link(list(self.linked_datasets()), dataset)


def _between(first: int, last: int, step: int) -> Condition:
    """Selects the rows of these links or lines, each of which has `step` positions."""
    return lambda row: (row["position"] >= first * step) & (row["position"] < (last + 1) * step)


def open_result(database: Database, project: str, job_id: str) -> StoredResult:
    """Refuses if the project has no such alignment, or it has no result."""
    facts = "has_names", "has_reasons", "reasons_by_model", "fewest_datasets"
    with database.read() as connection:
        row = result_row(
            connection, schema.results, project, ALIGNMENT, job_id, "given_params", "part", *facts
        )
        saved = row["part"] and saved_alignment(database, connection, project, job_id, row["part"])
        dataset_ids = jobs.datasets_of(connection, [job_id])[job_id]
    params, known = parse_params(row["given_params"]), {name: row[name] for name in facts}
    return StoredResult(
        database, project, job_id, row["id"], dataset_ids, params, saved=saved, **known
    )


def load_alignment(
    result: StoredResult,
    linked: Sequence[int] | None = None,
    only_pairs: Sequence[Condition] = (),
) -> Alignment:
    """The library's `Alignment` again; with `linked`, without the links of other datasets.

    Abundances stay in the database until they are used.
    """
    links = (
        link.with_rows(
            result.pairs(link.dataset).where(*only_pairs).frame(),
            result.anchors(link.dataset).frame(),
            result.line_pairs(link),
        )
        for link in map(result.link, result.linked_datasets() if linked is None else linked)
    )
    return _with_links(result, tuple(links))


def load_outline(result: StoredResult) -> Alignment:
    """The `Alignment` without its pairs and anchors, which are most of its size."""
    links = (
        link.with_rows(pd.DataFrame(), pd.DataFrame(), result.line_pairs(link))
        for link in map(result.link, result.linked_datasets())
    )
    return _with_links(result, tuple(links))


def _with_links(result: StoredResult, links: tuple[Link, ...]) -> Alignment:
    document = result.document()
    assert document.quality is not None
    return Alignment(
        tables=result.tables(),
        params=result.params,
        links=links,
        consensus=result.consensus(),
        quality=document.quality,
        stats=document.stats,
        warnings=tuple(document.warnings),
        timings=document.timings,
        decisions=result.decisions(),
    )
