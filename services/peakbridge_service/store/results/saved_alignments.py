"""The alignment of a harmonization, read from that one's members, so that it is stored once."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
from cachetools import LRUCache, cached
from sqlalchemy import Connection, Table, select

from peakbridge import FeatureTable
from peakbridge.internal import Folder, LinkSummary, Record
from peakbridge.review import Decision
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.results.alignments import ALIGNMENT, POSITIONS_PER_LINK
from peakbridge_service.store.results.harmonizations import open_harmonization
from peakbridge_service.store.results.members import StoredMembers
from peakbridge_service.store.results.rows import as_if_stored
from peakbridge_service.store.schema.harmonizations import results
from peakbridge_service.store.schema.jobs import jobs

_CACHED_CELLS = 30_000_000
_CACHED_ALIGNMENTS = 4


class _Description(Record):
    """What is needed here of the member `alignment`."""

    links: list[LinkSummary]
    decisions: tuple[Decision, ...] = ()


@dataclass(frozen=True)
class SavedAlignment:
    """Gives the rows with the columns and the positions that they would have in the SQL tables."""

    project: str
    members: StoredMembers
    part: int
    """Which of the harmonization's polarities it is, from 1."""

    @property
    def folder(self) -> Folder:
        return self.members.folder.within(f"parts/{self.part}/alignment")

    def tables(self) -> tuple[FeatureTable, ...]:
        """The datasets as the study describes them, with the rows of this polarity alone."""
        return _tables(self)

    def links(self) -> list[LinkSummary]:
        return _description(self).links

    def decisions(self) -> tuple[Decision, ...]:
        return _description(self).decisions

    def frames(self, table: Table, _after: int) -> list[pd.DataFrame]:
        """The lines, or their members."""
        return [_frame(self, table, _member_name(table), 0)]

    def frames_of_links(self, table: Table, only: int | None, after: int) -> Iterator[pd.DataFrame]:
        """The pairs or anchors of `only` that link, or of all from the position `after` on."""
        links = self.links()
        first = min((after + 1) // POSITIONS_PER_LINK, len(links) - 1)
        for number in range(first, len(links)) if only is None else [only]:
            name = f"{_member_name(table)}/{links[number].dataset}"
            yield _frame(self, table, name, number * POSITIONS_PER_LINK)


def saved_alignment(
    database: Database, connection: Connection, project: str, job_id: str, part: int
) -> SavedAlignment:
    """Find the members of the harmonization that made this alignment job."""
    query = select(results.c.job_id, results.c.id).join(jobs, jobs.c.made_by == results.c.job_id)
    if (found := connection.execute(query.where(jobs.c.id == job_id)).first()) is None:
        raise NotFoundError.of(ALIGNMENT, job_id)
    return SavedAlignment(project, StoredMembers(database, *found), part)


def _member_name(table: Table) -> str:
    return table.name.removeprefix("alignment_")


@cached(LRUCache(_CACHED_ALIGNMENTS), lock=threading.Lock())
def _description(saved: SavedAlignment) -> _Description:
    return saved.folder.record("alignment", _Description)


@cached(LRUCache(_CACHED_ALIGNMENTS), lock=threading.Lock())
def _tables(saved: SavedAlignment) -> tuple[FeatureTable, ...]:
    stored = open_harmonization(saved.members.database, saved.project, saved.members.job_id)
    return stored.definition().groups[saved.part - 1].tables


@cached(LRUCache(_CACHED_CELLS, getsizeof=lambda frame: 1000 + frame.size), lock=threading.Lock())
def _frame(saved: SavedAlignment, table: Table, name: str, start: int) -> pd.DataFrame:
    return as_if_stored(saved.folder.frame(name), table, start)
