"""The close calls: pairs that compete for a feature."""

import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.arrays import Floats
from peakbridge.review.decision import ACCEPTED, PAIR_KEY, REJECTED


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
    merit, keys = merit_column(method), ["dataset", "among"]
    pairs = contested.assign(dataset=contested["dataset_x" if method == "auto" else "dataset_y"])
    both = [pairs.assign(among=pairs[column]) for column in ("subgroup", "alt")]
    pairs = pd.concat([side[side["among"] > 0] for side in both])
    pairs = pairs.sort_values(merit, ascending=False, kind="stable")
    pairs = pairs.assign(margin=_margins(pairs.reset_index(drop=True), keys, merit))
    pairs = pairs.sort_values(["margin", *keys], kind="stable")
    number = pairs.groupby(keys, sort=False).ngroup().to_numpy() + 1
    return pairs.assign(conflict=number).drop(columns="among")


def _margins(best_first: pd.DataFrame, keys: list[str], merit: str) -> Floats:
    """Per conflict, the best pair's lead over the best that shares a feature with it."""
    best = best_first.groupby(keys)[[*PAIR_KEY, merit]].transform("first")
    same = best_first[list(PAIR_KEY)] == best[list(PAIR_KEY)]
    is_rival = (same["dataset_x"] & same["row_x"]) ^ (same["dataset_y"] & same["row_y"])
    rivals = best_first.assign(rival=best_first[merit].where(is_rival, 0))
    return (best[merit] - rivals.groupby(keys)["rival"].transform("max")).round(6).to_numpy()


def with_settled(conflicts: pd.DataFrame) -> pd.DataFrame:
    decided = conflicts["label"].isin([ACCEPTED, REJECTED]).to_numpy()
    undecided = conflicts.loc[~decided, "conflict"]
    return conflicts.assign(settled=~conflicts["conflict"].isin(undecided).to_numpy())
