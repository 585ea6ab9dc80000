"""Lines for the rows that took no part in matching: filtered, or of a dataset that is set aside."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from peakbridge.alignment.results.frames import LINE_COLUMNS, MEMBER_COLUMNS
from peakbridge.alignment.results.merged import SET_ASIDE, Consensus
from peakbridge.alignment.results.split_peaks import with_split_peaks
from peakbridge.arrays import Floats, Ints
from peakbridge.tables.filtered_rows import filtered_rows
from peakbridge.tables.table import FeatureTable

_NEIGHBOURS = 15


def with_every_row(
    tables: Sequence[FeatureTable], aligned: Consensus, earlier: Consensus | None = None
) -> Consensus:
    """The method's lines, and one for each row that is in none of them; all with `MARK_COLUMNS`.

    If the lines continue `earlier` ones, a row that was left out there keeps its id.
    """
    if earlier is not None:
        aligned = _past_left_out_ids(aligned, earlier)
    rows = pd.concat(
        _left_out(table, aligned, number).assign(dataset=number)
        for number, table in enumerate(tables, 1)
    ).sort_values(["mz", "rt", "dataset", "row"], ignore_index=True)
    rows = rows.assign(feature_id=_ids(rows, aligned, earlier), n_datasets=1, confidence=np.nan)
    left_out = Consensus(rows[[*LINE_COLUMNS, "excluded"]], rows[list(MEMBER_COLUMNS)])
    return joined(tables, aligned, left_out)


def joined(tables: Sequence[FeatureTable], aligned: Consensus, left_out: Consensus) -> Consensus:
    """Both kinds of line in one consensus, with `MARK_COLUMNS`."""
    lines, members = aligned.lines[list(LINE_COLUMNS)].assign(excluded=""), aligned.members
    if len(left_out.lines):
        lines = pd.concat([lines, left_out.lines[list(lines)]])
        lines = lines.sort_values(["mz", "rt"], kind="stable", ignore_index=True)
        members = pd.concat([members, left_out.members])
        members = members.sort_values(["feature_id", "dataset"], ignore_index=True)
    return with_split_peaks(tables, Consensus(lines.astype({"excluded": "str"}), members))


def _past_left_out_ids(aligned: Consensus, earlier: Consensus) -> Consensus:
    """A method numbers new lines on from its own earlier ones, where left-out rows have ids."""
    last = _last_id(earlier.aligned())
    step = _last_id(earlier) - last
    lines, members = (
        frame.assign(feature_id=frame["feature_id"] + step * (frame["feature_id"] > last))
        for frame in (aligned.lines, aligned.members)
    )
    return Consensus(lines, members)


def _ids(rows: pd.DataFrame, aligned: Consensus, earlier: Consensus | None) -> Ints:
    ids, last = np.zeros(len(rows), dtype=np.int64), _last_id(aligned)
    if earlier is not None:
        before = earlier.left_out()
        found = before.locate(rows)
        ids[found >= 0] = before.members["feature_id"].to_numpy()[found[found >= 0]]
        last = max(last, _last_id(earlier))
    ids[ids == 0] = last + 1 + np.arange((ids == 0).sum())
    return ids


def _last_id(consensus: Consensus) -> int:
    return int(consensus.lines["feature_id"].to_numpy().max(initial=0))


def _left_out(table: FeatureTable, aligned: Consensus, number: int) -> pd.DataFrame:
    """`row`, `mz`, `rt` and `excluded` of the dataset's rows that are in no line."""
    features, members = table.features, aligned.members[aligned.members["dataset"] == number]
    rows = filtered_rows(table)[["row", "mz", "rt", "reason"]]
    rows = rows.rename(columns={"reason": "excluded"})
    if members.empty:
        # No model that can be trusted leads to the reference, so m/z and RT stay as measured.
        own = {"row": features.row, "mz": features.mz, "rt": features.rt, "excluded": SET_ASIDE}
        return pd.concat([pd.DataFrame(own), rows])
    if rows.empty:
        return rows
    lines = aligned.lines.set_index("feature_id").loc[members["feature_id"]]
    kept = features.take(table.positions(members["row"].to_numpy()))
    return rows.assign(
        mz=_shifted(rows["mz"].to_numpy(), kept.mz, lines["mz"].to_numpy()).round(6),
        rt=_shifted(rows["rt"].to_numpy(), kept.rt, lines["rt"].to_numpy()).round(5),
    )


def _shifted(values: Floats, own: Floats, of_lines: Floats) -> Floats:
    """Values on the consensus scale: shifted as the dataset's nearest features are."""
    order = np.lexsort((of_lines, own))
    shifts = pd.Series((of_lines - own)[order]).rolling(_NEIGHBOURS, center=True, min_periods=1)
    shifted: Floats = values + np.interp(values, own[order], shifts.median())
    return np.maximum(shifted, 0)
