"""The consensus features of two aligned tables."""

import numpy as np
import pandas as pd

from peakbridge.alignment.link import Pairing
from peakbridge.alignment.merged import Consensus
from peakbridge.alignment.numbering import number_lines
from peakbridge.tables.table import FeatureTable


def consensus_of_two(x: FeatureTable, y: FeatureTable, pairing: Pairing) -> Consensus:
    """Lines on Y's m/z and RT scale; a feature that only X holds has its RT projected."""
    matches = pairing.matches
    in_x, in_y = (
        table.positions(matches[column].to_numpy())
        for table, column in ((x, "row_x"), (y, "row_y"))
    )
    alone = x.features.take(~np.isin(np.arange(len(x.features)), in_x))
    rt = alone.rt
    if pairing.model is not None:
        rt = pairing.model.project(rt)["rt_projected"].to_numpy()
    height = len(y.features) + len(alone)
    confidence = np.full(height, np.nan)
    confidence[in_y] = matches["probability"].fillna(matches["score"])
    lines = pd.DataFrame(
        {"mz": np.r_[y.features.mz, alone.mz], "rt": np.r_[y.features.rt, rt]}
    ).assign(confidence=confidence)
    members = pd.DataFrame(
        {
            "line": np.r_[np.arange(height), in_y],
            "dataset": np.repeat([2, 1], [len(y.features), len(x.features)]),
            "row": np.r_[y.features.row, alone.row, matches["row_x"]],
        }
    )
    return number_lines(lines, members)
