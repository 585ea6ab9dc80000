"""The consensus features of a study while they are being formed."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.tables.spectra import Spectra

NO_LINE = -1
_UNORDERED_WEIGHT = 1e-6
"""A dataset without a common elution order sets the RT only of lines that no other holds."""
_BLANKS = {"name": "", "adduct": "", "profile": np.nan, "mobility": np.nan, "twin_peak": np.nan}


class DraftConsensus:
    """All features on the reference's scales, and the line that each one is in.

    Sums per line are kept up to date, so that moving one dataset costs no pass over the others.
    """

    def __init__(self, sides: Mapping[int, Side], unordered: Collection[int] = ()) -> None:
        self.sides, self._unordered = sides, unordered
        sizes = [len(side) for side in sides.values()]
        ends = zip(sides, sizes, np.cumsum(sizes), strict=True)
        self._span = {number: slice(end - size, end) for number, size, end in ends}
        # Each table numbers its twins from 0, so the numbers are moved apart.
        apart = [
            side if side.twin_peak is None else replace(side, twin_peak=side.twin_peak + span.start)
            for side, span in zip(sides.values(), self._span.values(), strict=True)
        ]
        self._labels = dict(_joined_labels(apart))
        self._line = np.full(sum(sizes), NO_LINE)
        self._probability = np.full(sum(sizes), np.nan)
        self._sums = np.zeros((5, 0))
        self._sizes = np.zeros(0, dtype=np.int64)

    def lines_of(self, number: int) -> Ints:
        return self._line[self._span[number]].copy()

    def probabilities_of(self, number: int) -> Floats:
        """That each feature is where it belongs: in its line, or alone."""
        return self._probability[self._span[number]].copy()

    def open_lines(self, count: int) -> Ints:
        opened = len(self._sizes) + np.arange(count)
        self._sums = np.pad(self._sums, ((0, 0), (0, count)))
        self._sizes = np.pad(self._sizes, (0, count))
        return opened

    def sizes(self, lines: Ints) -> Ints:
        """0 for `NO_LINE`."""
        return np.asarray(np.r_[self._sizes, 0][lines])

    def add(self, number: int, lines: Ints, probability: Floats) -> None:
        """Put a dataset's features in these lines; `NO_LINE` opens a new one."""
        span, lines = self._span[number], lines.copy()
        lines[lines == NO_LINE] = self.open_lines(int((lines == NO_LINE).sum()))
        self._line[span], self._probability[span] = lines, probability
        self._sums[:, lines] += self._terms(number)
        self._sizes[lines] += 1

    def remove(self, number: int) -> None:
        span = self._span[number]
        self._sums[:, self._line[span]] -= self._terms(number)
        self._sizes[self._line[span]] -= 1
        self._line[span] = NO_LINE

    def as_side(self) -> Side:
        """The lines as one table; `position` is the line. Labels are those of one member."""
        lines = np.flatnonzero(self._sizes)
        mz, rt, rt_weight, level, with_level = self._sums[:, lines]
        count, level = self._sizes[lines], level / np.maximum(with_level, 1)
        side = Side(lines, mz / count, rt / rt_weight, level, 0.0, 0.0, support=np.log(count))
        return replace(side, **{name: self._label(name, lines) for name in self._labels}).in_order()

    def to_frames(self) -> tuple[pd.DataFrame, Ints]:
        """The lines that have members (mz, rt, confidence), and every line's position in them."""
        held, count = self._sizes > 0, self._sizes[self._sizes > 0]
        mz, rt = self._sums[0, held] / count, self._sums[1, held] / self._sums[2, held]
        certainty = np.bincount(self._line, self._probability, len(held))[held] / count
        confidence = np.where(count > 1, certainty.round(6), np.nan)
        lines = {"mz": mz.round(6), "rt": rt.round(5), "confidence": confidence}
        return pd.DataFrame(lines), np.cumsum(held) - 1

    def _terms(self, number: int) -> Floats:
        side = self.sides[number]
        has_levels = np.full(len(side), side.has_levels)
        weight = np.full(len(side), _UNORDERED_WEIGHT if number in self._unordered else 1.0)
        return np.array([side.mz, side.rt * weight, weight, side.level * has_levels, has_levels])

    def _label(self, name: str, lines: Ints) -> Any:
        """From the first member of each line that has one."""
        values, has_one = self._labels[name]
        members = np.flatnonzero(self._line != NO_LINE)
        first_member = np.full(len(self._sizes), 2 * len(has_one))
        np.minimum.at(first_member, self._line[members], members + len(has_one) * ~has_one[members])
        taken = first_member[lines] % len(has_one)
        return values.take(taken) if isinstance(values, Spectra) else values[taken]


def _joined_labels(sides: Sequence[Side]) -> Iterator[tuple[str, tuple[Any, Bools]]]:
    """The labels that any side has, for all features, and which features have one."""
    for name, blank in _BLANKS.items():
        parts = [getattr(side, name) for side in sides]
        if (first := next((part for part in parts if part is not None), None)) is not None:
            filled = [
                np.full((len(side), *first.shape[1:]), blank, first.dtype) if part is None else part
                for side, part in zip(sides, parts, strict=True)
            ]
            values = np.concatenate(filled)
            has_one = values != "" if blank == "" else np.isfinite(values)
            yield name, (values, has_one.reshape(len(values), -1).any(axis=1))
    if spectra := [side.spectra for side in sides if side.spectra is not None]:
        sizes = np.concatenate(
            [np.zeros(len(s), np.int64) if s.spectra is None else s.spectra.sizes for s in sides]
        )
        mz = np.concatenate([each.mz for each in spectra])
        intensity = np.concatenate([each.intensity for each in spectra])
        yield "spectra", (Spectra(np.r_[0, sizes.cumsum()], mz, intensity), sizes > 0)
