"""A line and an id for every row of every table, whether or not it could be aligned."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.frames import LINE_COLUMNS, MEMBER_COLUMNS
from peakbridge.alignment.results.merged import MARK_COLUMNS, SET_ASIDE, Consensus
from peakbridge.harmonization.datasets import Group
from peakbridge.tables.table import FeatureTable


def all_lines(group: Group, alignment: Alignment | None) -> Consensus:
    """The lines have a `reason` for staying out of the table, which is empty for the others.

    Without an alignment, a line's id is its row.
    """
    if alignment is None:
        rows = pd.concat(_rows_left_out(group.tables, None, ""), ignore_index=True)
        return _line_each(rows.assign(feature_id=rows["row"]))
    consensus = alignment.consensus
    shown = consensus.lines["feature_id"].isin(alignment.shown().lines["feature_id"])
    marks = consensus.lines.reindex(columns=list(MARK_COLUMNS))  # Release 0.1.0 stored none.
    excluded = marks["excluded"].astype("str").fillna("")
    lines = consensus.lines[list(LINE_COLUMNS)].assign(
        reason=excluded.where((excluded != "") | shown, "min_datasets"),
        part_of=marks["part_of"].astype("Int64"),
    )
    rows = pd.concat(
        _rows_left_out(alignment.tables, consensus.members, SET_ASIDE), ignore_index=True
    )
    last = np.max(lines["feature_id"].to_numpy(), initial=0)
    rest = _line_each(rows.assign(feature_id=last + 1 + np.arange(len(rows))))
    return Consensus(
        pd.concat([lines, rest.lines], ignore_index=True),
        pd.concat([consensus.members[list(MEMBER_COLUMNS)], rest.members], ignore_index=True),
    )


def _rows_left_out(
    tables: tuple[FeatureTable, ...], members: pd.DataFrame | None, reason: str
) -> Iterator[pd.DataFrame]:
    for dataset, table in enumerate(tables, 1):
        features = table.features
        rows = pd.DataFrame({"row": features.row, "mz": features.mz, "rt": features.rt})
        rows = pd.concat([rows.assign(reason=reason), table.removed[["row", "mz", "rt", "reason"]]])
        if members is not None:
            rows = rows[~rows["row"].isin(members.loc[members["dataset"] == dataset, "row"])]
        yield rows.assign(dataset=dataset)


def _line_each(rows: pd.DataFrame) -> Consensus:
    lines = rows.assign(n_datasets=1, confidence=np.nan, part_of=None).astype({"part_of": "Int64"})
    lines = lines[[*LINE_COLUMNS, "reason", "part_of"]]
    return Consensus(lines, rows[list(MEMBER_COLUMNS)])


def lasting_ids(
    consensus: Consensus, group: Group, earlier: pd.DataFrame | None, last_id: int
) -> "pd.Series[int]":
    """The result's `feature_id`, by that of the line.

    A line that holds a row of an `earlier` feature takes its id. The others follow `last_id`.
    """
    own = np.sort(consensus.lines["feature_id"].to_numpy())
    if not last_id:
        return pd.Series(own, index=own)
    ids = pd.Series(0, index=own)
    if earlier is not None:
        known = consensus.members.merge(_members_of(earlier, group), on=["dataset", "row"])
        taken = known.groupby("feature_id")["earlier_id"].min().drop_duplicates()
        ids.loc[taken.index] = taken
    ids[ids == 0] = last_id + 1 + np.arange((ids == 0).sum())
    return ids


def _members_of(features: pd.DataFrame, group: Group) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {"earlier_id": features["feature_id"], "dataset": number, "row": features[name]}
        )
        .dropna()
        .astype(np.int64)
        for number, dataset in enumerate(group.datasets, 1)
        if (name := f"row_{dataset}") in features
    )


def renumbered(consensus: Consensus, ids: "pd.Series[int]") -> Consensus:
    lines, members = (
        frame.assign(feature_id=ids.loc[frame["feature_id"]].to_numpy())
        for frame in (consensus.lines, consensus.members)
    )
    if "part_of" in lines:
        lines["part_of"] = lines["part_of"].map(ids).astype("Int64")
    return Consensus(lines, members.sort_values(["feature_id", "dataset"], ignore_index=True))


def with_ids(alignment: Alignment | None, ids: "pd.Series[int]") -> Alignment | None:
    if alignment is None or (ids.index == ids).all():
        return alignment
    return replace(alignment, consensus=renumbered(alignment.consensus, ids))
