"""What the plots of an alignment show, for the report and for a client that draws its own."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from peakbridge.alignment.results.alignment import Alignment, project_through
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.model import AlignmentModel
from peakbridge.alignment.review.consensus import measured_members
from peakbridge.arrays import Bools, Floats
from peakbridge.records import Record
from peakbridge.review.conflicts import merit_column

LEAST_MERIT = 0.05
"""No plot shows an unmatched pair of a lower probability or score."""

_CURVE_POINTS = 400
_MOST_BINS, _FEWEST_PER_BIN = 30, 40
_LONGEST_NAME = 24
_IN_THE_FONT = re.compile("[ -~\u00a1-\u017e\u0391-\u03a1\u03a3-\u03c9\u0410-\u044f]+")


class PlottedMatches(Record):
    """Columns of `matches`, each as a list."""

    dataset_x: list[int]
    row_x: list[int]
    id_x: list[str]
    mz_x: list[float]
    rt_x: list[float]
    dataset_y: list[int]
    row_y: list[int]
    id_y: list[str]
    mz_y: list[float]
    rt_y: list[float]
    rt_projected: list[float]
    score: list[float]


class PlottedCurve(Record):
    """RTs of X's run on Y's, with the band that holds 95% of the partners."""

    rt: list[float]
    rt_projected: list[float]
    rt_lower: list[float]
    rt_upper: list[float]


class PlotData(Record):
    """One link's matches and RT curve."""

    matches: PlottedMatches
    curve: PlottedCurve | None
    """Null if there are no matches, or no model."""

    @classmethod
    def of(cls, matches: pd.DataFrame, model: AlignmentModel | None) -> Self:
        plotted = PlottedMatches(
            **{name: matches[name].tolist() for name in PlottedMatches.model_fields}
        )
        if model is None or not plotted.rt_x:
            return cls(matches=plotted, curve=None)
        points = _curve_along(model, plotted.rt_x)
        curve = PlottedCurve(**{name: points[name].tolist() for name in PlottedCurve.model_fields})
        return cls(matches=plotted, curve=curve)


@dataclass(frozen=True, eq=False)
class AlignmentData:
    alignment: Alignment

    @property
    def dataset_count(self) -> int:
        return len(self.alignment.tables)

    @property
    def is_study(self) -> bool:
        return self.dataset_count > 2

    @property
    def merit(self) -> str:
        return merit_column(self.alignment.params.method)

    @cached_property
    def members(self) -> pd.DataFrame:
        """The features that share a line, with their own and their lines' m/z and RT."""
        return measured_members(self.alignment.tables, self.alignment.consensus.held_by(2))

    def has_partner(self, dataset: int) -> Bools:
        """Whether each feature of the dataset shares its line with another."""
        rows = self.members["row"].to_numpy()[self.members["dataset"].to_numpy() == dataset]
        return np.isin(self.alignment.tables[dataset - 1].features.row, rows)

    def label(self, dataset: int) -> str:
        """A dataset's name for a plot: short, and in letters that the font of a PNG has."""
        names = [table.name for table in self.alignment.tables]
        name = names[dataset - 1]
        if not _IN_THE_FONT.fullmatch(name) or names.count(name) > 1:
            return f"dataset {dataset}"
        if len(name) > _LONGEST_NAME:
            half = _LONGEST_NAME // 2
            name = f"{name[: half - 1]}…{name[-half:]}"
        return name


@dataclass(frozen=True, eq=False)
class LinkData:
    whole: AlignmentData
    link: Link

    @cached_property
    def matches(self) -> pd.DataFrame:
        return self.link.pairing.matches

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The RT curve along the matches and anchors, or without any along X's whole run."""
        times = np.r_[self.matches["rt_x"], self.link.pairing.anchors["rt_x"]]
        if not len(times):
            times = self.whole.alignment.tables[self.datasets[0] - 1].features.rt
        return _curve_along(self.link.pairing.model, times)

    @property
    def datasets(self) -> tuple[int, int]:
        """X and Y. In a classic study X is the result so far, for which dataset 1 stands."""
        alignment = self.whole.alignment
        if alignment.params.method == "auto":
            return self.link.dataset, self.link.partner(alignment.stats["reference"])
        return 1, self.link.dataset

    @property
    def names(self) -> tuple[str, str]:
        x, y = map(self.whole.label, self.datasets)
        chained = self.whole.alignment.params.method == "classic" and self.link.dataset > 2
        return "the earlier datasets" if chained else x, y


def _curve_along(model: AlignmentModel | None, times: ArrayLike) -> pd.DataFrame:
    """The RT curve and its band at even steps from the first of these RTs to the last."""
    rt = np.asarray(times)
    return project_through(model, np.linspace(rt.min(), rt.max(), _CURVE_POINTS))


def running_median(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The medians of x and of y, in bins along x that hold equally many points."""
    count = int(np.clip(len(x) // _FEWEST_PER_BIN, 2, _MOST_BINS))
    bins = [held for held in np.array_split(np.argsort(x, kind="stable"), count) if len(held)]
    middle_x, middle_y = (np.array([np.median(of[held]) for held in bins]) for of in (x, y))
    return middle_x, middle_y


def usual_range(values: ArrayLike) -> tuple[float, float]:
    """The range that holds the middle 99% of the finite values."""
    values = np.asarray(values, dtype=np.float64)
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [0.005, 0.995]) if len(values) else (0, 0)
    return float(low), float(high)
