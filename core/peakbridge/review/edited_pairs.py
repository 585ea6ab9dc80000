"""Decisions from a file of `pairs` that someone has edited in a spreadsheet."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.params.decision import (
    ACCEPTED,
    MAX_NOTE_LENGTH,
    PAIR_KEY,
    REJECTED,
    Decision,
)
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.review.reviewer import Reviewer
from peakbridge.errors import TableError
from peakbridge.tables.grids.grid import Grid, Row, cell_at, is_empty
from peakbridge.tables.grids.source import Source, open_source
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.wording import quoted

_EDITABLE = ("decision", "matched", "label")
_KNOWN = (*PAIR_KEY, *_EDITABLE, "note", "score")
_WHOLE_NUMBER = re.compile(r"([0-9]{1,9})(?:[.,]00?)?")
# A spreadsheet saves true and false in the language of its user.
_YES = "accept accepted keep yes y x 1 1.0 true wahr vrai verdadero vero waar verdadeiro sant"
_NO = "reject rejected remove no n 0 0.0 false falsch faux falso onwaar falskt"
_ANSWERS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
_SCORE_ROUNDING = 0.006
"""A spreadsheet may save scores with two decimals."""
_SILENT_LABELS = ("conflict", "identity", "resolved")


def read_decisions(source: Source, alignment: Alignment) -> list[Decision]:
    """What an edited export of this alignment's `pairs` or `matches` says, as CSV, TSV or xlsx.

    A line counts if you gave it a `decision` (`accept`, `keep`, `yes`, `x` or `1`; `reject`,
    `remove`, `no` or `0`). Otherwise it counts if you changed its `matched`, or its `label` to KEEP
    or REMOVE. A column `note` goes with the decision.

    Lines may be sorted or deleted. Keep the row and dataset columns, and keep `label` if others
    review at the same time. A file whose scores are another run's is refused, but runs that differ
    only in `max_fdr` cannot be told apart.
    """
    reviewer = Reviewer.of(alignment)
    return decisions_in(
        read_edits(source, TableLimits()), reviewer, reviewer.pairs, alignment.decisions
    )


def listed_decisions(source: Source) -> list[Decision]:
    """The lines of a file of pairs that have a `decision`, for when no alignment is at hand."""
    edits = read_edits(source, TableLimits())
    answers = _meanings(edits, "decision").dropna()
    if not set(PAIR_KEY) <= set(edits) or "decision" not in edits:
        raise TableError(
            f"A file of decisions needs the columns {', '.join(PAIR_KEY)} and decision.",
            code="not_a_pairs_file",
        )
    lines = edits.loc[answers.index].to_dict("records")
    return [_decision(line, answer) for line, answer in zip(lines, answers, strict=True)]


def read_edits(source: Source, limits: TableLimits) -> pd.DataFrame:
    """The columns that matter, indexed by row from 1. Those of `PAIR_KEY` are numbers."""
    with open_source(source, TableOptions(), limits) as opened:
        places, rows = _find_header(opened.grids)
        cells: dict[str, list[Any]] = {name: [] for name in places}
        for number, row in enumerate(rows, 1):
            limits.check("max_workbook_cells", number * len(places), "cells to read")
            for name, place in places.items():
                cell = cell_at(row, place)
                cells[name].append(_whole(cell, number, name) if name in PAIR_KEY else cell)
    edits = pd.DataFrame(cells).astype({n: "int64" if n in PAIR_KEY else "str" for n in cells})
    return edits.set_axis(edits.index + 1)


def decisions_in(
    edits: pd.DataFrame, reviewer: Reviewer, present: pd.DataFrame, history: Sequence[Decision] = ()
) -> list[Decision]:
    """The lines that say something new. `present` is the reviewer's pairs as they stand now.

    `history` holds every decision that was ever made on them, so that a file which was exported in
    between is not mistaken for an edited one.
    """
    if not {"dataset_x", "dataset_y"} <= set(edits):
        edits = edits.assign(**reviewer.two_datasets())
    at = reviewer.locate(edits)
    if (at < 0).any():
        row = int(at.argmin()) + 1
        raise TableError(
            f"Row {row} names no candidate pair of this alignment. Check that the file was"
            " exported from it, and that its row and dataset numbers are unchanged.",
            code="unknown_pair",
            row=row,
        )
    now, computed = (pairs.iloc[at].set_axis(edits.index) for pairs in (present, reviewer.pairs))
    _check_origin(edits, computed)
    answers = _answers(edits, now, computed, history).dropna()
    if answers.empty:
        raise TableError(
            "The file holds no change. Write accept or reject in a column `decision`, or change"
            " `matched` or `label`. Deleting a line decides nothing.",
            code="no_decisions",
        )
    lines = edits.loc[answers.index].to_dict("records")
    return [_decision(line, answer) for line, answer in zip(lines, answers, strict=True)]


def _check_origin(edits: pd.DataFrame, computed: pd.DataFrame) -> None:
    """In an export of another run on the same tables, every difference would pass for an edit."""
    if "score" not in edits or not {"matched", "label"} & set(edits):
        return
    score = pd.to_numeric(edits["score"].str.replace(",", "."), errors="coerce")
    differs = ((score - computed["score"]).abs() > _SCORE_ROUNDING) & (score <= 1)
    if differs.mean() > 0.02:
        row = int(differs.argmax()) + 1
        raise TableError(
            f"The scores are not this alignment's (row {row} is the first), so the file comes from"
            " another. To bring its decisions over, keep only the row, dataset and `decision`"
            " columns.",
            code="other_alignment",
            row=row,
            column="score",
        )


def _left_by(history: Sequence[Decision], edits: pd.DataFrame, label: pd.Series) -> pd.Series:
    """Which lines have the label that one of these decisions left on the pair or on its rivals."""
    rejected = {frozenset(_ends(vars(one))) for one in history if one.action == "reject"}
    partners: dict[tuple[int, int], set[tuple[int, int]]] = defaultdict(set)
    for x, y in (_ends(vars(one)) for one in history if one.action == "accept"):
        partners[x].add(y)
        partners[y].add(x)

    def is_left(line: Mapping[Any, Any], text: str) -> bool:
        x, y = _ends(line)
        if text == ACCEPTED:
            return y in partners[x]
        return frozenset((x, y)) in rejected or bool(partners[x] - {y} or partners[y] - {x})

    decided = edits[label.isin((ACCEPTED, REJECTED))]
    left = list(map(is_left, decided.to_dict("records"), label[decided.index]))
    return pd.Series(left, decided.index, dtype=bool).reindex(edits.index, fill_value=False)


def _ends(pair: Mapping[Any, Any]) -> Iterator[tuple[int, int]]:
    return ((pair[f"dataset_{side}"], pair[f"row_{side}"]) for side in "xy")


def _answers(
    edits: pd.DataFrame, now: pd.DataFrame, computed: pd.DataFrame, history: Sequence[Decision]
) -> pd.Series:
    """Per line: 1 to accept, 0 to reject, NaN for neither. A second reading never reverses it."""
    said = {name: _meanings(edits, name) for name in _EDITABLE}
    matched = said["matched"].where(said["matched"] != now["matched"])
    if "label" not in edits:
        return said["decision"].fillna(matched)
    label = edits["label"].str.upper()
    as_computed = label == computed["label"]
    # A file that was exported before someone else's decision must not take it back.
    matched = matched.mask(as_computed & (said["matched"] == computed["matched"]))
    # These two labels are what a decision leaves in an export, so `matched` speaks for them.
    of_a_decision = label.isin((ACCEPTED, REJECTED)) & said["matched"].notna()
    undecided = ~now["label"].isin((ACCEPTED, REJECTED)) & said["decision"].isna()
    if (unclear := of_a_decision & undecided & (said["label"] != said["matched"])).any():
        row = int(unclear.argmax()) + 1
        raise TableError(
            f"In row {row}, `label` and `matched` say the opposite. Change `matched` too, or write"
            " KEEP or REMOVE.",
            row=row,
            column="label",
        )
    matched = matched.mask((said["label"] == said["matched"]) & _left_by(history, edits, label))
    relabelled = said["label"].mask(as_computed | of_a_decision | (label == now["label"]))
    return said["decision"].fillna(relabelled).fillna(matched)


def _meanings(edits: pd.DataFrame, column: str) -> pd.Series:
    if column not in edits:
        return pd.Series(np.nan, edits.index)
    words = edits[column].str.casefold()
    meanings = words.map(_ANSWERS).astype(float)
    unknown = meanings.isna() & ~words.isin(["", *(_SILENT_LABELS if column == "label" else ())])
    if unknown.any():
        row = int(unknown.argmax()) + 1
        raise TableError(
            f"Row {row} has {quoted(str(edits.loc[row, column]))} in `{column}`."
            " Write accept or reject, or leave the cell empty.",
            row=row,
            column=column,
        )
    return meanings


def _decision(line: Mapping[Any, Any], answer: float) -> Decision:
    pair = {name: line[name] for name in PAIR_KEY}
    note = line.get("note", "")[:MAX_NOTE_LENGTH]
    return Decision.parse({"action": "accept" if answer else "reject", "note": note, **pair})


def _find_header(grids: list[Grid]) -> tuple[dict[str, int], Iterator[Row]]:
    """The place of each known column, and the rows below, in the first sheet that has pairs."""
    for grid in grids:
        rows = (row for row in grid.rows() if not is_empty(row))
        for _, row in zip(range(10), rows, strict=False):
            header = [cell.strip().lower() for cell in row]
            if {"row_x", "row_y"} <= set(header):
                return _places(header), rows
    raise TableError(
        "The file has no columns `row_x` and `row_y`. Edit an export of `pairs` or `matches` as"
        " CSV, TSV or xlsx; the grouped metabCombiner layout does not name features by row.",
        code="not_a_pairs_file",
    )


def _places(header: list[str]) -> dict[str, int]:
    for name in _KNOWN:
        if header.count(name) > 1:
            raise TableError(f"Two columns are called `{name}`; keep one.", column=name)
    return {name: header.index(name) for name in _KNOWN if name in header}


def _whole(cell: str, row: int, column: str) -> int:
    if (found := _WHOLE_NUMBER.fullmatch(cell)) is None:
        raise TableError(
            f"Row {row} has {quoted(cell)} in `{column}`, which must stay a plain whole number.",
            row=row,
            column=column,
        )
    return int(found[1])
