"""The MS/MS spectra of a table's features."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import expand_ranges


@dataclass(frozen=True, eq=False)
class Spectra:
    """Feature `i` has the fragments from `start[i]` up to `start[i + 1]`, by ascending m/z.

    An empty range means that the feature has no spectrum.
    """

    start: Ints
    mz: Floats
    intensity: Floats

    @classmethod
    def of_fragments(cls, owner: Ints, mz: Floats, intensity: Floats, count: int) -> Self:
        """From fragments in any order, each with its feature's position. Empty ones are dropped."""
        real = np.flatnonzero((mz > 0) & (intensity > 0) & np.isfinite(mz) & np.isfinite(intensity))
        step = np.diff(owner[real])
        if not ((step > 0) | ((step == 0) & (np.diff(mz[real]) >= 0))).all():
            real = real[np.lexsort((mz[real], owner[real]))]
        sizes = np.bincount(owner[real], minlength=count)
        return cls(np.r_[0, sizes.cumsum()], mz[real], intensity[real])

    def __len__(self) -> int:
        return len(self.start) - 1

    @property
    def sizes(self) -> Ints:
        """Each feature's number of fragments."""
        return np.diff(self.start)

    def take(self, positions: Ints | Bools) -> Self:
        """The spectra at these positions, or under this mask."""
        sizes = self.sizes[positions]
        _, fragments = expand_ranges(self.start[:-1][positions], sizes)
        return type(self)(np.r_[0, sizes.cumsum()], self.mz[fragments], self.intensity[fragments])


def spectrum_count(spectra: Spectra | None) -> int:
    return 0 if spectra is None else int(np.count_nonzero(spectra.sizes))
