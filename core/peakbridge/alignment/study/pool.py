"""The consensus features of a study while they are being formed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.side import Side
from peakbridge.arrays import Floats, Ints

NO_LINE = -1


class Pool:
    """All features on the reference's scales, and the line that each one is in.

    Sums per line are kept up to date, so that moving one dataset costs no pass over the others.
    """

    def __init__(self, sides: Mapping[int, Side]) -> None:
        self.sides = sides
        ends = np.cumsum([len(side) for side in sides.values()])
        self._span = {
            number: slice(end - len(side), end)
            for (number, side), end in zip(sides.items(), ends, strict=True)
        }
        self._labels = {name: _joined(sides, name) for name in ("name", "adduct", "profile")}
        self._line = np.full(ends[-1], NO_LINE)
        self._probability = np.full(ends[-1], np.nan)
        self._sums = np.zeros((4, 0))
        self._founder = np.zeros(0, dtype=np.int64)

    def lines_of(self, number: int) -> Ints:
        return self._line[self._span[number]].copy()

    def probabilities_of(self, number: int) -> Floats:
        """That each feature is where it belongs: in its line, or alone."""
        return self._probability[self._span[number]].copy()

    def open_lines(self, count: int) -> Ints:
        opened = len(self._founder) + np.arange(count)
        self._sums = np.c_[self._sums, np.zeros((4, count))]
        self._founder = np.r_[self._founder, np.zeros(count, dtype=np.int64)]
        return opened

    def sizes(self, lines: Ints) -> Floats:
        return np.asarray(self._sums[0, lines])

    def add(self, number: int, lines: Ints, probability: Floats) -> None:
        """Put a dataset's features in these lines; `NO_LINE` opens a new one."""
        span, lines = self._span[number], lines.copy()
        lines[lines == NO_LINE] = self.open_lines(int((lines == NO_LINE).sum()))
        unled = self._line[self._founder[lines]] != lines
        self._founder[lines[unled]] = span.start + np.flatnonzero(unled)
        self._line[span], self._probability[span] = lines, probability
        self._sums[:, lines] += self._terms(number)

    def remove(self, number: int) -> None:
        span = self._span[number]
        self._sums[:, self._line[span]] -= self._terms(number)
        self._line[span] = NO_LINE

    def as_side(self) -> Side:
        """The lines as one table; `position` is the line. Labels are those of one member."""
        lines = np.flatnonzero(self._sums[0])
        count, *sums = self._sums[:, lines]
        mz, rt, level = (total / count for total in sums)
        founder = self._founder[lines]
        gone = self._line[founder] != lines
        labels: dict[str, Any] = {}
        for name, values in self._labels.items():
            if values is not None:
                labels[name] = values[founder]
                labels[name][gone] = np.nan if name == "profile" else ""
        side = Side(lines, mz, rt, level, mz_step=0.0, rt_step=0.0, support=np.log(count))
        return replace(side, **labels).in_order()

    def to_frames(self) -> tuple[pd.DataFrame, Ints]:
        """The lines that have members (mz, rt, confidence), and every line's position in them."""
        count, mz, rt, _ = self._sums
        held = count > 0
        certainty = np.bincount(self._line, self._probability, len(count))[held] / count[held]
        lines = {
            "mz": (mz[held] / count[held]).round(6),
            "rt": (rt[held] / count[held]).round(5),
            "confidence": np.where(count[held] > 1, certainty.round(6), np.nan),
        }
        return pd.DataFrame(lines), np.cumsum(held) - 1

    def _terms(self, number: int) -> Floats:
        side = self.sides[number]
        return np.array([np.ones(len(side)), side.mz, side.rt, side.level])


def _joined(sides: Mapping[int, Side], label: str) -> Any:
    parts = [getattr(side, label) for side in sides.values()]
    if all(part is None for part in parts):
        return None
    blanks = (np.full(len(side), "", dtype=object) for side in sides.values())
    return np.concatenate([b if p is None else p for p, b in zip(parts, blanks, strict=True)])
