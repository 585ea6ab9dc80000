"""One table's gradient and mass calibration, and the RT and m/z that they give an ion."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from peakbridge.arrays import Floats, Ints
from peakbridge.simulate.compounds import MEDIAN_LEVEL
from peakbridge.simulate.params import SimulationParams
from peakbridge.simulate.series import CLASSES

_PLACES = np.linspace(0, 1, 501)
_DEAD_TIME = 0.03
_APEX_ERROR = 0.0002
"""Both as shares of the run."""


@dataclass(frozen=True, eq=False)
class Instrument:
    params: SimulationParams
    gradient: Floats
    """Rising RTs, in minutes, of evenly spaced places in the run."""
    offset_ppm: float
    drift_ppm: float

    @classmethod
    def draw(cls, rng: Generator, params: SimulationParams, dataset: int) -> Self:
        if dataset == 1:
            return cls(params, _gradient(rng, params.run_minutes, warp=0), 0, 0)
        gradient = _gradient(rng, params.run_minutes * params.run_ratio, params.rt_warp)
        offset, drift = (1, 1) if dataset == 2 else rng.uniform(-1, 1, 2)
        return cls(params, gradient, offset * params.mass_offset_ppm, drift * params.mass_drift_ppm)

    def measure_rt(self, rng: Generator, ions: pd.DataFrame) -> Floats:
        """A compound's ions move together, and hardly at all if the column doesn't hold them."""
        run_minutes = self.gradient[-1]
        place, compound = ions["place"].to_numpy(), ions["compound"].to_numpy()
        scale = self.params.rt_scatter * run_minutes / self.params.run_minutes
        retention = np.minimum(1, 0.25 + 8 * place)
        departure = scale * retention * per_compound(rng.standard_t(3, len(place)), compound)
        shifts = rng.spawn(1)[0].normal(0, self.params.class_shift, CLASSES)
        departure += retention * shifts[ions["class"].to_numpy()]
        apex_error = rng.normal(0, _APEX_ERROR * run_minutes, len(place))
        rt: Floats = np.interp(place, _PLACES, self.gradient) + departure + apex_error
        return rt.clip(min=float(self.gradient[0]) / 2).round(4)

    def measure_mz(self, rng: Generator, mz: Floats, level: Floats) -> Floats:
        """Counting noise, which falls with abundance, over a floor that does not."""
        counting = np.exp(np.minimum(MEDIAN_LEVEL - level, 4) / 2)
        scale = self.params.mass_error_ppm * np.sqrt(0.3 + 0.7 * counting)
        bias = self.offset_ppm + self.drift_ppm * (mz - 500) / 1000
        measured: Floats = mz * (1 + 1e-6 * (bias + scale * rng.standard_t(5, len(mz))))
        return measured.round(self.params.mz_decimals)


def per_compound(draws: Floats, compound: Ints) -> Floats:
    """One line of `draws` per ion, equal among the ions of a compound."""
    return draws[np.unique(compound, return_inverse=True)[1]]


def _gradient(rng: Generator, run_minutes: float, warp: float) -> Floats:
    """The integral of a positive slope, whose log is a smooth random wave."""
    harmonics = np.arange(1, 7)[:, None]
    phases = rng.uniform(0, 2 * np.pi, harmonics.shape)
    waves = rng.normal(size=harmonics.shape) * np.sin(np.pi * harmonics * _PLACES + phases)
    wave = (waves / harmonics).sum(axis=0)
    elapsed = np.cumsum(np.exp(warp * (wave - wave.mean()) / wave.std()))
    share: Floats = (elapsed - elapsed[0]) / (elapsed[-1] - elapsed[0])
    return run_minutes * (_DEAD_TIME + (1 - _DEAD_TIME) * share)
