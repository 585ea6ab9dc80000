"""Simulating a set of tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats
from peakbridge.simulate.compounds import draw_ions
from peakbridge.simulate.detection import Detection, resolved
from peakbridge.simulate.injections import (
    draw_biology,
    draw_sample_sheet,
    measure_abundances,
    through_pathways,
)
from peakbridge.simulate.instrument import Instrument, per_compound
from peakbridge.simulate.params import SimulationParams
from peakbridge.simulate.series import with_split_peaks

_TRUTH_COLUMNS = ["dataset", "row", "ion", "compound", "adduct", "isotope", "mz", "contaminant"]
_CONTAMINANT_SHARE = 0.05
_NAME_SHOWN = 0.85


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated tables and their truth. Datasets and rows are numbered from 1."""

    tables: tuple[pd.DataFrame, ...]
    """As a user would upload them: `mz`, `rt` (minutes), `id`, `adduct` and the samples."""
    sample_sheets: tuple[pd.DataFrame, ...]
    """`sample`, `sample_type` (sample, qc or blank), `injection_order` and `batch`."""
    truth: pd.DataFrame
    """Per `dataset` and `row`: `ion` (equal for the same feature), `compound`, `adduct`,
    `isotope` (1 for a carbon-13 peak), the exact `mz`, and `contaminant` (as high in blanks)."""
    gradients: tuple[Floats, ...]
    """Per table, the RTs of the same points of the run."""

    def true_pairs(self, x: int = 1, y: int = 2) -> pd.DataFrame:
        """`row_x` and `row_y` of every feature that two datasets share."""
        left, right = (self.truth[self.truth["dataset"] == number] for number in (x, y))
        return left.merge(right, on="ion")[["row_x", "row_y"]]

    def true_rt(self, rt: ArrayLike, x: int = 1, y: int = 2) -> Floats:
        """RTs of one dataset, mapped onto the run of another."""
        minutes = np.asarray(rt, dtype=np.float64)
        return np.interp(minutes, self.gradients[x - 1], self.gradients[y - 1])

    def write(self, folder: str | Path) -> list[Path]:
        """Save the tables as `table1.csv`, `table2.csv`, ..., and return their paths."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = [Path(folder, f"table{n}.csv") for n in range(1, len(self.tables) + 1)]
        for table, path in zip(self.tables, paths, strict=True):
            table.to_csv(path, index=False, float_format="%.12g")
        return paths


def simulate(params: SimulationParams | Mapping[str, Any] | None = None) -> Simulation:
    """Simulate positive-mode tables of one kind of sample. Raising `tables` only adds tables.

    >>> simulation = simulate({"features": 500, "rt_warp": 0.6, "samples": 2})
    >>> list(simulation.tables[1].columns)
    ['mz', 'rt', 'id', 'adduct', 'T2_S01', 'T2_S02']
    """
    settings = SimulationParams.parse(params)
    study = _Study(settings)
    runs = [study.run(dataset) for dataset in range(1, settings.tables + 1)]
    tables, sheets, truths, gradients = zip(*runs, strict=True)
    return Simulation(tables, sheets, pd.concat(truths, ignore_index=True), gradients)


class _Study:
    """What all tables have in common, from which each is drawn with a generator of its own."""

    def __init__(self, params: SimulationParams) -> None:
        self.params = params
        self.detection = Detection.reaching(params.features, params.overlap)
        rng = np.random.default_rng([params.seed, 0])
        self.common = self._draw_ions(rng, self.detection.common_ions, relatives=None)
        self.shared_biology = draw_biology(rng, len(self.common), params.shared_samples)

    def run(self, dataset: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, Floats]:
        params = self.params
        rng = np.random.default_rng([params.seed, dataset])
        instrument = Instrument.draw(rng, params, dataset)
        ions = self._ions_found(rng, dataset)
        count, compound = len(ions), ions["compound"].to_numpy()

        batch_effect = 0.8 * per_compound(rng.normal(size=count), compound)
        batch_effect += 0.6 * rng.normal(size=count) + rng.normal()
        ions["level"] += params.abundance_noise * batch_effect
        shows_name = ions["named"] & (per_compound(rng.random(count), compound) < _NAME_SHOWN)
        shows_adduct = (rng.random(count) < params.labelled) & (ions["isotope"] == 0)
        features = pd.DataFrame(
            {
                "mz": instrument.measure_mz(rng, ions["mz"].to_numpy(), ions["level"].to_numpy()),
                "rt": instrument.measure_rt(rng, ions),
                "id": ("Analyte " + ions["compound"].astype("str")).where(shows_name),
                "adduct": ions["adduct"].where(shows_adduct),
            }
        )

        sheet = draw_sample_sheet(rng, params, dataset)
        biology = per_compound(draw_biology(rng, count, params.samples), compound)
        biology = through_pathways(params, dataset, compound, biology)
        is_common = compound < len(self.common)
        biology[is_common, : params.shared_samples] = self.shared_biology[compound[is_common]]
        values = measure_abundances(rng, params, ions, sheet, biology)
        samples = pd.DataFrame(values, columns=list(sheet["sample"]), copy=False)
        truth = ions.assign(dataset=dataset, row=np.arange(1, count + 1))[_TRUTH_COLUMNS]
        return pd.concat([features, samples], axis="columns"), sheet, truth, instrument.gradient

    def _ions_found(self, rng: Generator, dataset: int) -> pd.DataFrame:
        """In random order, so that rows give nothing away."""
        own = self._draw_ions(rng, self.detection.own_ions, relatives=self.common)
        own = own[self.detection.found(rng, own)]
        first = len(self.common) + (dataset - 1) * self.detection.own_ions
        own = own.assign(ion=own["ion"] + first, compound=own["compound"] + first, named=False)
        ions = resolved(pd.concat([self.common[self.detection.found(rng, self.common)], own]))
        from_cut_end = 1 - ions["place"] if dataset % 2 else ions["place"]
        ions = ions[from_cut_end >= self.params.rt_cut]
        ions = with_split_peaks(rng, ions, self.params.split_peaks, dataset << 32)
        return ions.iloc[rng.permutation(len(ions))].reset_index(drop=True)

    def _draw_ions(
        self, rng: Generator, count: int, relatives: pd.DataFrame | None
    ) -> pd.DataFrame:
        ions = draw_ions(rng, count, self.params, relatives)
        compound = ions["compound"].to_numpy()
        is_main = ~ions["compound"].duplicated()
        return ions.assign(
            ion=np.arange(count),
            named=is_main & (rng.random(count) < self.params.named),
            contaminant=per_compound(rng.random(count), compound) < _CONTAMINANT_SHARE,
        )
