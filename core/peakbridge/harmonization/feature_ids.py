"""A line and an id for every row of every table, whether or not it could be aligned."""

from collections.abc import Iterator, Mapping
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
    """A frame for the first table, and one for each other that has rows outside the `members`."""
    counts = {} if members is None else members["dataset"].value_counts().to_dict()
    for dataset, table in enumerate(tables, 1):
        features = table.features
        if dataset > 1 and counts.get(dataset) == len(features) + len(table.removed):
            continue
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
    consensus: Consensus, earlier: pd.DataFrame, last_id: int, *, trusts_own: bool
) -> "pd.Series[int]":
    """The study's `feature_id` for each line, by the id that the line has in the consensus.

    `earlier` has the `dataset`, `row`, `earlier_id` and `kept` of the rows that had an id before.
    An id goes to the line that holds most of its rows, and to no other. Of two ids that want one
    line, a delivered one wins, then the one with more rows there, then the older. The lines that
    are left get the ids after `last_id`.

    With `trusts_own`, the consensus continues the earlier one, and a line that still has its id and
    some of its rows keeps it.
    """
    own = np.sort(consensus.lines["feature_id"].to_numpy())
    if not last_id:
        return pd.Series(own, index=own)
    claims = shared_rows(consensus.members, earlier)
    sizes = consensus.lines.set_index("feature_id")["n_datasets"]
    claims["size"] = claims["feature_id"].map(sizes)
    claims["same"] = trusts_own & (claims["feature_id"] == claims["earlier_id"])
    most = claims.groupby("earlier_id")["shared"].transform("max")
    claims = claims[claims["same"] | (claims["shared"] == most)].sort_values(
        ["same", "kept", "shared", "size", "earlier_id", "first_dataset"],
        ascending=[False, False, False, False, True, True],
    )
    ids = pd.Series(0, index=own)
    while len(claims):
        won = claims[~claims["feature_id"].duplicated() & ~claims["earlier_id"].duplicated()]
        ids.loc[won["feature_id"]] = won["earlier_id"].to_numpy()
        settled = claims["feature_id"].isin(won["feature_id"])
        claims = claims[~settled & ~claims["earlier_id"].isin(won["earlier_id"])]
    ids[ids == 0] = last_id + 1 + np.arange((ids == 0).sum())
    return ids


def shared_rows(members: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """For each `feature_id` and `earlier_id` that have rows in common, how many are `shared`."""
    both = members.merge(earlier, on=["dataset", "row"])
    return both.groupby(["feature_id", "earlier_id"], as_index=False).agg(
        shared=("row", "size"), kept=("kept", "first"), first_dataset=("dataset", "min")
    )


def members_of(features: pd.DataFrame, numbers: Mapping[int, int]) -> pd.DataFrame:
    """A line for each row that `features` names in these datasets, which get the new `numbers`."""
    rows = features[[f"row_{old}" for old in numbers]].to_numpy(np.int64, na_value=0)
    line, column = np.nonzero(rows)
    return pd.DataFrame(
        {
            "feature_id": features["feature_id"].to_numpy()[line],
            "kept": features["kept"].to_numpy()[line],
            "dataset": np.array(list(numbers.values()), dtype=np.int64)[column],
            "row": rows[line, column],
        }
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
