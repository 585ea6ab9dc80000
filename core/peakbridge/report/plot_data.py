"""An alignment, or one of its links, with the derived values that several plots share."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.review.consensus import measured_members
from peakbridge.arrays import Bools
from peakbridge.review.conflicts import merit_column

LEAST_MERIT = 0.05
"""No plot shows an unmatched pair of a lower probability or score."""

_LONGEST_NAME = 24
_IN_THE_FONT = re.compile("[ -~\u00a1-\u017e\u0391-\u03a1\u03a3-\u03c9\u0410-\u044f]+")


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
        """Per feature of the dataset."""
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
