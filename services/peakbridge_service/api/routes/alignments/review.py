"""Review: the close calls of an alignment, and people's decisions on its pairs."""

import shutil
import tempfile
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from anyio import to_thread
from fastapi import APIRouter, File, Form, Query, UploadFile
from fastapi import Path as InPath
from pydantic import Field
from pydantic_core import from_json
from sqlalchemy import RowMapping

from peakbridge.export import export_blocks
from peakbridge.internal import (
    Action,
    Note,
    Parameters,
    Record,
    decisions_in,
    read_edits,
    with_settled,
)
from peakbridge.review import Decision
from peakbridge_service.api.inputs.caller import Caller, Writer
from peakbridge_service.api.replies.paging import Page, RowQuery
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.replies.row_models import Pair
from peakbridge_service.api.routes.alignments.queries import LinkQuery
from peakbridge_service.api.routes.alignments.results import NO_RESULT, TheResult
from peakbridge_service.api.state.service import TheService
from peakbridge_service.store.results.reading import StoredResult
from peakbridge_service.store.review import decisions as log
from peakbridge_service.store.review.reviewed import review_of
from peakbridge_service.store.review.state import conflicts_of, review_state, reviewer_of
from peakbridge_service.worker.children.forking import call_in_child

router = APIRouter(prefix="/v1/alignments/{alignment_id}", tags=["review"], responses=NO_RESULT)

_EXAMPLE = {"action": "accept", "row_x": 12, "row_y": 40, "note": "The standard elutes here."}
_ID_RANGE: dict[str, Any] = {"ge": 1, "le": log.MAX_DECISIONS}


class ConflictQuery(RowQuery, LinkQuery):
    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    """Conflicts per page."""
    settled: bool | None = None
    """Keep only the settled ones, or only the open ones."""


class Conflict(Record):
    """Pairs that compete for a feature."""

    conflict: int
    """Its number, from 1 for the closest call. Decisions do not change it."""
    dataset: int
    """The dataset whose link it is in."""
    margin: float
    """The best alternative's lead over its strongest rival, in probability or (`classic`) score."""
    settled: bool
    """Whether every alternative is ACCEPTED or REJECTED."""
    alternatives: list[Pair]  # type: ignore[valid-type]
    """Best first."""


class ConflictPage(Page[Conflict]):
    total: int = Field(description="How many conflicts there are, with the filter `dataset` alone.")
    open: int = Field(description="How many of those are not settled.")


class DecisionRequest(Parameters):
    decisions: Annotated[list[Decision], Field(min_length=1, examples=[[_EXAMPLE]])]


class UndoQuery(Parameters):
    from_id: Annotated[int, Field(**_ID_RANGE)]
    """The first decision to undo; 1 undoes them all."""
    to_id: Annotated[int, Field(**_ID_RANGE)] = log.MAX_DECISIONS
    """The last decision to undo."""


class DecisionDocument(Record):
    """A decision in the log."""

    id: int
    action: Action
    dataset_x: int
    row_x: int
    dataset_y: int
    row_y: int
    note: str
    key: str | None
    """The public name of the API key that made it."""
    created_at: datetime
    """The decisions of one request or file have the same."""
    state: Literal["holds", "overruled", "undone"]
    """`overruled` by a later decision, for as long as that one stands."""
    undone_by: str | None
    undone_at: datetime | None


@router.get("/conflicts")
def list_conflicts(result: TheResult, query: Annotated[ConflictQuery, Query()]) -> ConflictPage:
    """The close calls with their alternatives, closest first."""
    found = conflicts_of(result)
    if query.dataset is not None:
        found = found[found["dataset"] == result.link(query.dataset).dataset]
    review = review_of(result)
    found = with_settled(found if review is None else review.applied_to(found))
    settled = found.groupby("conflict")["settled"].first()
    wanted = settled if query.settled is None else settled[settled == query.settled]
    numbers = wanted.index[wanted.index > query.after]
    return ConflictPage(
        items=_conflicts(found[found["conflict"].isin(numbers[: query.limit])]),
        next=str(numbers[query.limit - 1]) if len(numbers) > query.limit else None,
        total=len(settled),
        open=int((~settled).sum()),
    )


@router.get("/decisions")
def list_decisions(
    result: TheResult, query: Annotated[RowQuery, Query()]
) -> Page[DecisionDocument]:
    """Every decision, undone ones too, oldest first."""
    rows = log.read_log(result, min(query.after, log.MAX_DECISIONS), query.limit + 1)
    cursor = str(rows[query.limit - 1]["id"]) if len(rows) > query.limit else None
    return Page(items=_documents(result, rows[: query.limit]), next=cursor)


@router.post("/decisions")
def make_decisions(
    caller: Writer, result: TheResult, request: DecisionRequest
) -> Page[DecisionDocument]:
    """Accept or reject pairs, all or none. Accepting a pair unmatches its rivals.

    The answer lists what was added: a decision that already holds is not stored again.

    Decisions are replayed in the order in which they were stored. Where two are at odds the later
    wins, and the earlier is `overruled` until the later is undone. An alignment holds at most
    200,000. When datasets are added to it, the decisions become part of the new result, and the log
    stays here.
    """
    return _record(caller, result, request.decisions)


@router.post("/decisions/file")
async def post_edited_pairs(
    service: TheService,
    caller: Writer,
    result: TheResult,
    file: Annotated[UploadFile, File(description="An export of `pairs` or `matches`, edited.")],
    note: Annotated[Note, Form(description="For the lines that have no `note`.")] = "",
) -> Page[DecisionDocument]:
    """Decide as a file says: by its column `decision`, or by a changed `matched` or `label`."""

    def decide() -> Page[DecisionDocument]:
        with tempfile.TemporaryDirectory(prefix="peakbridge-") as folder:
            with (path := Path(folder, "pairs")).open("wb") as copy:
                shutil.copyfileobj(file.file, copy)
            edits = call_in_child(read_edits, path, service.settings.limits)
        reviewer, review = reviewer_of(result), review_of(result)
        present = reviewer.pairs if review is None else review.applied_to(reviewer.pairs)
        history = [
            Decision.model_construct(**row) for row in log.read_log(result, 0, log.MAX_DECISIONS)
        ]
        made = decisions_in(edits, reviewer, present, history)
        return _record(
            caller, result, (d.model_copy(update={"note": d.note or note}) for d in made)
        )

    return await to_thread.run_sync(decide, limiter=service.upload_slots)


@router.delete(
    "/decisions/{decision_id}",
    status_code=204,
    responses=problems({404: "There is no such alignment or decision."}),
)
def undo_decision(
    caller: Writer, result: TheResult, decision_id: Annotated[int, InPath(**_ID_RANGE)]
) -> None:
    """The result is then as if the decision had not been made. Undoing twice does no harm."""
    log.require_decision(result, decision_id)
    log.undo_decisions(result, range(decision_id, decision_id + 1), caller.key)


@router.delete("/decisions", status_code=204)
def undo_decisions(caller: Writer, result: TheResult, query: Annotated[UndoQuery, Query()]) -> None:
    """Undo a decision and all later ones up to `to_id`, such as those of a file."""
    log.undo_decisions(result, range(query.from_id, query.to_id + 1), caller.key)


def _record(
    caller: Caller, result: StoredResult, decisions: Iterable[Decision]
) -> Page[DecisionDocument]:
    reviewer, current = reviewer_of(result), review_state(result)
    checked = list(dict.fromkeys(reviewer.checked(decisions)))
    reviewer.check_agreement(checked)
    holding = current.holding() if current else set()
    ids = log.record_decisions(result, [one for one in checked if one not in holding], caller.key)
    return Page(items=_documents(result, log.read_log(result, ids.start - 1, len(ids))), next=None)


def _documents(result: StoredResult, rows: Sequence[RowMapping]) -> list[DecisionDocument]:
    current = review_state(result)
    overruled = current.overruled() if current else set()

    def state(row: RowMapping) -> str:
        if row["undone_at"] is not None:
            return "undone"
        return "overruled" if row["id"] in overruled else "holds"

    return [DecisionDocument.model_validate({**row, "state": state(row)}) for row in rows]


def _conflicts(alternatives: pd.DataFrame) -> list[Conflict]:
    by_number: dict[int, dict[str, Any]] = {}
    for row in from_json(b"".join(export_blocks([alternatives], "json"))):
        conflict = by_number.setdefault(row["conflict"], {**row, "alternatives": []})
        conflict["alternatives"].append({name: row[name] for name in Pair.model_fields})
    return list(map(Conflict.model_validate, by_number.values()))
