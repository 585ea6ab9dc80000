"""Pages. A cursor names the last item seen, so a page costs the same at any depth."""

from collections.abc import Callable, Sequence
from typing import Annotated, Generic, TypeVar

import pandas as pd
from fastapi import Response
from pydantic import ConfigDict, Field
from pydantic_core import to_json
from sqlalchemy import RowMapping

from peakbridge.export import export_blocks
from peakbridge.internal import Parameters, Record
from peakbridge_service.api.inputs.fields import Id, MetadataEntry, Position

Item = TypeVar("Item")


class Page(Record, Generic[Item]):
    # For each `Page[...]`, pydantic would search every loaded module for a source that it lacks.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[Item]
    next: str | None = Field(description="Give it as `cursor` for the next page; null on the last.")


class PageQuery(Parameters):
    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    """Items per page."""
    cursor: Id | None = None
    """The `next` of the page before."""


class ListQuery(PageQuery):
    metadata: Annotated[list[MetadataEntry], Field(max_length=20)] = Field([])
    """KEY:VALUE. Keeps the items whose metadata has all such entries."""


def list_page(
    rows: Sequence[RowMapping], limit: int, item: Callable[[RowMapping], Item]
) -> Page[Item]:
    """A page from up to `limit + 1` rows; the one over tells that there are more."""
    more = len(rows) > limit
    return Page(items=list(map(item, rows[:limit])), next=rows[limit - 1]["id"] if more else None)


class RowQuery(Parameters):
    limit: Annotated[int, Field(ge=1, le=10_000)] = 100
    """Rows per page, at most."""
    cursor: Position | None = None
    """The `next` of the page before."""

    @property
    def after(self) -> int:
        return -1 if self.cursor is None else int(self.cursor)


def cut_page(frame: pd.DataFrame, limit: int) -> tuple[pd.DataFrame, str | None]:
    """The page and its `next`, from up to `limit + 1` rows that are indexed by position."""
    return frame.iloc[:limit], str(frame.index[limit - 1]) if len(frame) > limit else None


def rows_response(frame: pd.DataFrame, cursor: str | None) -> Response:
    """A `Page` of the frame's rows, written without a model per row."""
    items = b"".join(export_blocks([frame], "json")).rstrip()
    body = b'{"items":%s,"next":%s}' % (items, to_json(cursor))
    return Response(body, media_type="application/json")
