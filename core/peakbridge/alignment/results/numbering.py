"""Giving consensus features their ids."""

import numpy as np
import pandas as pd

from peakbridge.alignment.results.frames import LINE_COLUMNS, MEMBER_COLUMNS
from peakbridge.alignment.results.merged import Consensus
from peakbridge.arrays import Ints


def number_lines(
    lines: pd.DataFrame, members: pd.DataFrame, earlier_ids: Ints | None = None
) -> Consensus:
    """Sort `lines` (mz, rt, confidence) and number them; `members` name them by position, `line`.

    The first lines keep their `earlier_ids`. The others continue from there, by ascending m/z.
    """
    order = np.lexsort((lines["rt"].to_numpy(), lines["mz"].to_numpy()))
    ids = np.zeros(len(lines), dtype=np.int64)
    if earlier_ids is not None:
        ids[: len(earlier_ids)] = earlier_ids
    new = order[ids[order] == 0]
    ids[new] = ids.max(initial=0) + 1 + np.arange(len(new))
    line = members["line"].to_numpy()
    by_line = np.argsort(ids[line] << 16 | members["dataset"].to_numpy())
    of_lines = {"feature_id": ids, "n_datasets": np.bincount(line, minlength=len(lines))}
    return Consensus(
        _reordered(lines, of_lines, LINE_COLUMNS, order),
        _reordered(members, {"feature_id": ids[line]}, MEMBER_COLUMNS, by_line),
    )


def _reordered(
    frame: pd.DataFrame, added: dict[str, Ints], names: tuple[str, ...], order: Ints
) -> pd.DataFrame:
    columns = {name: added[name] if name in added else frame[name].to_numpy() for name in names}
    return pd.DataFrame({name: column[order] for name, column in columns.items()}, copy=False)
