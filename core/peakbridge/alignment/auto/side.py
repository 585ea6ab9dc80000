"""One table as the method sees it: arrays in m/z order, whatever the order of the file."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from peakbridge.alignment.params.auto import AutoParams
from peakbridge.arrays import Floats, Ints, Texts
from peakbridge.runs import sort_order
from peakbridge.tables.features import Features
from peakbridge.tables.identity import comparable_names, looks_generated

_ISOMER_PPM = 8
_GUESS_BRACKETS = ("round", "square", "curly")
_ADDUCT_DRESSING = re.compile(r"^\[|\]1?[+-]?$|\s")


@dataclass(frozen=True, eq=False)
class Side:
    """Features, or the consensus features of a study, by ascending m/z."""

    position: Ints
    """Where each one stands in its source."""
    mz: Floats
    rt: Floats
    level: Floats
    """Log abundance, standardised."""
    mz_step: float
    rt_step: float
    """What the values were rounded to; 0 if they were not."""
    name: Texts | None = None
    adduct: Texts | None = None
    profile: Floats | None = None
    """Log abundance in the shared samples; NaN where there is none."""
    support: Floats | None = None
    """For consensus features: the log of how many datasets hold each."""

    def __len__(self) -> int:
        return len(self.mz)

    @property
    def is_consensus(self) -> bool:
        return self.support is not None

    def take(self, order: Ints) -> Self:
        arrays = ("position", "mz", "rt", "level", "name", "adduct", "profile", "support")
        present = {name: getattr(self, name) for name in arrays if getattr(self, name) is not None}
        return replace(self, **{name: values[order] for name, values in present.items()})

    def in_order(self) -> Self:
        return self.take(sort_order(self.mz, self.rt, self.level))

    def index_of(self, positions: Ints) -> Ints:
        """The inverse of `position`."""
        index = np.zeros(self.position.max(initial=0) + 1, dtype=np.int64)
        index[self.position] = np.arange(len(self))
        return index[positions]

    @cached_property
    def namesakes(self) -> Floats:
        """How many features have each one's m/z, itself included."""
        reach = self.mz * _ISOMER_PPM * 1e-6 + self.mz_step
        last = np.searchsorted(self.mz, self.mz + reach, side="right")
        return (last - np.searchsorted(self.mz, self.mz - reach)).astype(np.float64)

    @cached_property
    def elution_rank(self) -> Ints:
        rank = np.empty(len(self), dtype=np.int64)
        rank[np.argsort(self.rt, kind="stable")] = np.arange(len(self))
        return rank

    def crowding(self, rt: Floats) -> Floats:
        """The log of how many features elute around these RTs."""
        grid, density = self._elution_density
        return np.interp(rt, grid, density)

    @cached_property
    def _elution_density(self) -> tuple[Floats, Floats]:
        counts, edges = np.histogram(self.rt, 1024)
        kernel = np.exp(-0.5 * (np.arange(-12, 13) / 4) ** 2)
        return (edges[1:] + edges[:-1]) / 2, np.log(np.convolve(counts, kernel, "same") + 0.5)


def side_of(features: Features, params: AutoParams, profile: Floats | None = None) -> Side:
    """The features, with the labels that `params` allow as evidence."""
    return Side(
        position=np.arange(len(features)),
        mz=features.mz,
        rt=features.rt,
        level=_levels(features),
        mz_step=_rounding_step(features.mz),
        rt_step=max(_rounding_step(features.rt), _rounding_step(features.rt * 60) / 60),
        name=_names_if_any(features.id) if params.use_ids else None,
        adduct=_adducts(features.adduct) if params.use_adducts else None,
        profile=profile,
    ).in_order()


def rt_bins(rt: Floats, size: int) -> Ints:
    """Bins that are narrower where features crowd."""
    distinct, index, counts = np.unique(rt, return_inverse=True, return_counts=True)
    rank = (np.cumsum(counts) - counts / 2) / len(rt)
    time = (distinct - distinct[0]) / max(distinct[-1] - distinct[0], 1e-9)
    bins: Ints = np.minimum((0.6 * rank + 0.4 * time) * size, size - 1).astype(np.int64)
    return bins[index]


def compound_names(ids: Texts) -> Texts:
    """Names that can be compared; "" for a guess in brackets or a program's key."""
    return np.where(looks_generated(ids), "", comparable_names(ids, _GUESS_BRACKETS))


def _names_if_any(ids: Texts) -> Texts | None:
    names = compound_names(ids)
    return names if (names != "").any() else None


def _adducts(labels: Texts) -> Texts | None:
    if not (labels != "").any():
        return None
    usable = comparable_names(labels, ("round", "curly"))
    bare = {label: _ADDUCT_DRESSING.sub("", label) for label in set(usable)}
    return np.array([bare[label] for label in usable], dtype=object)


def _levels(features: Features) -> Floats:
    """Log abundance keeps its resolution among the strongest features, where quantiles lose it.

    Quantiles stand in for values that have no logarithm, and for a Q column of the user's.
    """
    level: Floats = ndtri(np.clip(features.q, 1e-6, 1 - 1e-6))
    by_quantile = features.abundance[np.argsort(features.q)]
    positive = by_quantile[by_quantile > 0]
    if len(positive) > 0.5 * len(level) and (np.diff(positive) >= 0).all():
        level = np.log(np.fmax(features.abundance, positive[len(positive) // 1000]))
    # Sorted, so that the last bit does not depend on the order of the rows.
    ordered = np.sort(level)
    return (level - float(ordered.mean())) / max(float(ordered.std()), 1e-6)


def _rounding_step(values: Floats) -> float:
    sample = np.sort(values)[:: 1 + len(values) // 1000]
    for decimals in range(6):
        scaled = sample * 10**decimals
        if np.mean(np.abs(scaled - np.rint(scaled)) < 1e-3) > 0.95:
            return 10.0**-decimals
    return 0.0
