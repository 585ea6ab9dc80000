"""Axes: their limits, their ticks, and where a value lies on them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats

_MOST_STEPS, _MOST_WHOLE_STEPS = 7, 10
_FAR_OUTSIDE = 20
"""In lengths of the axis. Infinity, and zero on a log scale, are drawn there."""
_PREFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


@dataclass(frozen=True)
class Axis:
    label: str
    limits: tuple[float, float] | None = None
    """From left to right, or upwards. Without them, the axis spans its marks."""
    kind: Literal["linear", "whole", "log"] = "linear"
    """`whole` is linear, with ticks at whole numbers only."""
    grid: bool = True


def log_counts(label: str, highest: int) -> Axis:
    """An axis on which a count of 1 shows, and one of 0 does not."""
    return Axis(f"{label} (log scale)", (0.7, 1.5 * max(highest, 10)), "log")


@dataclass(frozen=True)
class Scale:
    """An axis in its place, from the pixel `start` to the pixel `end`."""

    axis: Axis
    limits: tuple[float, float]
    start: float
    end: float

    @classmethod
    def of(cls, axis: Axis, values: Iterable[ArrayLike], start: float, end: float) -> Self:
        is_log = axis.kind == "log"
        limits = axis.limits
        if limits is None or len(set(_drawable([limits], is_log))) < 2:
            limits = _spanning(_drawable(values, is_log), is_log)
        return cls(axis, limits, start, end)

    def __call__(self, values: ArrayLike) -> Floats:
        """Pixels. NaN stays NaN."""
        numbers, limits = np.asarray(values, dtype=np.float64), np.array(self.limits)
        with np.errstate(divide="ignore", over="ignore"):
            if self.axis.kind == "log":
                numbers, limits = np.log(np.maximum(numbers, 0)), np.log(limits)
            share: Floats = (numbers - limits[0]) / (limits[1] - limits[0])
        share = np.clip(share, -_FAR_OUTSIDE, _FAR_OUTSIDE)
        return self.start + share * (self.end - self.start)

    def ticks(self) -> dict[float, str]:
        """Round values within the limits, and their labels."""
        low, high = sorted(self.limits)
        if self.axis.kind == "log" and high / low > 8:
            values = _by_decades(low, high)
        else:
            values = _by_even_steps(low, high, self.axis.kind == "whole")
        return dict(zip(values, _labels(values, self.axis.kind), strict=True))


def _drawable(values: Iterable[ArrayLike], is_log: bool) -> Floats:
    numbers = np.concatenate([[], *(np.asarray(part, np.float64).ravel() for part in values)])
    return np.compress(np.isfinite(numbers) & ((numbers > 0) | (not is_log)), numbers)


def _spanning(values: Floats, is_log: bool) -> tuple[float, float]:
    """With a margin, so that no mark is cut, and with some length even if all are equal."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (1, 1)
    if is_log:
        factor = max(high / low, 1.5) ** 0.1
        return low / factor, high * factor
    is_constant = high - low <= 1e-9 * max(abs(high), 1e-3)
    margin = 0.05 * (max(abs(high), 1) if is_constant else high - low)
    return low - margin, high + margin


def _by_even_steps(low: float, high: float, is_whole: bool) -> list[float]:
    least = max((high - low) / (_MOST_WHOLE_STEPS if is_whole else _MOST_STEPS), is_whole)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(n * decade for n in (1, 2, 5, 10) if n * decade >= least)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [n * step for n in range(first, last + 1)]


def _by_decades(low: float, high: float) -> list[float]:
    first, last = math.floor(math.log10(low)), math.floor(math.log10(high))
    multiples = (1,) if high / low > 200 else (1, 2, 5)
    powers = range(first, last + 1, 1 + (last - first) // 9)
    return [value for p in powers for n in multiples if low <= (value := n * 10.0**p) <= high]


def _labels(values: list[float], kind: str) -> list[str]:
    if max(map(abs, values), default=0) >= 1e5:
        labels = list(map(_with_prefix, values))
    elif kind == "log":
        labels = [f"{value:,.12g}" for value in values]
    else:
        step = values[1] - values[0] if len(values) > 1 else 1
        decimals = max(0, math.ceil(-math.log10(step) - 1e-3))
        labels = [f"{value:z,.{decimals}f}" for value in values]
    return [label.replace("-", "\N{MINUS SIGN}") for label in labels]


def _with_prefix(value: float) -> str:
    unit, prefix = next((pair for pair in _PREFIXES if abs(value) >= pair[0]), (1, ""))
    return f"{value / unit:.12g}{prefix}"
