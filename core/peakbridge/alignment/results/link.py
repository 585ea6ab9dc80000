"""The alignment of one table onto another. A study is made of several."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from peakbridge.alignment.results.frames import line_pair_frame
from peakbridge.alignment.results.model import AlignmentModel
from peakbridge.alignment.results.verdict import Quality


@dataclass(frozen=True, eq=False)
class Pairing:
    """What a method makes of two tables, X and Y."""

    pairs: pd.DataFrame
    """`PAIR_COLUMNS`, by group and falling score. Pairs with `matched` are one-to-one."""
    anchors: pd.DataFrame
    """`ANCHOR_COLUMNS`."""
    model: AlignmentModel | None
    """None when the tables turn out to be unrelated."""
    stats: dict[str, Any]
    """Plain JSON."""
    warnings: tuple[str, ...] = ()
    line_pairs: pd.DataFrame = field(default_factory=line_pair_frame)
    """`LINE_PAIR_COLUMNS`. In an `auto` study, the likeliest line of each feature of X, if `pairs`
    does not lead there. Y is one member of that line, and the figures are for the whole line."""

    @cached_property
    def matches(self) -> pd.DataFrame:
        return self.pairs[self.pairs["matched"]].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Link:
    """A judged pairing, filed under the dataset (numbered from 1) that it brought in."""

    dataset: int
    pairing: Pairing
    quality: Quality

    def partner(self, reference: int) -> int:
        """Under `auto`, the dataset that it is aligned onto: the reference, unless it says so."""
        return int(self.pairing.stats.get("aligned_to", reference))
