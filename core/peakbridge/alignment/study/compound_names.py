"""Carrying compound names from the datasets that have them to the whole line."""

from collections.abc import Sequence

import pandas as pd

from peakbridge.alignment.auto.table_arrays import compound_names
from peakbridge.alignment.results.merged import Consensus
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.table import FeatureTable


def with_names(tables: Sequence[FeatureTable], consensus: Consensus) -> Consensus:
    """Add each line's `name`, the datasets that give it, and those that disagree.

    A compound list's name goes first, and then the commonest.
    """
    named = pd.concat(
        _names(table).assign(dataset=number) for number, table in enumerate(tables, 1)
    ).merge(consensus.members)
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


def _names(table: FeatureTable) -> pd.DataFrame:
    features = every_feature(table)
    columns = {"row": features.row, "spelling": features.id, "name": compound_names(features.id)}
    return pd.DataFrame(columns).query("name != ''").assign(listed=table.features.is_list)
