"""Every feature of an alignment at the place of its line, to judge which features are near."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.merged import Consensus, member_keys
from peakbridge.alignment.results.split_peaks import peak_width
from peakbridge.alignment.results.verdict import Quality
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import expand_ranges
from peakbridge.tables.filtered_rows import features_of
from peakbridge.tables.table import FeatureTable

NO_MEMBER = -1

_MEDIAN_ERRORS = 6
"""How far a feature may be and still count as near; four standard deviations, if normal."""
_LEAST_PPM = 10
_LOOKALIKE_PPM = 60
"""A detector that is saturated can move a large peak by some tens of ppm."""
_LOOKALIKE_QUANTILES = 0.1
_PAIRS_PER_BLOCK = 2_000_000


class PlacedMembers:
    """Arrays with one entry for each row of `consensus.members`. Methods take such positions."""

    def __init__(
        self,
        tables: Sequence[FeatureTable],
        consensus: Consensus,
        links: Sequence[Link],
        quality: Quality,
        reference: int,
        method: str,
    ) -> None:
        lines, members = consensus.lines, consensus.members
        self.keys = member_keys(members)
        self.dataset, self.row = (members[name].to_numpy(np.int64) for name in ("dataset", "row"))
        self.line = pd.Index(lines["feature_id"]).get_indexer(pd.Index(members["feature_id"]))
        self.size = lines["n_datasets"].to_numpy()[self.line]
        self.used = (lines["excluded"] == "").to_numpy()[self.line]
        self._mz, self._rt = (lines[name].to_numpy()[self.line] for name in ("mz", "rt"))
        self._seats = pd.Index(self.line << 16 | self.dataset)
        ppm = max(_MEDIAN_ERRORS * (quality.mass_error_ppm or 0), _LEAST_PPM)
        # Only `auto` calibrates the masses of its lines.
        self._mz_reach = 1e-6 * (ppm + (method != "auto") * abs(quality.mass_shift_ppm or 0))
        width = peak_width(self._rt[self.used])
        self._rt_reach = max(_MEDIAN_ERRORS * (quality.rt_error or 0), width)

        self._own_rt, self._q = np.empty((2, len(members)))
        # Where the model expects a feature's partner, on the run that its dataset is linked to.
        self._lower, self._upper = np.zeros((2, len(members)))
        self._linked_to = np.zeros(len(members), dtype=np.int64)
        by_dataset = {link.dataset: link for link in links}
        for number, held in members.groupby("dataset").indices.items():
            features = features_of(tables[self.dataset[held[0]] - 1], self.row[held])
            self._own_rt[held], self._q[held] = features.rt, features.q
            link = by_dataset.get(int(str(number)))
            if link is not None and isinstance(link.pairing.model, AutoModel):
                band = link.pairing.model.project(features.rt)
                self._lower[held], self._upper[held] = band["rt_lower"], band["rt_upper"]
                self._linked_to[held] = link.partner(reference)

    def in_band(self, one: Ints, other: Ints) -> Bools:
        """Whether the RTs agree within the 95% band of the `auto` model.

        For two datasets without a link between them, the half-widths of their own bands are added
        in quadrature, and compared with the gap between the two lines.
        """
        widths = (self._upper[each] - self._lower[each] for each in (one, other))
        inside = np.abs(self._rt[one] - self._rt[other]) < np.hypot(*widths) / 2
        for x, y in (one, other), (other, one):
            direct = (self._lower[x] <= self._own_rt[y]) & (self._own_rt[y] <= self._upper[x])
            inside = np.where(self._linked_to[x] == self.dataset[y], direct, inside)
        return np.asarray(inside & (other != NO_MEMBER))

    def near_in_rt(self, one: Ints, other: Ints) -> Bools:
        close = np.abs(self._rt[one] - self._rt[other]) <= self._rt_reach
        return np.asarray(close & (other != NO_MEMBER) | self.in_band(one, other))

    def near(self, one: Ints, other: Ints) -> Bools:
        in_mz = np.abs(self._mz[one] - self._mz[other]) <= self._mz_reach * self._mz[one]
        return np.asarray(in_mz & self.near_in_rt(one, other))

    def rival(self, one: Ints, other: Ints) -> Ints:
        """The member of the one's dataset that is in the other's line, or `NO_MEMBER`."""
        seated = self._seats.get_indexer(self.line[other] << 16 | self.dataset[one])
        return np.where((other == NO_MEMBER) | (seated == one), NO_MEMBER, seated)

    def nearest_in_rt(self, seekers: Ints) -> Ints:
        """For each, a member of another dataset from the nearest line at its m/z, if any."""
        order = np.flatnonzero(self.used)
        order = order[np.argsort(self._seats.to_numpy()[order])]
        starts = np.flatnonzero(np.diff(self.line[order], prepend=-1))
        starts = starts[np.argsort(self._mz[order[starts]], kind="stable")]
        # Of a line's first two members, one is of another dataset than the seeker.
        first = order[starts]
        second = order[starts + (self.size[first] > 1)]
        low, high = (
            np.searchsorted(self._mz[first], self._mz[seekers] * (1 + sign * self._mz_reach))
            for sign in (-1, 1)
        )
        nearest = np.full(len(seekers), NO_MEMBER)
        cuts = np.flatnonzero(np.diff(np.cumsum(high - low) // _PAIRS_PER_BLOCK)) + 1
        for block in np.split(np.arange(len(seekers)), cuts):
            owner, at = expand_ranges(low[block], (high - low)[block])
            seeker = seekers[block][owner]
            other = np.where(self.dataset[first[at]] == self.dataset[seeker], second[at], first[at])
            gap = np.abs(self._rt[other] - self._rt[seeker])
            gap[self.dataset[other] == self.dataset[seeker]] = np.inf
            least = np.full(len(block), np.inf)
            np.minimum.at(least, owner, gap)
            wins = (gap == least[owner]) & np.isfinite(gap)
            nearest[block[owner[wins]]] = other[wins]
        return nearest

    def lookalikes(self, member: int) -> Ints:
        """The free features that would suit a member but for their m/z, the nearest in m/z first.

        They are within the usual RT error, since a wide band would let in many strangers, and
        within a tenth in abundance quantile. In m/z they are not near, but at most 60 ppm away, or
        twice the usual limit at low resolution.
        """
        gap: Floats = np.abs(self._mz / self._mz[member] - 1)
        reach = max(1e-6 * _LOOKALIKE_PPM, 2 * self._mz_reach)
        other = np.flatnonzero((gap > self._mz_reach) & (gap <= reach) & self.used)
        one = np.full(len(other), member)
        alike = np.abs(self._q[other] - self._q[member]) <= _LOOKALIKE_QUANTILES
        alike &= np.abs(self._rt[other] - self._rt[member]) <= self._rt_reach
        other = other[alike & (self.rival(one, other) == NO_MEMBER)]
        return np.asarray(other[np.lexsort((self.keys[other], gap[other]))])
