"""The query strings of the result routes."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from peakbridge.export import FormatName, MergedFormatName
from peakbridge.internal import Parameters, Polarity, UnmatchedReason
from peakbridge_service.api.inputs.fields import DatasetNumber
from peakbridge_service.api.replies.paging import RowQuery
from peakbridge_service.store.results.selections import Condition

_BOUNDED = {"score": "score", "probability": "probability", "mz": "mz_x", "rt": "rt_x"}
"""The column of the pairs that each `min_` and `max_` filter bounds."""
_Share = Annotated[float, Field(ge=0, le=1)]
_Label = Annotated[
    Literal["IDENTITY", "CONFLICT", "RESOLVED", "REMOVE", "ACCEPTED", "REJECTED", "NONE"],
    BeforeValidator(lambda label: str(label).upper() or "NONE"),
]


class LinkQuery(Parameters):
    dataset: DatasetNumber | None = None
    """In a study: the dataset, by its number from 1."""


class ViewQuery(Parameters):
    computed: bool = False
    """The result as it was computed, without the decisions of review."""


class StatsQuery(LinkQuery, ViewQuery):
    pass


class ResultQuery(RowQuery, LinkQuery, ViewQuery):
    format: FormatName | None = None
    """All rows as one file, in place of a page."""


class UnmatchedQuery(ResultQuery):
    reason: UnmatchedReason | None = None
    """Keep the features with this reason."""


class TableQuery(RowQuery, ViewQuery):
    format: MergedFormatName | None = None
    """All lines as one file, in place of a page. `mztab` is mzTab-M 2.0, and `metaboanalyst`
    is that tool's peak table."""
    polarity: Polarity | None = None
    """For `mztab`, where the tables do not show theirs."""

    @model_validator(mode="after")
    def _polarity_for_mztab(self) -> Self:
        if self.polarity is not None and self.format != "mztab":
            raise ValueError("`polarity` goes with format=mztab alone; it selects no lines")
        return self


class PairFilters(RowQuery, LinkQuery, ViewQuery):
    """Bounds are inclusive."""

    label: list[_Label] = Field([])
    """Keep these labels; NONE is the empty one."""
    min_score: _Share | None = None
    max_score: _Share | None = None
    min_probability: _Share | None = None
    max_probability: _Share | None = None
    min_mz: float | None = None
    """Of the X feature."""
    max_mz: float | None = None
    """Of the X feature."""
    min_rt: float | None = None
    """Of the X feature, in minutes."""
    max_rt: float | None = None
    """Of the X feature, in minutes."""

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        for name in _BOUNDED:
            low, high = getattr(self, f"min_{name}"), getattr(self, f"max_{name}")
            if None not in (low, high) and low > high:
                raise ValueError(f"min_{name} is above max_{name}; swap them")
        return self

    def conditions(self) -> list[Condition]:
        conditions = [
            partial(_within, column, compare, bound)
            for name, column in _BOUNDED.items()
            for side, compare in (("min", operator.ge), ("max", operator.le))
            if (bound := getattr(self, f"{side}_{name}")) is not None
        ]
        return [*conditions, self._has_label] if self.label else [*conditions]

    def _has_label(self, pair: Any) -> Any:
        labels = {"" if label == "NONE" else label for label in self.label}
        return reduce(operator.or_, (pair["label"] == label for label in sorted(labels)))


def _within(column: str, compare: Callable[[Any, float], Any], bound: float, pair: Any) -> Any:
    return compare(pair[column], bound)


class MatchQuery(PairFilters):
    format: FormatName | None = None
    """All rows as one file, in place of a page."""


class PairQuery(PairFilters):
    format: Literal[FormatName, "metabcombiner"] | None = None
    """All rows as one file, in place of a page. `metabcombiner` is that package's grouped
    report: CSV with both sides' samples, and an empty line between groups."""
