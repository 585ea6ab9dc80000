"""The layout of the result frames, which is the same under every method."""

from typing import Any

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints, Texts
from peakbridge.arrays.text_columns import text_column
from peakbridge.tables.features import Features

EVIDENCE_KINDS = {
    "mz": "m/z",
    "rt": "retention time",
    "homologues": "the retention times of matched homologues",
    "abundance": "abundance",
    "adduct": "adduct labels",
    "name": "compound names",
    "samples": "abundance profiles over shared samples",
    "spectra": "MS/MS spectra",
    "mobility": "ion mobility",
    "correlation": "correlations with other matched features",
}
EVIDENCE_COLUMNS = tuple(f"evidence_{kind}" for kind in ("prior", *EVIDENCE_KINDS))
"""The terms of a pair's log odds; empty for a kind of evidence that the tables lack."""
PAIR_COLUMNS = (
    *("row_x", "row_y", "key_x", "key_y", "id_x", "id_y", "adduct_x", "adduct_y"),
    *("mz_x", "mz_y", "rt_x", "rt_y", "q_x", "q_y", "rt_projected"),
    *("group", "score", "rank_x", "rank_y", "label", "subgroup", "alt", "matched"),
    *("probability", "q_value", "runner_up_row_x", "runner_up_row_y", "runner_up_probability"),
    *("dataset_x", "dataset_y", *EVIDENCE_COLUMNS),
)
LINE_PAIR_COLUMNS = ("dataset_x", "row_x", "dataset_y", "row_y", "probability", *EVIDENCE_COLUMNS)
ANCHOR_COLUMNS = (
    *("row_x", "row_y", "mz_x", "mz_y", "rt_x", "rt_y", "rt_projected"),
    *("kind", "weight", "outlier", "dataset_x", "dataset_y"),
)
LINE_COLUMNS = ("feature_id", "mz", "rt", "n_datasets", "confidence")
MEMBER_COLUMNS = ("feature_id", "dataset", "row")
PROJECTION_COLUMNS = ("rt", "rt_projected", "rt_lower", "rt_upper", "extrapolated")


def pair_frame(x: Features, y: Features, ix: Ints, iy: Ints, **computed: Any) -> pd.DataFrame:
    """The pairs at positions `ix` and `iy`, with the columns that a method `computed`.

    A method without probabilities leaves them and the runner-up out, and they stay empty.
    """
    no_number = np.full(len(ix), np.nan)
    no_row = pd.arrays.IntegerArray(np.zeros(len(ix), np.int64), np.ones(len(ix), np.bool_))
    columns = {
        **_both_sides(x, y, ix, iy, ("row", "key", "id", "adduct", "mz", "rt", "q")),
        **dict.fromkeys(("probability", "q_value", "runner_up_probability"), no_number),
        **dict.fromkeys(EVIDENCE_COLUMNS, no_number),
        **dict.fromkeys(("runner_up_row_x", "runner_up_row_y"), no_row),
        **computed,
    }
    columns["label"] = text_column(columns["label"])
    return pd.DataFrame({name: columns[name] for name in PAIR_COLUMNS}, copy=False)


def line_pair_frame(given: pd.DataFrame | None = None) -> pd.DataFrame:
    """`LINE_PAIR_COLUMNS`, with empty cells for the kinds of evidence that are not `given`."""
    frame = (pd.DataFrame() if given is None else given).reindex(columns=list(LINE_PAIR_COLUMNS))
    for name in LINE_PAIR_COLUMNS[:4]:
        if frame[name].dtype != np.int64:
            frame[name] = frame[name].astype(np.int64)
    return frame


def anchor_frame(
    x: Features,
    y: Features,
    ix: Ints,
    iy: Ints,
    *,
    rt_projected: Floats,
    kind: Texts,
    weight: Floats,
    outlier: Bools,
) -> pd.DataFrame:
    """The anchors at positions `ix` and `iy`."""
    columns = {
        **_both_sides(x, y, ix, iy, ("row", "mz", "rt")),
        **{"rt_projected": rt_projected, "weight": weight, "outlier": outlier},
    }
    columns["kind"] = text_column(kind)
    return pd.DataFrame({name: columns[name] for name in ANCHOR_COLUMNS}, copy=False)


def _both_sides(
    x: Features, y: Features, ix: Ints, iy: Ints, names: tuple[str, ...]
) -> dict[str, Any]:
    return {
        **{f"{name}_x": _taken(getattr(x, name), ix) for name in names},
        **{f"{name}_y": _taken(getattr(y, name), iy) for name in names},
        "dataset_x": np.full(len(ix), 1),
        "dataset_y": np.full(len(iy), 2),
    }


def _taken(values: Any, positions: Ints) -> Any:
    return text_column(values, positions) if values.dtype == object else values.take(positions)
