"""Reading a finished alignment: a page, a stream of blocks, or all of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Table, func, select

from peakbridge import Alignment, FeatureTable, ParameterError
from peakbridge.internal import (
    AlignmentParams,
    Consensus,
    LinkSummary,
    choose_link,
    parse_params,
    tables_as_aligned,
)
from peakbridge_service.documents import AlignmentDocument
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.results.alignments import (
    ALIGNMENT,
    POSITIONS_PER_LINE,
    POSITIONS_PER_LINK,
    describe_alignment,
)
from peakbridge_service.store.results.of_any_job import result_row
from peakbridge_service.store.results.rows import read_rows
from peakbridge_service.store.schema import alignments as schema

_CELLS_PER_BLOCK = 150_000


@dataclass(frozen=True)
class Rows:
    """A selection from one table of a result. Its frames are indexed by position."""

    result: "StoredResult"
    table: Table
    conditions: tuple[ColumnElement[bool], ...]

    def where(self, *conditions: ColumnElement[bool]) -> Self:
        return replace(self, conditions=(*self.conditions, *conditions))

    def between(self, start: int, stop: int) -> Self:
        return self.where(self.table.c.position >= start, self.table.c.position < stop)

    def page(self, after: int, limit: int) -> pd.DataFrame:
        """The first rows past the position `after`."""
        conditions = (*self.conditions, self.table.c.position > after)
        with self.result.database.scan() as connection:
            frame = read_rows(connection, self.table, conditions, limit)
            if len(frame) < limit:
                # Rows that were deleted meanwhile must not pass for the end of the table.
                self.result.require_existence(connection)
        return frame

    def blocks(self) -> Iterator[pd.DataFrame]:
        """All rows, in at least one block. No connection is held between blocks."""
        height = _CELLS_PER_BLOCK // len(self.table.c)
        yield (block := self.page(-1, height))
        while len(block) == height:
            yield (block := self.page(int(block.index[-1]), height))

    def frame(self) -> pd.DataFrame:
        """All rows, indexed from 0."""
        return pd.concat(self.blocks(), ignore_index=True)

    def as_lists(self, names: Iterable[str]) -> dict[str, list[Any]]:
        """Some columns of all rows, as stored. It is much quicker than `frame`."""
        columns = [self.table.c[name] for name in names]
        query = select(*columns).where(*self.conditions).order_by(self.table.c.position)
        with self.result.database.scan() as connection:
            rows = connection.execute(query).all()
            self.result.require_existence(connection)
        return {column.name: [row[at] for row in rows] for at, column in enumerate(columns)}

    def count(self) -> int:
        with self.result.database.read() as connection:
            return connection.execute(select(func.count()).where(*self.conditions)).scalar_one()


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
    fewest_datasets: int

    def document(self) -> AlignmentDocument:
        with self.database.read() as connection:
            job = jobs.get_job(connection, self.project, ALIGNMENT, self.job_id)
            return describe_alignment(connection, job)

    def tables(self) -> tuple[FeatureTable, ...]:
        tables = load_tables(self.database, self.project, self.dataset_ids)
        return tables_as_aligned(tables, self.params)

    def pairs(self, dataset: int | None = None) -> Rows:
        return self._of_link(schema.pairs, dataset)

    def matches(self, dataset: int | None = None) -> Rows:
        return self.pairs(dataset).where(schema.pairs.c.matched)

    def anchors(self, dataset: int | None = None) -> Rows:
        return self._of_link(schema.anchors, dataset)

    def unmatched(self, dataset: int | None = None) -> Rows:
        rows = self._all_of(schema.unmatched)
        if dataset is None:
            return rows
        if dataset > (count := len(self.dataset_ids)):
            raise ParameterError(f"Set `dataset` from 1 to {count}.", code="unknown_dataset")
        return rows.where(schema.unmatched.c.dataset == dataset)

    def shown_lines(self) -> Rows:
        """The lines of `table`: those that `min_datasets` lets through."""
        return self._all_of(schema.lines).where(schema.lines.c.n_datasets >= self.fewest_datasets)

    def consensus(self, lines: pd.DataFrame | None = None) -> Consensus:
        """All lines with their members, or only those of this page or block of lines."""
        if lines is None:
            lines = pd.concat(self._all_of(schema.lines).blocks())
        first, last = (int(lines.index[0]), int(lines.index[-1])) if len(lines) else (0, -1)
        span = (first * POSITIONS_PER_LINE, (last + 1) * POSITIONS_PER_LINE)
        members = self._all_of(schema.members).between(*span).frame()
        return Consensus.of_stored(
            lines, members, has_names=self.has_names, has_marks=self.has_reasons
        )

    def shown(self) -> Consensus:
        """All of `shown_lines`, with their members."""
        return self.consensus().held_by(self.fewest_datasets)

    def link(self, dataset: int | None = None) -> LinkSummary:
        """One dataset's model, stats and verdict; with two tables, the only ones."""
        columns = schema.links.c
        query = select(columns.summary).where(
            columns.result_id == self.result_id, columns.number == self._link_number(dataset)
        )
        with self.database.read() as connection:
            summary = connection.scalar(query)
            self.require_existence(connection)
        return LinkSummary.model_validate(summary)

    def linked_datasets(self) -> Sequence[int]:
        columns = schema.links.c
        query = select(columns.dataset).where(columns.result_id == self.result_id)
        with self.database.read() as connection:
            return connection.scalars(query.order_by(columns.number)).all()

    def require_existence(self, connection: Connection) -> None:
        query = select(schema.results.c.id).where(schema.results.c.id == self.result_id)
        if connection.scalar(query) is None:
            raise NotFoundError.of(ALIGNMENT, self.job_id)

    def _all_of(self, table: Table) -> Rows:
        return Rows(self, table, (table.c.result_id == self.result_id,))

    def _of_link(self, table: Table, dataset: int | None) -> Rows:
        if dataset is None:
            return self._all_of(table)
        start = self._link_number(dataset) * POSITIONS_PER_LINK
        return self._all_of(table).between(start, start + POSITIONS_PER_LINK)

    def _link_number(self, dataset: int | None) -> int:
        return choose_link(list(self.linked_datasets()), dataset)


def open_result(database: Database, project: str, job_id: str) -> StoredResult:
    """Refuses if the project has no such alignment, or it has no result."""
    facts = "has_names", "has_reasons", "fewest_datasets"
    with database.read() as connection:
        row = result_row(
            connection, schema.results, project, ALIGNMENT, job_id, "given_params", *facts
        )
        dataset_ids = jobs.datasets_of(connection, [job_id])[job_id]
    params, known = parse_params(row["given_params"]), {name: row[name] for name in facts}
    return StoredResult(database, project, job_id, row["id"], dataset_ids, params, **known)


def load_alignment(
    result: StoredResult,
    linked: Sequence[int] | None = None,
    only_pairs: Sequence[ColumnElement[bool]] = (),
) -> Alignment:
    """The library's `Alignment` again; with `linked`, without the links of other datasets.

    Abundances stay in the database until they are used.
    """
    document = result.document()
    assert document.quality is not None
    links = tuple(
        result.link(n).with_rows(
            result.pairs(n).where(*only_pairs).frame(), result.anchors(n).frame()
        )
        for n in (result.linked_datasets() if linked is None else linked)
    )
    return Alignment(
        tables=result.tables(),
        params=result.params,
        links=links,
        consensus=result.consensus(),
        quality=document.quality,
        stats=document.stats,
        warnings=tuple(document.warnings),
        timings=document.timings,
    )
