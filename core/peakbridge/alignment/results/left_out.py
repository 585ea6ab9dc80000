"""Lines for the rows that took no part in matching: filtered, or of a dataset that is set aside.

A filtered row's m/z and RT are moved to the consensus scales, as those of its dataset's nearest
features are. Those of a dataset that is set aside stay as measured. Such lines are in the exports,
but not in analyses.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from peakbridge.alignment.results.frames import LINE_COLUMNS, MEMBER_COLUMNS
from peakbridge.alignment.results.merged import SET_ASIDE, Consensus
from peakbridge.alignment.results.split_peaks import with_split_peaks
from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.text_columns import text_column
from peakbridge.tables.abundance import summarise
from peakbridge.tables.filtered_rows import filtered_rows
from peakbridge.tables.table import FeatureTable

_NEIGHBOURS = 15
_Columns = dict[str, Any]


def with_every_row(
    tables: Sequence[FeatureTable], aligned: Consensus, earlier: Consensus | None = None
) -> Consensus:
    """The method's lines, and one for each row that is in none of them; all with `MARK_COLUMNS`.

    If the lines continue `earlier` ones, a row that was left out there keeps its id.
    """
    if earlier is not None:
        aligned = _past_left_out_ids(aligned, earlier)
    found = [_left_out(table, aligned, number) for number, table in enumerate(tables, 1)]
    columns = {name: np.concatenate([each[name] for each in found]) for name in found[0]}
    order = np.lexsort([columns[name] for name in ("row", "dataset", "rt", "mz")])
    columns = {name: column[order] for name, column in columns.items()}
    columns |= {
        "feature_id": _ids(columns["dataset"] << 32 | columns["row"], aligned, earlier),
        "n_datasets": np.ones(len(order), dtype=np.int64),
        "confidence": np.full(len(order), np.nan),
    }
    return _with_lines(tables, aligned, columns, columns)


def joined(tables: Sequence[FeatureTable], aligned: Consensus, left_out: Consensus) -> Consensus:
    """Both kinds of line in one consensus, with `MARK_COLUMNS`."""
    lines, members = (
        {name: frame[name].to_numpy() for name in frame.columns}
        for frame in (left_out.lines, left_out.members)
    )
    return _with_lines(tables, aligned, lines, members)


def _with_lines(
    tables: Sequence[FeatureTable], aligned: Consensus, more_lines: _Columns, more_members: _Columns
) -> Consensus:
    lines = {name: aligned.lines[name].to_numpy() for name in LINE_COLUMNS}
    lines["excluded"] = np.full(len(aligned.lines), "", dtype=object)
    members = aligned.members
    if len(more_lines["feature_id"]):
        lines = {name: np.concatenate([own, more_lines[name]]) for name, own in lines.items()}
        order = np.lexsort((lines["rt"], lines["mz"]))
        lines = {name: column[order] for name, column in lines.items()}
        both = {
            name: np.concatenate([members[name], more_members[name]]) for name in MEMBER_COLUMNS
        }
        order = np.argsort(both["feature_id"] << 16 | both["dataset"])
        members = pd.DataFrame({name: column[order] for name, column in both.items()}, copy=False)
    lines["excluded"] = text_column(lines["excluded"])
    return with_split_peaks(tables, Consensus(pd.DataFrame(lines, copy=False), members))


def _past_left_out_ids(aligned: Consensus, earlier: Consensus) -> Consensus:
    """A method numbers new lines on from its own earlier ones, where left-out rows have ids."""
    last = _last_id(earlier.aligned())
    step = _last_id(earlier) - last
    lines, members = (
        frame.assign(feature_id=frame["feature_id"] + step * (frame["feature_id"] > last))
        for frame in (aligned.lines, aligned.members)
    )
    return Consensus(lines, members)


def _ids(keys: Ints, aligned: Consensus, earlier: Consensus | None) -> Ints:
    ids, last = np.zeros(len(keys), dtype=np.int64), _last_id(aligned)
    if earlier is not None:
        before = earlier.left_out()
        found = before.locate_keys(keys)
        ids[found >= 0] = before.members["feature_id"].to_numpy()[found[found >= 0]]
        last = max(last, _last_id(earlier))
    ids[ids == 0] = last + 1 + np.arange((ids == 0).sum())
    return ids


def _last_id(consensus: Consensus) -> int:
    return int(consensus.lines["feature_id"].to_numpy().max(initial=0))


def _left_out(table: FeatureTable, aligned: Consensus, number: int) -> _Columns:
    """`dataset`, `row`, `mz`, `rt` and `excluded` of the dataset's rows that are in no line."""
    features, filtered = table.features, filtered_rows(table)
    row, mz, rt, excluded = (filtered[name].to_numpy() for name in ("row", "mz", "rt", "reason"))
    own = np.flatnonzero(aligned.members["dataset"].to_numpy() == number)
    if not len(own):
        # No model that can be trusted leads to the reference, so m/z and RT stay as measured.
        row, mz, rt = np.r_[features.row, row], np.r_[features.mz, mz], np.r_[features.rt, rt]
        excluded = np.concatenate([np.full(len(features), SET_ASIDE, dtype=object), excluded])
    elif len(row):
        ids, kept = (aligned.members[name].to_numpy()[own] for name in ("feature_id", "row"))
        line = pd.Index(aligned.lines["feature_id"]).get_indexer(pd.Index(ids))
        kept = table.positions(kept)
        mz = shifted(mz, features.mz[kept], aligned.lines["mz"].to_numpy()[line]).round(6)
        rt = shifted(rt, features.rt[kept], aligned.lines["rt"].to_numpy()[line]).round(5)
    return {
        "dataset": np.full(len(row), number),
        "row": row,
        "mz": mz,
        "rt": rt,
        "excluded": excluded,
    }


def shifted(values: Floats, own: Floats, of_lines: Floats) -> Floats:
    """Values on the consensus scale: shifted as the dataset's nearest features are."""
    order = np.lexsort((of_lines, own))
    own, shift = own[order], (of_lines - own)[order]
    after = np.searchsorted(own, values, side="right")
    needed = np.unique(np.clip([after - 1, after], 0, len(own) - 1))
    padded = np.pad(shift, _NEIGHBOURS // 2, constant_values=np.nan)
    around = summarise(
        sliding_window_view(padded, _NEIGHBOURS)[needed], "median", zero_is_missing=False
    )
    moved: Floats = values + np.interp(values, own[needed], around.central)
    return np.maximum(moved, 0)
