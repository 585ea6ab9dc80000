"""The entry point: libraries and a study's features in, names and each entry's outcome out.

Each library is matched on its own. The matches are then given out, the likeliest first. A feature
keeps the name that it has, whether from the tables or from a likelier match, and one ion of a
compound names one feature. Whatever disagrees is shown as a conflict.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.naming.library import Library
from peakbridge.naming.matching import LibraryFit, Target, match_library
from peakbridge.naming.params import NamingParams
from peakbridge.tables.compound_names import comparable_names

FROM_LIBRARY = "library"
"""The `name_source` of a name that no table gave."""
NAME_COLUMNS = (
    *("name_probability", "library", "library_id", "library_adduct", "name_evidence"),
    *("runner_up_name", "runner_up_probability"),
)
"""What `features` says of a match with a library."""
ENTRY_COLUMNS = {
    **dict.fromkeys(("library", "library_id", "name", "outcome", "reason"), "str"),
    **{"feature_id": "Int64", "probability": "float64", "evidence": "str"},
    **{"runner_up_name": "str", "runner_up_probability": "float64"},
    **{"polarity": "str", "adduct": "str", "mz": "float64", "rt": "float64"},
    **dict.fromkeys(("feature_mz", "feature_rt", "mass_error_ppm", "expected_rt"), "float64"),
    **dict.fromkeys(("expected_rt_lower", "expected_rt_upper"), "float64"),
    **{"other_feature_ids": "str", "library_row": "int64"},
}
_OUTCOMES = ("named", "confirmed", "conflict", "unmatched", "skipped")
_NEAREST_FIRST = ("too_unsure", "lost_to_rival", "too_far_in_rt", "no_candidate_in_mz")
_SAME_ION = 0.02
_LIBRARY_CONFLICTS = r"(?s)(?:^|; )library .*"


@dataclass(frozen=True, eq=False)
class Naming:
    features: pd.DataFrame
    """The study's, with the names and the `naming_columns`."""
    entries: pd.DataFrame
    """`ENTRY_COLUMNS` for every entry of every library."""
    fits: list[LibraryFit]


def name_features(
    features: pd.DataFrame,
    targets: Sequence[Target],
    libraries: Sequence[Library],
    params: NamingParams,
) -> Naming:
    """Name the `features`, which have only the tables' names so far."""
    tried = (match_library(one, target, params) for one in libraries for target in targets)
    matched = [one for one in tried if one is not None]
    listed = pd.concat(
        [one.entries.reset_index().assign(library=one.name) for one in libraries], ignore_index=True
    ).rename(columns={"row": "library_row"})
    found = [one.ions.rename(columns={"row": "library_row"}) for one in matched]
    ions = _typed(pd.concat(found, ignore_index=True) if found else listed.iloc[:0])
    key = ["library", "library_row"]
    ions[["library_id", "name"]] = ions[key].merge(listed, "left", key)[["library_id", "name"]]
    ions = _with_outcomes(ions, features)
    named = _with_names(features, ions, libraries)
    return Naming(named, _entries(listed, ions), [one.fit for one in matched])


def naming_columns(features: pd.DataFrame) -> list[str]:
    """The columns that `name_features` has added: `NAME_COLUMNS`, and then the libraries' own."""
    if not all(name in features for name in NAME_COLUMNS):
        return []
    return list(features.loc[:, NAME_COLUMNS[0] : "name_source"].columns[:-1])


def without_library_names(features: pd.DataFrame) -> pd.DataFrame:
    """The features as they were before `name_features`."""
    own = features["name_source"] == FROM_LIBRARY
    return features.drop(columns=naming_columns(features)).assign(
        name=features["name"].mask(own, ""),
        name_source=features["name_source"].mask(own, ""),
        name_conflicts=features["name_conflicts"].str.replace(_LIBRARY_CONFLICTS, "", regex=True),
    )


def no_entries() -> pd.DataFrame:
    """The table `library_entries` of a study without libraries."""
    return _typed(pd.DataFrame())


def _typed(frame: pd.DataFrame) -> pd.DataFrame:
    texts = [name for name, kind in ENTRY_COLUMNS.items() if kind == "str"]
    frame = frame.reindex(columns=list(ENTRY_COLUMNS)).astype(ENTRY_COLUMNS)
    return frame.fillna(dict.fromkeys(texts, ""))


def _comparable(names: pd.Series) -> list[str]:
    return list(comparable_names(names.to_numpy(object), ()))


def _with_outcomes(ions: pd.DataFrame, features: pd.DataFrame) -> pd.DataFrame:
    """Give out the matches, the likeliest first."""
    ions = ions.assign(outcome=np.where(ions["reason"] == "duplicate", "skipped", "unmatched"))
    ions.loc[ions["name"] == "", ["outcome", "reason"]] = ["skipped", "no_name"]
    given = features[features["name"] != ""]
    # By feature, its name and the library that gave it; by name, the features that have it.
    names: dict[int, tuple[str, str | None]] = {}
    bearers: dict[str, list[tuple[float, str | None]]] = {}
    for one, name, mz in zip(
        given["feature_id"], _comparable(given["name"]), given["mz"], strict=True
    ):
        names[one] = name, None
        bearers.setdefault(name, []).append((mz, None))
    matches = ions[ions["reason"] == ""].sort_values("probability", ascending=False, kind="stable")
    decided = []
    own = (matches[column] for column in ("feature_id", "feature_mz", "library"))
    for name, one, mz, library in zip(_comparable(matches["name"]), *own, strict=True):
        others = bearers.setdefault(name, [])
        if one in names and names[one][0] == name:
            decided.append(("confirmed", ""))
        elif one in names:
            decided.append(("conflict", "other_library" if names[one][1] else "name_in_tables"))
        elif any(abs(at - mz) < _SAME_ION and source != library for at, source in others):
            decided.append(("conflict", "name_on_other_feature"))
        else:
            decided.append(("named", ""))
            names[one] = name, library
            others.append((mz, library))
    if decided:
        ions.loc[matches.index, ["outcome", "reason"]] = decided
    return ions


def _with_names(
    features: pd.DataFrame, ions: pd.DataFrame, libraries: Sequence[Library]
) -> pd.DataFrame:
    ions = ions.sort_values("probability", ascending=False, kind="stable")
    agreeing = ions[ions["outcome"].isin(["named", "confirmed"])].drop_duplicates("feature_id")
    best = agreeing.set_index("feature_id").reindex(features["feature_id"])
    best = best.set_axis(features.index)
    is_new = best["outcome"] == "named"

    rivals = ions[ions["outcome"] == "conflict"]
    notes = "library " + rivals["library"] + ": " + rivals["name"]
    notes = features["feature_id"].map(notes.groupby(rivals["feature_id"]).agg("; ".join))
    notes, known = notes.astype("str").fillna(""), features["name_conflicts"]
    named = features.assign(
        name=features["name"].mask(is_new, best["name"]),
        name_source=features["name_source"].mask(is_new, FROM_LIBRARY),
        name_conflicts=(known + "; " + notes).where((known != "") & (notes != ""), known + notes),
    )
    sources = ("probability", "library", "library_id", "adduct", "evidence", *NAME_COLUMNS[-2:])
    added = best[list(sources)].set_axis(NAME_COLUMNS, axis="columns")
    for header, column in _other_columns(best, libraries).items():
        name = str(header)
        # The `row_` columns of datasets that are yet to come are ours too.
        while name in features or name in added or name.removeprefix("row_").isdecimal():
            name = f"library:{name}"
        added[name] = column
    texts = [name for name in added if not pd.api.types.is_numeric_dtype(added[name])]
    added = added.astype(dict.fromkeys(texts, "str")).fillna(dict.fromkeys(texts, ""))
    at = list(named).index("name_source")
    return pd.concat([named.iloc[:, :at], added, named.iloc[:, at:]], axis="columns")


def _other_columns(best: pd.DataFrame, libraries: Sequence[Library]) -> pd.DataFrame:
    """For each feature, the other columns of the entry that it matches."""
    frames = []
    for library in libraries:
        rows = best.loc[best["library"] == library.name, "library_row"].astype(np.int64)
        frames.append(library.other_columns.reindex(rows).set_axis(rows.index))
    return pd.concat(frames).reindex(best.index)


def _entries(listed: pd.DataFrame, ions: pd.DataFrame) -> pd.DataFrame:
    """A line for each entry, with the one of its ions that came nearest to naming a feature."""

    def rank(column: pd.Series) -> Any:
        order = {"outcome": _OUTCOMES, "reason": ("", *_NEAREST_FIRST)}.get(str(column.name))
        return column.map({name: at for at, name in enumerate(order)}) if order else -column

    key = ["library", "library_row"]
    ions = ions.sort_values(["outcome", "reason", "probability"], key=rank, kind="stable")
    is_found = ions["outcome"].isin(["named", "confirmed"]) | (ions["reason"] == "further_ion")
    further = ions[ions.duplicated(key) & is_found]
    ids = further["feature_id"].astype("str").groupby([further[name] for name in key])
    best = ions.drop_duplicates(key).set_index(key).assign(other_feature_ids=ids.agg(";".join))
    untried = listed.assign(
        outcome="skipped", reason=listed["skipped"].replace("", "other_polarity")
    )
    untried = untried.set_index(key)
    both = pd.concat([best, untried[~untried.index.isin(best.index)]])
    return _typed(both.reindex(untried.index).reset_index())
