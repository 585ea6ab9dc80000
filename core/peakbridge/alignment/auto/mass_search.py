"""Finding how two tables' m/z values relate, before anything is known of their RTs."""

from dataclasses import dataclass, replace

import numpy as np

from peakbridge.alignment.auto.mass_jumps import find_jumps
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.alignment.results.auto_model import MassJump
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.sorting import expand_ranges

SEARCH_PPM = 250
"""Wide enough for an instrument that has lost its calibration."""
# Near a whole mass, so that the shifted features still lie where real ones crowd, but not the
# mass of a small chemical step such as H2, CH2 or O.
ARBITRARY_SHIFT = 11.007
_PEAK_WIDTHS_PPM = np.array([1.0, 2, 4, 8, 16, 32])
_WIDEST_SHARP_PPM = 8
"""Wider peaks are tried last, since mass defects make one between any two tables."""
_FLANK = 6
"""A peak is compared with what lies within so many widths of it."""
_LEAST_CONTRAST = 5
_LOW_RESOLUTION_DALTON = 0.15
"""The starting width when there is no peak. It is typical of an ion trap, and is refitted."""
_MOST_PAIRS = 150_000
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class MassAgreement:
    """The commonest difference of Y's m/z from X's, and the scatter around it."""

    offset_ppm: float
    width_ppm: float
    width_dalton: float = 0.0
    jumps: tuple[MassJump, ...] = ()

    @property
    def is_sharp(self) -> bool:
        """Whether the peak is narrower than the one that mass defects make between any tables."""
        return 0 < self.width_ppm <= _WIDEST_SHARP_PPM

    def width(self, mz: Floats) -> Floats:
        """In ppm."""
        return np.maximum(self.width_ppm, 1e6 * self.width_dalton / np.maximum(mz, 1))

    def corrected(self, x: Side, y: Side) -> tuple[Side, Side]:
        """The sides without the jumps."""
        for jump in self.jumps:
            if jump.table == "x":
                x = replace(x, mz=jump.undone(x.mz, x.rt)).in_order()
            else:
                y = replace(y, mz=jump.undone(y.mz, y.rt)).in_order()
        return x, y


def find_mass_agreement(x: Side, y: Side, ample_pairs: int = _MOST_PAIRS) -> MassAgreement:
    """The clearest peak among the m/z differences. Without one, the resolution must be low."""
    step = max(x.mz_step, y.mz_step)
    ix, iy = sampled_pairs(x, y, x.mz, SEARCH_PPM + _FLANK * _PEAK_WIDTHS_PPM[-1], ample_pairs)
    # Rounded values agree exactly far too often, so the rounding is spread out again.
    dither = step * (_evenly_spread(np.arange(len(ix))) - 0.5)
    ppm = 1e6 * (np.log(y.mz)[iy] - np.log(x.mz)[ix]) + 1e6 * dither / x.mz[ix]
    # Isomers repeat a difference many times over, but are one observation of it.
    weight = 1 / np.maximum(x.isomer_count[ix], y.isomer_count[iy])
    peak = _clearest_peak(ppm, weight, narrowest=0.5e6 * step / float(np.median(x.mz)))
    if peak is None:
        return MassAgreement(0.0, 0.0, max(_LOW_RESOLUTION_DALTON, step / 2))
    offset, width = peak
    in_x = find_jumps("x", x.rt, ix, offset - ppm, weight, width)
    in_y = find_jumps("y", y.rt, iy, ppm - offset, weight, width)
    return MassAgreement(offset, width, step / 2, max(in_x, in_y, key=lambda found: found[0])[1])


def sampled_pairs(
    x: Side, y: Side, centre: Floats, reach_ppm: Floats | float, ample: int
) -> tuple[Ints, Ints]:
    """The pairs within reach of each X feature's `centre`; about an `ample` sample of many."""
    first, count = y.within(centre, reach_ppm)
    return expand_ranges(first, count * sample_by_mass(x.mz, count, ample))


def sample_by_mass(mz: Floats, load: Floats | Ints, ample: int) -> Bools:
    """About an `ample` part of the load, in whole nominal masses, so that rivals stay together."""
    share = min(1.0, ample / max(float(load.sum()), 1.0))
    chosen = in_mass_sample(mz, share)
    if share < 1 and not ample / 2 <= load[chosen].sum() <= 2 * ample:
        chosen = _evenly_spread(np.arange(len(mz))) < share
    return np.asarray(chosen)


def in_mass_sample(mz: Floats, share: float) -> Bools:
    return np.asarray(_evenly_spread(np.floor(mz + 0.2)) < share)


def _evenly_spread(numbers: Floats | Ints) -> Floats:
    """From 0 to 1. Multiples of the golden ratio have no period that chemistry could share."""
    multiples = numbers * _GOLDEN_RATIO
    return np.asarray(multiples - np.floor(multiples))


def _clearest_peak(ppm: Floats, weight: Floats, narrowest: float) -> tuple[float, float] | None:
    """The position and width of the peak that stands out most from its flanks, for its width."""
    order = np.argsort(ppm)
    ordered, reached = ppm[order], np.r_[0, np.cumsum(weight[order])]
    borders = _FLANK * np.array([[-1], [-0.25], [0.25], [1]])
    peaks = []
    for width in _PEAK_WIDTHS_PPM[narrowest <= _PEAK_WIDTHS_PPM]:
        centres = np.arange(-SEARCH_PPM, SEARCH_PPM + 1e-9, min(width / 2, 2))
        marks = reached[np.searchsorted(ordered, centres + width * borders)]
        left, inside, right = np.diff(marks, axis=0)
        total = np.maximum(left + inside + right, 1e-9)
        # The binomial log likelihood ratio against an even spread, which has a quarter inside.
        contrast = _surprise(inside, total / 4) + _surprise(left + right, 3 * total / 4)
        # Of the many offsets that are tried, the small ones are likelier beforehand.
        contrast = contrast * (inside > total / 4) - 2 * np.log1p(np.abs(centres) / 5)
        if contrast.max() > _LEAST_CONTRAST:
            peaks.append((contrast.max() / width**0.5, float(centres[contrast.argmax()]), width))
        # Mass defects bunch too, and make a wide peak between any two tables.
        if peaks and width >= _WIDEST_SHARP_PPM:
            break
    return max(peaks)[1:] if peaks else None


def _surprise(observed: Floats, expected: Floats) -> Floats:
    return np.asarray(observed * np.log(np.maximum(observed, 1e-300) / expected))
