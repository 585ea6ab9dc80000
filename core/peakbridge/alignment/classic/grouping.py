"""Candidate pairs: the features of two tables that fall into one m/z group."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from peakbridge.alignment.classic.filtering import with_default_filters
from peakbridge.alignment.classic.table_arrays import Side
from peakbridge.alignment.params.classic import GroupingParams, Settings
from peakbridge.arrays import Bools, Floats, Ints, Texts
from peakbridge.arrays.sorting import expand_ranges
from peakbridge.errors import AlignmentError, LimitError
from peakbridge.tables.compound_names import comparable_names
from peakbridge.tables.features import Features
from peakbridge.tables.table import FeatureTable

CROWDED_PAIRS = 1_500_000
"""Past this many candidates, large groups list only the pairs that are close in m/z."""
MAX_PAIRS = 3_000_000
NO_NAME = -1
_LARGE_GROUP = 100


@dataclass(frozen=True, eq=False)
class Candidates:
    """Pairs, as positions in `x` and `y`, by ascending group."""

    x: Side
    y: Side
    ix: Ints
    iy: Ints
    group: Ints
    rt_range_x: tuple[float, float]
    """Of the grouped features."""
    rt_range_y: tuple[float, float]
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.group)

    @cached_property
    def q_difference(self) -> Floats:
        return np.abs(self.y.q[self.iy] - self.x.q[self.ix])

    @cached_property
    def mz_difference(self) -> Floats:
        return np.abs(self.y.mz[self.iy] - self.x.mz[self.ix])

    def take(self, selection: Ints | Bools) -> Self:
        return replace(
            self, ix=self.ix[selection], iy=self.iy[selection], group=self.group[selection]
        )

    def name_codes(self, field: str, brackets_ignore: Iterable[str]) -> tuple[Ints, Ints]:
        """Each pair's ids or adducts, as numbers that are equal when they agree, or `NO_NAME`."""
        texts: Texts = np.concatenate([getattr(side.features, field) for side in (self.x, self.y)])
        names = comparable_names(texts, brackets_ignore)
        codes = np.where(names == "", NO_NAME, pd.factorize(names)[0])
        return codes[self.ix], codes[len(self.x.mz) + self.iy]

    def shared_names(self, brackets_ignore: Iterable[str]) -> Ints:
        """The code of the id on which a pair agrees, or `NO_NAME`."""
        name_x, name_y = self.name_codes("id", brackets_ignore)
        return np.where(name_x == name_y, name_x, NO_NAME)

    def to_frame(self) -> pd.DataFrame:
        """`group`, then the feature columns of both sides."""
        sides = (
            self.x.features.take(self.ix).to_frame().add_suffix("_x"),
            self.y.features.take(self.iy).to_frame().add_suffix("_y"),
        )
        return pd.concat([pd.DataFrame({"group": self.group}), *sides], axis="columns")


def group_features(
    x: FeatureTable | Features,
    y: FeatureTable | Features,
    params: Settings[GroupingParams] = None,
    *,
    mz_reach: float = 0.01,
) -> Candidates:
    """Pair every X feature with every Y feature in its run of nearby m/z values.

    Tables first pass `with_default_filters`; bare `Features` are taken as they are.

    Dense tables chain into groups whose pairs would not fit in memory. Those keep their numbers,
    but list only pairs within `mz_reach`, or within the gap if that is wider.
    """
    gap = GroupingParams.parse(params).mz_gap
    side_x, side_y = (
        Side.of(with_default_filters(t).features if isinstance(t, FeatureTable) else t)
        for t in (x, y)
    )
    group_x, group_y = _group_numbers(side_x.mz, side_y.mz, gap)
    grouped_x, grouped_y = np.flatnonzero(group_x), np.flatnonzero(group_y)
    if not len(grouped_x):
        raise AlignmentError(
            f"No feature of one table is within {gap:g} in m/z of a feature of the other. Check"
            " that both have the same polarity and that their m/z columns were read correctly,"
            " or widen `grouping.mz_gap` (binGap).",
            code="no_candidates",
        )
    group = group_x[grouped_x]
    first = grouped_y[np.searchsorted(group_y[grouped_y], group)]
    stop = first + np.bincount(group_y)[group]
    warnings: tuple[str, ...] = ()
    if (total := (stop - first).sum()) > CROWDED_PAIRS:
        reach = max(gap, mz_reach)
        large = np.bincount(group, stop - first)[group] > _LARGE_GROUP
        mz, limit = side_x.mz[grouped_x], np.where(large, reach + 1e-9, np.inf)
        first = np.maximum(first, np.searchsorted(side_y.mz, mz - limit))
        stop = np.clip(np.searchsorted(side_y.mz, mz + limit, side="right"), first, stop)
        _check_size(int((stop - first).sum()), gap, reach)
        if (stop - first).sum() < total:
            warnings = (
                f"The m/z values chain into groups with {total:,} pairs in all, so the large groups"
                f" list only the pairs within {reach:.3g} in m/z.",
            )
    owner, iy = expand_ranges(first, stop - first)
    ranges = _range_of(side_x.rt[grouped_x]), _range_of(side_y.rt[grouped_y])
    return Candidates(side_x, side_y, grouped_x[owner], iy, group[owner], *ranges, warnings)


def _group_numbers(mz_x: Floats, mz_y: Floats, gap: float) -> tuple[Ints, Ints]:
    """From 1 by m/z; 0 for a feature in a run that lacks the other table."""
    pooled = np.concatenate([mz_x, mz_y])
    order = np.argsort(pooled, kind="stable")
    run = np.empty(len(pooled), dtype=np.int64)
    run[order] = np.cumsum(np.diff(pooled[order], prepend=-np.inf) >= gap)
    run_x, run_y = run[: len(mz_x)], run[len(mz_x) :]
    in_x, in_y = (np.bincount(runs, minlength=len(pooled) + 1) > 0 for runs in (run_x, run_y))
    number = np.where(in_x & in_y, np.cumsum(in_x & in_y), 0)
    return number[run_x], number[run_y]


def _check_size(pairs: int, gap: float, reach: float) -> None:
    if pairs <= MAX_PAIRS:
        return
    cure = f"Narrow `grouping.mz_gap` (binGap) from {gap:g}"
    if reach > gap:
        cure += ", raise `score.mz_weight` (A) or `min_score`"
    raise LimitError(
        f"These tables would give {pairs:,} candidate pairs, and the limit is {MAX_PAIRS:,}."
        f" {cure}, or filter the tables.",
        code="too_many_pairs",
    )


def _range_of(rt: Floats) -> tuple[float, float]:
    return float(rt.min()), float(rt.max())
