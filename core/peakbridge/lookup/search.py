"""Finding features by name, m/z and RT."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, StringConstraints, model_validator

from peakbridge.alignment.params.study import MAX_DATASETS
from peakbridge.alignment.results.alignment import (
    Alignment,
    line_pairs_of,
    placed_members,
    unmatched_of,
)
from peakbridge.alignment.results.frames import EVIDENCE_COLUMNS
from peakbridge.alignment.results.left_out import with_every_row
from peakbridge.alignment.results.merged import member_keys
from peakbridge.alignment.results.placed_members import PlacedMembers
from peakbridge.alignment.results.unmatched import UnmatchedReason, feature_rows
from peakbridge.alignment.study.compound_names import with_names
from peakbridge.arrays import Bools, Ints, Texts
from peakbridge.errors import ParameterError
from peakbridge.parameters import Parameters
from peakbridge.tables.compound_names import comparable_names
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.table import FeatureTable

_DEFAULT_PPM = 10
_ROUNDING = 1e-9
"""Keeps a bound inclusive after a subtraction, or a conversion from seconds."""


class RowSearch(Parameters):
    """A feature must meet all that is given. Its m/z and RT are those of its own table."""

    name: Annotated[str, StringConstraints(max_length=500)] | None = None
    """A part of its name or of its line's carried name, or its whole key; in any case."""
    mz: Annotated[float, Field(gt=0)] | None = None
    """Its m/z, within `ppm` or `mz_tolerance`; without either, within 10 ppm."""
    ppm: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """The tolerance of `mz`, in ppm."""
    mz_tolerance: Annotated[float, Field(ge=0)] | None = None
    """The tolerance of `mz`, in Da."""
    min_rt: float | None = None
    """In minutes, inclusive."""
    max_rt: float | None = None
    """In minutes, inclusive."""
    dataset: Annotated[int, Field(ge=1, le=MAX_DATASETS)] | None = None
    """Its dataset, by number from 1."""
    row: Annotated[int, Field(ge=1, le=2**31 - 1)] | None = None
    """Its row in its own table, from 1."""
    feature_id: Annotated[int, Field(ge=1, le=2**53)] | None = None
    """Its line."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        tolerances = [each for each in (self.ppm, self.mz_tolerance) if each is not None]
        if len(tolerances) > 1:
            raise ValueError("give `ppm` or `mz_tolerance`, not both")
        if tolerances and self.mz is None:
            raise ValueError("a tolerance needs the `mz` to search around")
        if self.min_rt is not None and self.max_rt is not None and self.min_rt > self.max_rt:
            raise ValueError("min_rt is above max_rt; swap them")
        return self


class FeatureSearch(RowSearch):
    """A search in an alignment, which can also ask what became of a feature."""

    matched: bool | None = None
    """Whether it shares its line."""
    reason: UnmatchedReason | None = None
    """Why it has no partner."""


def find_features(alignment: Alignment, **search: Any) -> pd.DataFrame:
    """The features, of all datasets, that meet the search; each with its line and `reason`.

    Search by `name`, by `mz` with `ppm` or `mz_tolerance`, by `min_rt` and `max_rt`, and by
    `dataset`, `row`, `feature_id`, `matched` and `reason`.
    """
    index = FeatureIndex(alignment, alignment.unmatched)
    return index.describe(index.find(FeatureSearch.parse(search))).reset_index(drop=True)


class FeatureIndex:
    """The features of a result, numbered from 0 by dataset and row."""

    def __init__(self, alignment: Alignment, unmatched: pd.DataFrame) -> None:
        """The alignment's links need no pairs, so a stored result need not load them."""
        consensus = alignment.consensus
        self.alignment, self.unmatched = alignment, unmatched
        self.tables, self.lines = alignment.tables, consensus.lines
        keys = member_keys(consensus.members)
        order = np.argsort(keys)
        self._keys, ids = keys[order], consensus.members["feature_id"].to_numpy()[order]
        self._line = pd.Index(self.lines["feature_id"]).get_indexer(pd.Index(ids))
        self._reasons = np.full(len(keys), "", dtype=object)
        self._reasons[self.locate(member_keys(unmatched))] = unmatched["reason"].to_numpy(object)

    @classmethod
    def from_pairs(cls, alignment: Alignment, pairs: pd.DataFrame, *, by_model: bool) -> Self:
        """Work out anew why features have no partner: after decisions, or if that is not stored.

        Without `by_model`, the reasons follow from distances alone, as they did up to 0.2.0. A
        decision on such a result then leaves the reasons of the other features as they were.
        """
        tables, consensus = alignment.tables, alignment.consensus
        if "excluded" not in consensus.lines:  # A result of 0.1.0 has no lines for filtered rows.
            whole = with_every_row(tables, consensus)
            consensus = with_names(tables, whole) if "name" in consensus.lines else whole
            alignment = replace(alignment, consensus=consensus)
        if by_model:
            return cls(alignment, unmatched_of(alignment, pairs))
        links = (replace(one, pairing=replace(one.pairing, model=None)) for one in alignment.links)
        distances = pairs.drop(columns=list(EVIDENCE_COLUMNS))
        return cls(alignment, unmatched_of(replace(alignment, links=tuple(links)), distances))

    @cached_property
    def members(self) -> PlacedMembers:
        return placed_members(self.alignment)

    @cached_property
    def line_pairs(self) -> pd.DataFrame:
        return line_pairs_of(self.alignment)

    def locate(self, keys: Ints) -> Ints:
        """The numbers of the features with these `member_keys`; -1 where there is none."""
        at = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[at] == keys, at, -1)

    def number_of(self, dataset: int, row: int) -> int:
        if 0 < dataset <= len(self.tables) and 0 < row < 2**31:
            [number] = self.locate(np.array([int(dataset) << 32 | int(row)]))
            if number >= 0:
                return int(number)
        raise ParameterError(
            f"Dataset {dataset} has no feature in row {row}. Both count from 1, and a row without"
            " an m/z or an RT is no feature.",
            code="feature_not_found",
        )

    def find(self, search: FeatureSearch) -> Ints:
        if search.dataset is not None and search.dataset > len(self.tables):
            message = f"Set `dataset` from 1 to {len(self.tables)}."
            raise ParameterError(message, code="unknown_dataset")
        every = [every_feature(table) for table in self.tables]

        def own(name: str) -> Any:
            return np.concatenate([getattr(features, name) for features in every])

        wanted = _in_place(search, own)
        if search.dataset is not None:
            wanted &= self._keys >> 32 == search.dataset
        if search.feature_id is not None:
            wanted &= self.lines["feature_id"].to_numpy()[self._line] == search.feature_id
        if search.matched is not None:
            wanted &= (self._reasons == "") == search.matched
        if search.reason is not None:
            wanted &= self._reasons == search.reason
        found = np.flatnonzero(wanted)
        if search.name:
            texts = own("key")[found], own("id")[found], self._carried_names(found)
            found = found[_called(search.name, *texts)]
        return found

    def describe(self, numbers: Ints) -> pd.DataFrame:
        """The fields of `FoundFeature` for these ascending numbers, which are the index."""
        keys, lines = self._keys[numbers], self.lines.iloc[self._line[numbers]]
        frame = feature_rows(self.tables, keys >> 32, keys & 0xFFFFFFFF).assign(
            **{name: lines[name].array for name in ("feature_id", "n_datasets", "confidence")},
            name=pd.array(self._carried_names(numbers), dtype="str"),
            reason=pd.array(self._reasons[numbers], dtype="str"),
            **{name: lines[name].array for name in ("excluded", "part_of")},
        )
        return frame.set_axis(pd.Index(numbers))

    def _carried_names(self, numbers: Ints) -> Texts:
        if "name" not in self.lines:
            return np.full(len(numbers), "", dtype=object)
        return np.asarray(self.lines["name"].iloc[self._line[numbers]], dtype=object)


def find_rows(table: FeatureTable, search: RowSearch) -> Ints:
    """The rows of one table that meet a search's name, m/z, RT and row."""
    features = every_feature(table)
    wanted = _in_place(search, partial(getattr, features))
    if search.name:
        wanted &= _called(search.name, features.key, features.id)
    return features.row[wanted]


def _in_place(search: RowSearch, own: Callable[[str], Any]) -> Bools:
    """Which features have the m/z, RT and row. `own` gives a column of them by its name."""
    rows = own("row")
    wanted = np.ones(len(rows), dtype=np.bool_) if search.row is None else rows == search.row
    if search.mz is not None:
        ppm = _DEFAULT_PPM if search.ppm is None else search.ppm
        reach = 1e-6 * ppm * search.mz if search.mz_tolerance is None else search.mz_tolerance
        wanted &= np.abs(own("mz") - search.mz) <= reach + _ROUNDING
    if search.min_rt is not None:
        wanted &= own("rt") >= search.min_rt - _ROUNDING
    if search.max_rt is not None:
        wanted &= own("rt") <= search.max_rt + _ROUNDING
    return wanted


def _called(name: str, keys: Texts, *names: Texts) -> Bools:
    """Which features have this whole key, or this text in one of their names."""
    [part] = comparable_names(np.array([name], dtype=object), ())
    found: Bools = comparable_names(keys, ()) == part
    for texts in names:
        found |= _holding(texts, part)
    return found


def _holding(texts: Texts, part: str) -> Bools:
    folded = pd.Series(comparable_names(texts, ()), dtype="str")
    return folded.str.contains(part, regex=False).to_numpy(np.bool_)
