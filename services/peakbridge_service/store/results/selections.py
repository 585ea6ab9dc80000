"""Selections of an alignment's rows, which read alike from SQL tables and from data frames."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd
from sqlalchemy import BigInteger, ColumnElement, Connection, Table, bindparam, case, func, select

from peakbridge.internal import ACCEPTED, REJECTED, Review
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.results.rows import read_rows

Condition = Callable[[Any], Any]
"""Selects rows, given their columns by name: `lambda pair: pair["score"] >= 0.5`. It may use only
comparisons, `&` and `|`, which mean the same to SQLAlchemy and to pandas."""

_CELLS_PER_BLOCK = 150_000
_ROWS_PER_FETCH = 20_000


@dataclass(frozen=True)
class Rows(ABC):
    """A selection from one table of a result. Its frames are indexed by position."""

    table: Table
    conditions: tuple[Condition, ...] = field(default=(), kw_only=True)
    review: Review | None = field(default=None, kw_only=True)
    """With it, conditions and frames see the pairs' `matched` and `label` as reviewed."""

    def where(self, *conditions: Condition) -> Self:
        return replace(self, conditions=(*self.conditions, *conditions))

    @abstractmethod
    def page(self, after: int, limit: int) -> pd.DataFrame:
        """The first rows past the position `after`."""

    @abstractmethod
    def columns(self, names: Sequence[str]) -> pd.DataFrame:
        """Some columns of all rows, which takes a fraction of the time of `frame`."""

    @abstractmethod
    def count(self) -> int:
        """The number of rows."""

    @abstractmethod
    def blocks(self) -> Iterator[pd.DataFrame]:
        """All rows, in at least one block. No connection is held between blocks."""

    def frame(self) -> pd.DataFrame:
        """All rows, indexed from 0."""
        return pd.concat(self.blocks(), ignore_index=True)

    @property
    def _block_height(self) -> int:
        return _CELLS_PER_BLOCK // len(self.table.c)

    def _reviewed(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame if self.review is None else self.review.applied_to(frame)


@dataclass(frozen=True)
class SqlRows(Rows):
    """Rows of an SQL table, which the database selects."""

    database: Database
    require_existence: Callable[[Connection], None]
    """Raises if the result was deleted, whose missing rows must not pass for the table's end."""

    def page(self, after: int, limit: int) -> pd.DataFrame:
        clauses = (*self._clauses(), self.table.c.position > after)
        with self.database.scan() as connection:
            frame = read_rows(connection, self.table, clauses, limit)
            if len(frame) < limit:
                self.require_existence(connection)
        return self._reviewed(frame)

    def blocks(self) -> Iterator[pd.DataFrame]:
        yield (block := self.page(-1, self._block_height))
        while len(block) == self._block_height:
            yield (block := self.page(int(block.index[-1]), self._block_height))

    def columns(self, names: Sequence[str]) -> pd.DataFrame:
        names, columns = ["position", *names], self._columns()
        query = select(*(columns[name] for name in names)).where(*self._clauses())
        with self.database.scan() as connection:
            rows = connection.execute(query.execution_options(yield_per=_ROWS_PER_FETCH))
            blocks = [pd.DataFrame(list(map(tuple, p)), columns=names) for p in rows.partitions()]
            self.require_existence(connection)
        frame = pd.concat(blocks) if blocks else pd.DataFrame(columns=names)
        types = {name: self.table.c[name].type.python_type for name in names}
        return frame.astype(types).set_index("position").sort_index()

    def count(self) -> int:
        with self.database.read() as connection:
            return connection.execute(select(func.count()).where(*self._clauses())).scalar_one()

    def _clauses(self) -> list[ColumnElement[bool]]:
        columns = self._columns()
        return [condition(columns) for condition in self.conditions]

    def _columns(self) -> Mapping[str, Any]:
        stored: dict[str, Any] = dict(self.table.c.items())
        if self.review is None:
            return stored
        matched = self.review.changes["matched"]
        accepted, rejected = (self._at(matched.index[matched == state]) for state in (True, False))
        return stored | {
            "matched": (accepted | (stored["matched"] & ~rejected)).self_group(),
            "label": case((accepted, ACCEPTED), (rejected, REJECTED), else_=stored["label"]),
        }

    def _at(self, positions: pd.Index) -> ColumnElement[bool]:
        # As literals, since there can be more of them than a statement takes parameters.
        values = bindparam(None, positions.tolist(), BigInteger, literal_execute=True)
        return self.table.c.position.in_(values)


@dataclass(frozen=True)
class FrameRows(Rows):
    """Rows of data frames, which are loaded one at a time."""

    frames: Callable[[int], Iterable[pd.DataFrame]]
    """Gives at least one frame, in order. It may leave out those that end before a position."""

    @classmethod
    def of(cls, table: Table, frame: pd.DataFrame) -> Self:
        return cls(table, lambda _: [frame])

    def page(self, after: int, limit: int) -> pd.DataFrame:
        found = []
        for frame in self._selected(after):
            found.append(frame.iloc[:limit])
            if not (limit := limit - len(found[-1])):
                break
        return pd.concat(found)

    def blocks(self) -> Iterator[pd.DataFrame]:
        is_empty, height = True, self._block_height
        for frame in self._selected():
            is_empty &= frame.empty
            yield from (frame.iloc[at : at + height] for at in range(0, len(frame), height))
        if is_empty:
            yield frame

    def columns(self, names: Sequence[str]) -> pd.DataFrame:
        return pd.concat(frame[list(names)] for frame in self._selected())

    def count(self) -> int:
        return sum(map(len, self._selected()))

    def _selected(self, after: int = -1) -> Iterator[pd.DataFrame]:
        for whole in self.frames(after):
            frame = self._reviewed(whole.loc[after + 1 :])
            for condition in self.conditions:
                frame = frame[condition(frame)]
            yield frame
