"""Carrying compound names from the datasets that have them to the whole line."""

from collections.abc import Sequence

import pandas as pd

from peakbridge.alignment.auto.side import compound_names
from peakbridge.alignment.results.merged import Consensus
from peakbridge.tables.table import FeatureTable


def with_names(tables: Sequence[FeatureTable], consensus: Consensus) -> Consensus:
    """Add each line's commonest `name`, the datasets that give it, and those that disagree."""
    named = pd.concat(
        pd.DataFrame(
            {
                "dataset": number,
                "row": table.features.row,
                "spelling": table.features.id,
                "name": compound_names(table.features.id),
            }
        ).query("name != ''")
        for number, table in enumerate(tables, 1)
    ).merge(consensus.members)
    named["votes"] = named.groupby(["feature_id", "name"])["row"].transform("size")
    named = named.sort_values(["votes", "name", "spelling"], ascending=[False, True, True])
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
