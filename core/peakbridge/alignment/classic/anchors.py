"""Anchors: abundant pairs, spread along the run, that are very likely the same compound."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from peakbridge.alignment.classic.grouping import NO_NAME, Candidates
from peakbridge.alignment.classic.table_arrays import Side
from peakbridge.alignment.params.classic import AnchorParams, Settings
from peakbridge.arrays import Bools, Floats, Ints, Texts
from peakbridge.arrays.sorting import run_starts
from peakbridge.errors import ParameterError

ABUNDANT, IDENTIFIED, MANUAL = "A", "I", "M"
MORE_ANCHORS = (
    "Widen `anchors.mz_tolerance` (tolmz), `q_tolerance` (tolQ) or `rt_position_tolerance`"
    " (tolrtq), narrow `rt_window_x` and `rt_window_y` (windx, windy), or `add` known pairs."
)
_ADVISABLE_COUNT = 20


@dataclass(frozen=True, eq=False)
class Anchors:
    """Positions in the sides of `candidates`, by ascending m/z."""

    candidates: Candidates
    ix: Ints
    iy: Ints
    kind: Texts
    """A when chosen by abundance, I by id, M by the user."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.kind)

    def to_frame(self) -> pd.DataFrame:
        x, y = self.candidates.x.features.take(self.ix), self.candidates.y.features.take(self.iy)
        columns = {"row_x": x.row, "row_y": y.row, "mz_x": x.mz, "mz_y": y.mz}
        return pd.DataFrame({**columns, "rt_x": x.rt, "rt_y": y.rt, "kind": self.kind})


def select_anchors(candidates: Candidates, params: Settings[AnchorParams] = None) -> Anchors:
    """The pairs that two greedy passes agree on, one led by X's abundance and one by Y's.

    `add` and `exclude` edit that choice afterwards, so that the other anchors stay as they were.
    """
    settings = AnchorParams.parse(params)
    eligible = _within_tolerances(candidates, settings)
    identified = np.empty(0, dtype=np.int64)
    if settings.use_ids:
        names = candidates.shared_names(settings.brackets_ignore)
        identified = _best_of_each_name(candidates, names)
        eligible &= names == NO_NAME
    abundant = _most_abundant(candidates, np.flatnonzero(eligible), identified, settings)
    chosen = candidates.take(np.concatenate([identified, abundant]))
    kind = np.repeat(np.array([IDENTIFIED, ABUNDANT], object), [len(identified), len(abundant)])
    return _edited(candidates, chosen.ix, chosen.iy, kind, settings)


def _within_tolerances(candidates: Candidates, params: AnchorParams) -> Bools:
    position_x = _position(candidates.x.rt, candidates.rt_range_x)[candidates.ix]
    position_y = _position(candidates.y.rt, candidates.rt_range_y)[candidates.iy]
    within: Bools = (
        (candidates.mz_difference < params.mz_tolerance)
        & (candidates.q_difference < params.q_tolerance)
        & (np.abs(position_x - position_y) < params.rt_position_tolerance)
    )
    return within


def _position(rt: Floats, limits: tuple[float, float]) -> Floats:
    return (rt - limits[0]) / ((limits[1] - limits[0]) or 1.0)


def _best_of_each_name(candidates: Candidates, names: Ints) -> Ints:
    named = np.flatnonzero(names != NO_NAME)
    q = candidates.x.q[candidates.ix[named]] + candidates.y.q[candidates.iy[named]]
    ranked = named[np.lexsort((-q, names[named]))]
    return ranked[run_starts(names[ranked])]


def _most_abundant(
    candidates: Candidates, eligible: Ints, identified: Ints, params: AnchorParams
) -> Ints:
    pool, taken = candidates.take(eligible), candidates.take(identified)
    windows_x = _Windows(pool.x, pool.ix, params.rt_window_x)
    windows_y = _Windows(pool.y, pool.iy, params.rt_window_y)

    available = np.ones(len(pool), dtype=np.bool_)
    for ix, iy in zip(taken.ix, taken.iy, strict=True):
        available[windows_x.around(ix)] = available[windows_y.around(iy)] = False

    def greedy_pass(order: Ints) -> list[int]:
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        free = bytearray(available[order].tobytes())  # for its fast `find`
        free_view = np.frombuffer(free, dtype=np.bool_)
        chosen, at = [], 0
        while (at := free.find(1, at)) >= 0:
            chosen.append(pair := order[at])
            free_view[place[windows_x.around(pool.ix[pair])]] = False
            free_view[place[windows_y.around(pool.iy[pair])]] = False
        return chosen

    q_x, q_y = pool.x.q[pool.ix], pool.y.q[pool.iy]
    led_by_x = greedy_pass(_by_abundance(q_x, pool.ix, q_y))
    led_by_y = greedy_pass(_by_abundance(q_y, pool.iy, q_x))
    agreed: Ints = eligible[np.intersect1d(led_by_x, led_by_y).astype(np.int64)]
    return agreed


def _by_abundance(q: Floats, feature: Ints, partner_q: Floats) -> Ints:
    """By falling `q`, then by feature, then by falling `partner_q`; both have four decimals."""
    own, partner = (np.rint(10_000 * (1 - each)).astype(np.int64) for each in (q, partner_q))
    keys = (own << int(feature.max(initial=0)).bit_length() | feature) << 14 | partner
    return np.argsort(keys, kind="stable")


class _Windows:
    """Finds the pairs that, in one table, elute close to a given feature."""

    def __init__(self, side: Side, members: Ints, width: float) -> None:
        self._rt, self._width = side.rt, width
        self._pairs = np.argsort(side.rt[members])
        self._members = members[self._pairs]
        self._sorted_rt: list[float] = side.rt[self._members].tolist()
        self.around = cache(self._around)  # both passes ask for much the same features

    def _around(self, feature: int) -> Ints:
        """Strictly within the width; the feature's own pairs, even when the width is 0."""
        rt, times = float(self._rt[feature]), self._sorted_rt
        if self._width == 0:
            alike = slice(bisect_left(times, rt), bisect_right(times, rt))
            return np.asarray(self._pairs[alike][self._members[alike] == feature])
        first = self._first_beyond(rt, -self._width)
        return self._pairs[first : self._first_beyond(rt, math.nextafter(self._width, 0))]

    def _first_beyond(self, rt: float, gap: float) -> int:
        """The first place whose RT less `rt` exceeds `gap`, however `rt + gap` is rounded."""
        times = self._sorted_rt
        place = bisect_left(times, rt + gap - 1e-9)
        while place < len(times) and times[place] - rt <= gap:
            place = bisect_right(times, times[place], place)
        return place


def _edited(
    candidates: Candidates, ix: Ints, iy: Ints, kind: Texts, params: AnchorParams
) -> Anchors:
    width = len(candidates.y.mz)
    banned_x, banned_y = _positions(candidates, params.exclude, "exclude")
    added_x, added_y = _positions(candidates, params.add, "add")
    chosen, banned = ix * width + iy, banned_x * width + banned_y
    kept = ~(np.isin(chosen, banned) | np.isin(ix, added_x) | np.isin(iy, added_y))
    ix, iy = np.concatenate([ix[kept], added_x]), np.concatenate([iy[kept], added_y])
    kind = np.concatenate([kind[kept], np.full(len(added_x), MANUAL, dtype=object)])
    warnings = []
    if len(idle := np.flatnonzero(~np.isin(banned, chosen))):
        warnings.append(
            f"`anchors.exclude` has no effect for {len(idle)} of its pairs, which are not anchors;"
            f" the first is {list(params.exclude[idle[0]])}."
        )
    if len(kind) < _ADVISABLE_COUNT:
        warnings.append(
            f"Only {len(kind)} anchors were found, so the RT curve is uncertain. {MORE_ANCHORS}"
        )
    order = np.lexsort((iy, ix))
    return Anchors(candidates, ix[order], iy[order], kind[order], tuple(warnings))


def _positions(
    candidates: Candidates, pairs: Sequence[tuple[int, int]], option: str
) -> tuple[Ints, Ints]:
    rows = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    found = []
    for name, side, wanted in (("X", candidates.x, rows[:, 0]), ("Y", candidates.y, rows[:, 1])):
        positions = pd.Index(side.features.row).get_indexer(pd.Index(wanted))
        if (positions < 0).any():
            raise ParameterError(
                f"`anchors.{option}` names row {wanted[positions < 0][0]} of {name}, which does not"
                " exist or was removed by a filter. Rows count the file's features from 1.",
                code="unknown_row",
            )
        found.append(positions)
    return found[0], found[1]
