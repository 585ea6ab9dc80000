"""The consensus after features have changed lines."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.results.frames import LINE_COLUMNS
from peakbridge.alignment.results.merged import Consensus
from peakbridge.arrays import Ints
from peakbridge.tables.table import FeatureTable

_NEIGHBOURS = 15


def measured_members(tables: Sequence[FeatureTable], consensus: Consensus) -> pd.DataFrame:
    """The members, with their own m/z and RT (`own_mz`, `own_rt`) and their lines' columns."""
    members = consensus.members.reset_index(drop=True)
    own, rows = np.empty((2, len(members))), members["row"].to_numpy()
    for number, held in members.groupby("dataset").indices.items():
        table = tables[int(str(number)) - 1]
        positions = table.positions(rows[held])
        own[:, held] = table.features.mz[positions], table.features.rt[positions]
    lines = consensus.lines[list(LINE_COLUMNS)]
    return members.assign(own_mz=own[0], own_rt=own[1]).merge(lines, how="left", on="feature_id")


def with_moved_members(
    tables: Sequence[FeatureTable],
    params: AlignmentParams,
    reference: int,
    computed: Consensus,
    line: Ints,
    vouched: Ints,
) -> Consensus:
    """`computed` with each member in this `line`. Those at `vouched` count as certain.

    Only lines whose members changed get new values.
    """
    before = computed.members["feature_id"].to_numpy()
    moved = line != before
    touched = np.union1d(line[moved], before[moved])
    members = measured_members(tables, computed).assign(feature_id=line)
    members.loc[pd.Index(vouched), "confidence"] = 1.0
    members = members.assign(mz=_on_common_scale(members, "mz"), rt=_on_common_scale(members, "rt"))
    changed = _lines_of(members[np.isin(line, touched)], params, reference)
    kept = computed.lines.loc[~computed.lines["feature_id"].isin(touched), list(LINE_COLUMNS)]
    return Consensus(
        pd.concat([kept, changed]).sort_values(["mz", "rt"], kind="stable", ignore_index=True),
        computed.members.assign(feature_id=line).sort_values(
            ["feature_id", "dataset"], ignore_index=True
        ),
    )


def _on_common_scale(members: pd.DataFrame, name: str) -> pd.Series:
    """Each feature's own value, shifted as its dataset's nearest features are by their lines.

    That serves both methods, and a chain too, where no one model leads to the reference.
    """
    ordered = members.sort_values(f"own_{name}", kind="stable")
    shifts = (ordered[name] - ordered[f"own_{name}"]).groupby(ordered["dataset"])
    local = shifts.rolling(_NEIGHBOURS, center=True, min_periods=1).median().droplevel(0)
    return members[f"own_{name}"] + local


def _lines_of(members: pd.DataFrame, params: AlignmentParams, reference: int) -> pd.DataFrame:
    """As the method forms them: `auto` takes means, and `classic` one dataset's values."""
    lines = members.groupby("feature_id")
    mz, rt, size = lines["mz"].mean(), lines["rt"].mean(), lines.size()
    if isinstance(params, ClassicParams):
        precedence = members["dataset"].replace(reference, members["dataset"].max() + 1)
        representatives = members.loc[precedence.groupby(members["feature_id"]).idxmax()]
        representatives = representatives.set_index("feature_id")
        mz = lines["own_mz"].mean() if params.means.mz else representatives["own_mz"]
        rt = rt if params.means.rt else representatives["rt"]
    confidence = lines["confidence"].mean().where(size > 1).round(6)
    columns = {"mz": mz.round(6), "rt": rt.round(5), "n_datasets": size, "confidence": confidence}
    return pd.DataFrame(columns).reset_index()
