"""Carrying compound names from the datasets that have them to the whole line."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.table_arrays import compound_names
from peakbridge.alignment.results.merged import Consensus
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.table import FeatureTable


def with_names(tables: Sequence[FeatureTable], consensus: Consensus) -> Consensus:
    """Add each line's `name`, the datasets that give it, and those that disagree.

    A compound list's name goes first, and then the commonest.
    """
    named = _names(tables).merge(consensus.members)
    named["votes"] = named.groupby(["feature_id", "name"])["row"].transform("size")
    order = ["listed", "votes", "name", "spelling"]
    named = named.sort_values(order, ascending=[False, False, True, True])
    winners = named.groupby("feature_id")
    named["agrees"] = named["name"] == winners["name"].transform("first")
    named = named.sort_values("dataset").astype({"dataset": "str", "spelling": "str"})
    agreeing, others = named[named["agrees"]], named[~named["agrees"]]
    columns = {
        "name": winners["spelling"].first(),
        "name_source": agreeing.groupby("feature_id")["dataset"].agg(";".join),
        "name_conflicts": (others["dataset"] + ": " + others["spelling"])
        .groupby(others["feature_id"])
        .agg("; ".join),
    }
    ids = consensus.lines["feature_id"]
    texts = {name: ids.map(by_id).astype("str").fillna("") for name, by_id in columns.items()}
    return Consensus(consensus.lines.assign(**texts), consensus.members)


def _names(tables: Sequence[FeatureTable]) -> pd.DataFrame:
    """A line for each row that has a name."""
    features = [every_feature(table) for table in tables]
    sizes, spellings = list(map(len, features)), np.concatenate([own.id for own in features])
    which, distinct = pd.factorize(spellings, use_na_sentinel=False)
    columns = {
        "row": np.concatenate([own.row for own in features]),
        "spelling": spellings,
        "name": compound_names(distinct)[which],
        "listed": np.repeat([table.features.is_list for table in tables], sizes),
        "dataset": np.repeat(np.arange(1, len(tables) + 1), sizes),
    }
    named = columns["name"] != ""
    frame = pd.DataFrame({name: column[named] for name, column in columns.items()})
    return frame.astype({"spelling": "str", "name": "str"})
