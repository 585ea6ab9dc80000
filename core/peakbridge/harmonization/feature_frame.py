"""The table `features`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.results.left_out import shifted
from peakbridge.alignment.results.merged import SET_ASIDE, Consensus
from peakbridge.alignment.study.compound_names import with_names
from peakbridge.arrays import Ints
from peakbridge.harmonization.result import Part
from peakbridge.naming.run import NAME_COLUMNS
from peakbridge.tables.filtered_rows import every_feature, features_of
from peakbridge.tables.table import FeatureTable

_FIRST = (
    *("feature_id", "mz", "rt", "polarity", "name", "adduct"),
    *("kept", "reason", "n_datasets", "confidence", "label"),
)
_NAME_NOTES = ("name_source", "name_conflicts")
_NOT_METRICS = ("key", "id", "mz", "rt", "passed", "kept")
_DELIVERED = ("mz", "rt", "name", "adduct")
"""What identifies a feature to those who have used it."""


def part_features(part: Part, consensus: Consensus, earlier: pd.DataFrame | None) -> pd.DataFrame:
    """One polarity's lines. Those that an `earlier` result kept are described as they were."""
    group = part.group
    lines = with_names(group.tables, consensus).lines.set_index("feature_id")
    if group.datasets != tuple(range(1, len(group.datasets) + 1)):
        lines = _in_study_numbers(lines, group.datasets)
    rows = consensus.rows(len(group.tables))
    frame = lines.assign(
        polarity=group.polarity or "",
        kept=lines.index.isin([] if part.table is None else part.table.features.row),
    ).join(_metrics(part))
    if "failed_limits" in frame:
        frame["reason"] = (
            frame["failed_limits"].where(lambda why: why != "").fillna(frame["reason"])
        )
    frame.loc[frame["kept"], "reason"] = ""
    annotations = _annotations(group.tables, rows).set_axis(lines.index)
    frame["adduct"] = annotations.pop("")
    members = {
        f"row_{dataset}": pd.arrays.IntegerArray(rows[:, at].copy(), rows[:, at] == 0)
        for at, dataset in enumerate(group.datasets)
    }
    annotations.columns = pd.Index([_apart(str(name), frame) for name in annotations])
    frame = pd.concat([frame, annotations, pd.DataFrame(members, lines.index)], axis="columns")
    if earlier is not None:
        known = earlier.set_index("feature_id")
        delivered = known.loc[
            frame.index.intersection(known.index[known["kept"]]), list(_DELIVERED)
        ]
        _move_to_delivered_scale(frame, delivered)
        # A feature that was delivered without a name takes that of a later table or list.
        delivered["name"] = delivered["name"].mask(delivered["name"] == "", frame["name"])
        frame.loc[delivered.index, list(_DELIVERED)] = delivered
        # A feature that would pass by now stays out until a batch is added, for its earlier reason.
        waiting = frame.index[~frame["kept"] & (frame["reason"] == "")].intersection(known.index)
        frame.loc[waiting, "reason"] = known.loc[waiting, "reason"]
    return frame.reset_index()


def _move_to_delivered_scale(frame: pd.DataFrame, delivered: pd.DataFrame) -> None:
    """Shift m/z and RT as the nearest delivered features' are, in case the reference is new."""
    movable = frame["reason"] != SET_ASIDE
    for name, digits in (("mz", 6), ("rt", 5)) if len(delivered) else ():
        present, wanted = frame.loc[delivered.index, name].to_numpy(), delivered[name].to_numpy()
        if not np.array_equal(present, wanted):
            values = frame.loc[movable, name].to_numpy()
            frame.loc[movable, name] = shifted(values, present, wanted).round(digits)


def feature_labels(features: pd.DataFrame) -> "pd.Series[str]":
    """A label such as `M180.0634T90`, of the m/z and the RT in seconds, for each line.

    Lines that have a `label` keep it. A new label that is taken gets the id behind it.
    """
    known = features["label"].fillna("") if "label" in features else pd.Series("", features.index)
    fresh = features[known == ""]
    both = zip(fresh["mz"].tolist(), (fresh["rt"] * 60).tolist(), strict=True)
    texts = pd.Series([f"M{mz:.4f}T{rt:.0f}" for mz, rt in both], fresh.index, dtype="str")
    taken = pd.concat([known.astype("str"), texts]).duplicated().to_numpy()[len(known) :]
    texts = texts.mask(taken, texts + "_" + fresh["feature_id"].astype("str"))
    return known.astype("str").mask(known == "", texts)


def stacked_features(
    frames: Sequence[pd.DataFrame], dataset_count: int, earlier: pd.DataFrame | None
) -> pd.DataFrame:
    """The polarities' lines by `feature_id`, with absent text empty. An id keeps its label."""
    frame = pd.concat(frames, ignore_index=True).sort_values("feature_id", ignore_index=True)
    if earlier is not None:
        labels = feature_labels(earlier).set_axis(pd.Index(earlier["feature_id"]))
        frame["label"] = frame["feature_id"].map(labels)
    frame["label"] = feature_labels(frame)
    members = [f"row_{dataset}" for dataset in range(1, dataset_count + 1)]
    last = [*_NAME_NOTES, *members]
    frame = frame[[*_FIRST, *(name for name in frame if name not in (*_FIRST, *last)), *last]]
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    frame = frame.astype(dict.fromkeys(texts, "str") | dict.fromkeys(members, "Int64"))
    return frame.fillna(dict.fromkeys(texts, ""))


def _metrics(part: Part) -> pd.DataFrame:
    """Where both steps give a figure, the later one's stands."""
    columns: dict[str, pd.Series] = {}
    for analysis in filter(None, (part.correction, part.filtering)):
        results = analysis.results.set_index("row").rename(columns={"failed": "failed_limits"})
        columns |= {str(name): results[name] for name in results if name not in _NOT_METRICS}
    return pd.DataFrame(columns, index=None if columns else pd.Index([], dtype=np.int64))


def _annotations(tables: Sequence[FeatureTable], rows: Ints) -> pd.DataFrame:
    """The adduct, under the empty name, and the extra columns: a line's first value of each."""
    found = pd.DataFrame({"": pd.Series(index=pd.RangeIndex(len(rows)), dtype="str")})
    for at, table in enumerate(tables):
        if not table.summary.columns.extra and (every_feature(table).adduct == "").all():
            continue
        lines = np.flatnonzero(np.isin(rows[:, at], every_feature(table).row))
        present = rows[lines, at]
        adducts = pd.array(features_of(table, present).adduct, dtype="str")
        own = table.cells.extras(present).assign(**{"": adducts}).set_axis(pd.Index(lines))
        for name, column in own.items():
            known = column if pd.api.types.is_numeric_dtype(column) else column[column != ""]
            values = known.reindex(found.index)
            if name in found and found[name].dtype != values.dtype:
                numeric = all(map(pd.api.types.is_numeric_dtype, (found[name], values)))
                kind: Any = "float64" if numeric else "str"
                found[name], values = found[name].astype(kind), values.astype(kind)
            found[name] = found[name].fillna(values) if name in found else values
    return found


def _apart(name: str, own: pd.DataFrame) -> str:
    """A file's column that is named like one of ours gets `file:` in front."""
    is_ours = name in (*own, *_FIRST, *NAME_COLUMNS) or name.removeprefix("row_").isdecimal()
    return f"file:{name}" if is_ours or name.startswith("file:") else name


def _in_study_numbers(lines: pd.DataFrame, datasets: tuple[int, ...]) -> pd.DataFrame:
    """The notes on names count the tables of one polarity; the result counts all."""
    numbers = {str(at): str(dataset) for at, dataset in enumerate(datasets, 1)}

    def recount(column: str, pattern: str) -> "pd.Series[str]":
        return lines[column].str.replace(pattern, lambda n: numbers.get(n[0], n[0]), regex=True)

    return lines.assign(
        name_source=recount("name_source", r"\d+"),
        name_conflicts=recount("name_conflicts", r"(?:^|(?<=; ))\d+(?=: )"),
    )
