"""The close calls: pairs that compete for a feature."""

import numpy as np
import pandas as pd

from peakbridge.alignment.params.decision import ACCEPTED, REJECTED
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.merged import member_keys
from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.sorting import run_starts


def merit_column(method: str) -> str:
    """The column of `pairs` by which the method chooses."""
    return "probability" if method == "auto" else "score"


def list_conflicts(alignment: Alignment) -> pd.DataFrame:
    """The alternatives of every conflict, as rows of `pairs`; the closest call comes first.

    `conflict` numbers them from 1, `dataset` names their link, and `margin` is the lead of the best
    alternative over its strongest rival. One is `settled` when no alternative awaits a decision.
    """
    pairs, method = alignment.pairs, alignment.params.method
    found = number_conflicts(pairs[pairs["subgroup"] > 0], method)
    in_use = alignment.consensus.aligned().members["dataset"].unique()
    return with_settled(found[found["dataset"].isin(in_use)]).reset_index(drop=True)


def number_conflicts(contested: pd.DataFrame, method: str) -> pd.DataFrame:
    """Group pairs that have a `subgroup`. One that has an `alt` too is in both conflicts."""
    among = contested[["subgroup", "alt"]].to_numpy(np.int64).ravel(order="F")
    pair = np.tile(np.arange(len(contested)), 2)[among > 0]
    dataset = contested["dataset_x" if method == "auto" else "dataset_y"].to_numpy(np.int64)
    conflict = dataset[pair] << 32 | among[among > 0]
    merit = contested[merit_column(method)].to_numpy(np.float64)[pair]
    best_first = np.argsort(-merit, kind="stable")
    pair, conflict, merit = pair[best_first], conflict[best_first], merit[best_first]
    x, y = (member_keys(contested, f"row_{side}", f"dataset_{side}")[pair] for side in "xy")
    margin = _margins(conflict, x, y, merit)
    order = np.lexsort((conflict, margin))
    return contested.iloc[pair[order]].assign(
        dataset=dataset[pair[order]],
        margin=margin[order],
        conflict=np.cumsum(run_starts(conflict[order])),
    )


def _margins(conflict: Ints, x: Ints, y: Ints, merit: Floats) -> Floats:
    """Per conflict, the best pair's lead over the best that shares a feature with it.

    The pairs, of the features `x` and `y`, come by falling merit.
    """
    _, first, own = np.unique(conflict, return_index=True, return_inverse=True)
    best = first[own]
    is_rival = (x == x[best]) ^ (y == y[best])
    strongest = np.zeros(len(first))
    np.fmax.at(strongest, own[is_rival], merit[is_rival])
    return np.round(merit[best] - strongest[own], 6)


def with_settled(conflicts: pd.DataFrame) -> pd.DataFrame:
    decided = conflicts["label"].isin([ACCEPTED, REJECTED]).to_numpy()
    undecided = conflicts.loc[~decided, "conflict"]
    return conflicts.assign(settled=~conflicts["conflict"].isin(undecided).to_numpy())
