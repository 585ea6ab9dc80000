"""One table as the method sees it: arrays in m/z order, whatever the order of the file."""

import re
from dataclasses import dataclass, fields, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from peakbridge.alignment.auto.twins import twin_peaks
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.arrays import Floats, Ints, Texts
from peakbridge.arrays.matrices import blocks
from peakbridge.arrays.sorting import place_in_run
from peakbridge.tables.compound_names import comparable_names, looks_generated
from peakbridge.tables.features import Features
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.table import FeatureTable

_ISOMER_PPM = 4
_SHARE_BY_RANK = 0.6
"""A run's scale goes this far by rank and for the rest by time, which spreads out a crowd."""
_MOST_FRAGMENTS, _PRECURSOR_DALTON = 20, 2.5
"""Weaker fragments are noise, and those near the precursor are shared by all candidates."""
_MOST_SAMPLES = 200
"""More samples would hardly sharpen a correlation."""
_GUESS_BRACKETS = ("round", "square", "curly")
_ADDUCT_DRESSING = re.compile(r"^\[|\]1?[+-]?$|\s")


@dataclass(frozen=True, eq=False)
class Side:
    """Features, or the consensus features of a study, by ascending m/z."""

    position: Ints
    """This is where each one stands in its source."""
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
    spectra: Spectra | None = None
    mobility: Floats | None = None
    twin_peak: Floats | None = None
    """The twin rows of one peak have one number, and other rows have NaN."""
    support: Floats | None = None
    """For consensus features: the log of how many datasets hold each."""
    polarity: str | None = None
    is_list: bool = False
    """Whether these are the entries of a compound list, such as a library."""
    table: FeatureTable | None = None
    """The source, whose samples are bulky and are read only when they are needed."""

    def __len__(self) -> int:
        return len(self.mz)

    def take(self, order: Ints) -> Self:
        present = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: dict[str, Any] = {
            name: values.take(order, axis=0)
            if isinstance(values, np.ndarray)
            else values.take(order)
            for name, values in present.items()
            if isinstance(values, np.ndarray | Spectra)
        }
        return replace(self, **taken)

    def in_order(self) -> Self:
        return self.take(np.lexsort((self.level, self.rt, self.mz)))

    def mirrored(self) -> Self:
        """Return the side with its RTs negated, which reverses its elution order."""
        return replace(self, rt=-self.rt)

    @cached_property
    def has_levels(self) -> bool:
        """Whether anything ranks the features by abundance."""
        return bool(np.ptp(self.level) > 1e-3)

    @cached_property
    def peak(self) -> Ints:
        """A number for each feature, which only twin rows share."""
        own = np.arange(len(self))
        if self.twin_peak is None:
            return own
        twin = np.unique(self.twin_peak, return_inverse=True)[1]
        return np.where(np.isnan(self.twin_peak), own, len(self) + twin)

    @property
    def sample_count(self) -> int:
        return 0 if self.table is None else len(self.table.summary.samples)

    def abundances(self, features: Ints) -> Floats:
        """Read these features' values. Of many samples, some are taken evenly by name."""
        if self.table is None:
            return np.zeros((len(features), 0))
        stride = 1 + (self.sample_count - 1) // _MOST_SAMPLES
        columns = np.argsort(self.table.sample_names, kind="stable")[::stride]
        wanted = self.table.features.row[self.position[features]]
        rows = np.unique(wanted)
        parts = blocks(len(rows), self.sample_count)
        values = [self.table.cells.abundances(rows[at])[:, columns] for at in parts]
        return np.vstack(values)[np.searchsorted(rows, wanted)]

    def index_of(self, positions: Ints) -> Ints:
        """The inverse of `position`."""
        index = np.zeros(self.position.max(initial=0) + 1, dtype=np.int64)
        index[self.position] = np.arange(len(self))
        return index[positions]

    @cached_property
    def coelution(self) -> Floats:
        """The log of how many features elute around each one."""
        counts, edges = np.histogram(self.rt, 1024)
        kernel = np.exp(-0.5 * (np.arange(-12, 13) / 4) ** 2)
        density = np.log(np.convolve(counts, kernel, "same") + 0.5)
        return np.asarray(np.interp(self.rt, (edges[1:] + edges[:-1]) / 2, density))

    @cached_property
    def run_share(self) -> Floats:
        return run_share(self.rt)

    @cached_property
    def isomer_count(self) -> Ints:
        """How many features have each one's m/z, itself included, before its error is known."""
        return self.within(self.mz, _ISOMER_PPM)[1]

    def within(self, mz: Floats, reach_ppm: Floats | float) -> tuple[Ints, Ints]:
        """For each m/z: the first feature within reach of it, and how many there are."""
        factor = np.exp(reach_ppm * 1e-6)
        first = np.searchsorted(self.mz, mz / factor)
        return first, np.searchsorted(self.mz, mz * factor, side="right") - first


def side_of(table: FeatureTable, params: AutoParams, profile: Floats | None = None) -> Side:
    """A table's features, with all the evidence that it has and `params` allow."""
    features, spectra = table.features, table.spectra
    side = _unsorted(features, params)
    return replace(
        side,
        # Rows without abundances are listed compounds, and no peak picker made them.
        twin_peak=twin_peaks(table, side.rt_step) if side.has_levels else None,
        profile=profile,
        spectra=None if spectra is None else _main_fragments(spectra, features.mz),
        mobility=table.mobility,
        polarity=table.summary.polarity,
        table=table,
    ).in_order()


def bare_side(features: Features) -> Side:
    """Features that belong to no one table."""
    return _unsorted(features, AutoParams()).in_order()


def _unsorted(features: Features, params: AutoParams) -> Side:
    return Side(
        position=np.arange(len(features)),
        mz=features.mz,
        rt=features.rt,
        level=_levels(features),
        is_list=features.is_list,
        mz_step=_rounding_step(features.mz),
        rt_step=max(_rounding_step(features.rt), _rounding_step(features.rt * 60) / 60),
        name=_names_if_any(features.id) if params.use_ids else None,
        adduct=_adducts(features.adduct) if params.use_adducts else None,
    )


def run_share(rt: Floats) -> Floats:
    """How far along the run each RT is, from 0 to 1, on a scale that spreads out a crowd."""
    distinct, index, counts = np.unique(rt, return_inverse=True, return_counts=True)
    rank = (np.cumsum(counts) - counts / 2) / len(rt)
    time = (distinct - distinct[0]) / max(distinct[-1] - distinct[0], 1e-9)
    return np.asarray((_SHARE_BY_RANK * rank + (1 - _SHARE_BY_RANK) * time)[index])


def rt_bins(share: Floats, size: int) -> Ints:
    """Equal bins of `run_share`, which are narrower in RT where features crowd."""
    return np.minimum(share * size, size - 1).astype(np.int64)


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
    by_quantile = features.abundance[np.argsort(features.q, kind="stable")]
    positive = by_quantile[by_quantile > 0]
    if len(positive) > 0.5 * len(features) and (np.diff(positive) >= 0).all():
        level = np.log(np.fmax(features.abundance, positive[len(positive) // 1000]))
    else:
        level = np.array(list(map(NormalDist().inv_cdf, features.q.clip(1e-6, 1 - 1e-6).tolist())))
    # Sorted, so that the last bit does not depend on the order of the rows.
    ordered = np.sort(level)
    # Counts, or a placeholder: where most values are one, they rank nothing.
    if np.count_nonzero(ordered == ordered[len(level) // 2]) > len(level) / 2:
        return np.zeros(len(level))
    return np.asarray((level - float(ordered.mean())) / max(float(ordered.std()), 1e-6))


def _rounding_step(values: Floats) -> float:
    sample = np.sort(values)[:: 1 + len(values) // 1000]
    for decimals in range(6):
        scaled = sample * 10**decimals
        if np.mean(np.abs(scaled - np.rint(scaled)) < 1e-3) > 0.95:
            return 10.0**-decimals
    return 0.0


def _main_fragments(spectra: Spectra, precursor: Floats) -> Spectra:
    """The strongest fragments, with the roots of their intensities scaled to a length of 1."""
    owner = np.repeat(np.arange(len(spectra)), spectra.sizes)
    # The precursor and its isotopes are in every candidate's spectrum, so they tell nothing.
    kept = np.flatnonzero(np.abs(spectra.mz - precursor[owner]) > _PRECURSOR_DALTON)
    kept = kept[np.lexsort((-spectra.intensity[kept], owner[kept]))]
    kept = np.sort(kept[place_in_run(owner[kept]) < _MOST_FRAGMENTS])
    owner, intensity = owner[kept], spectra.intensity[kept]
    height = np.sqrt(intensity / np.bincount(owner, intensity)[owner])
    return Spectra.of_fragments(owner, spectra.mz[kept], height, len(spectra))
