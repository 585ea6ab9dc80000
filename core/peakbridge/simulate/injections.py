"""A table's sequence of samples, and each ion's abundance in them."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from peakbridge.arrays import Floats, Ints
from peakbridge.simulate.params import SimulationParams

_BIOLOGICAL_SPREAD = 0.5
_TECHNICAL_SPREAD = 0.07
_CARRY_OVER = 0.01
_PATHWAYS = 10
_STEP_DALTON = 15
"""The size of a batch step goes from its mean to its extreme over about this much m/z."""


def draw_sample_sheet(rng: Generator, params: SimulationParams, dataset: int) -> pd.DataFrame:
    """Study samples (shared ones first), QCs and blanks. QCs open and close the sequence."""
    own_samples = params.samples - params.shared_samples
    groups = [
        ("Shared", "sample", params.shared_samples),
        (f"T{dataset}_S", "sample", own_samples),
        (f"T{dataset}_QC", "qc", params.qc_samples),
        (f"T{dataset}_Blank", "blank", params.blank_samples),
    ]
    sheet = pd.DataFrame(
        [(f"{stem}{n + 1:02}", kind) for stem, kind, count in groups for n in range(count)],
        columns=["sample", "sample_type"],
    )
    is_qc = (sheet["sample_type"] == "qc").to_numpy()
    slots = np.arange(1, len(sheet) + 1)
    order = np.empty_like(slots)
    order[is_qc] = np.linspace(1, len(sheet), params.qc_samples).round()
    order[~is_qc] = rng.permutation(np.setdiff1d(slots, order[is_qc]))
    return sheet.assign(injection_order=order, batch=f"T{dataset}")


def draw_biology(rng: Generator, compounds: int, samples: int) -> Floats:
    """How each compound's log abundance differs among the study's subjects."""
    return rng.normal(0, _BIOLOGICAL_SPREAD, (compounds, samples))


def through_pathways(
    params: SimulationParams, dataset: int, compound: Ints, biology: Floats
) -> Floats:
    """Replace a share of each ion's `biology` by that of its compound's pathway."""
    pathway = compound % _PATHWAYS
    rng = np.random.default_rng([params.seed, dataset, _PATHWAYS])
    common = draw_biology(rng, _PATHWAYS, params.samples)[pathway]
    return np.asarray(np.sqrt(1 - params.pathways) * biology + np.sqrt(params.pathways) * common)


def measure_abundances(
    rng: Generator,
    params: SimulationParams,
    ions: pd.DataFrame,
    sheet: pd.DataFrame,
    biology: Floats,
) -> Floats:
    """Ions by samples, as whole counts; NaN is missing."""
    count = len(ions)
    weakness = 1 - ions["level"].rank(pct=True).to_numpy()[:, None]
    is_blank = (sheet["sample_type"] == "blank").to_numpy()

    values = rng.normal(0, _TECHNICAL_SPREAD, (count, len(sheet)))
    values *= 0.6 + weakness
    values += ions["level"].to_numpy()[:, None]
    values += _drift(rng, params.injection_drift, count, sheet["injection_order"].to_numpy())
    step = params.batch_steps * np.sqrt(2) * np.sin(ions["mz"].to_numpy() / _STEP_DALTON)
    values[:, sheet["injection_order"].to_numpy() > len(sheet) / 2] += step[:, None]
    values[:, : params.samples] += biology
    values[np.ix_(~ions["contaminant"].to_numpy(), is_blank)] += np.log(_CARRY_OVER)

    values = np.ceil(np.exp(values, out=values), out=values)
    absent = rng.random(values.shape, dtype=np.float32) < 3 * params.missing * weakness**2
    absent[absent[:, : params.samples].all(axis=1), 0] = False
    values[absent] = np.nan
    return values


def _drift(rng: Generator, spread: float, count: int, order: Floats) -> Floats:
    """Each ion's own trend and bend; most lose signal as the source gets dirty."""
    time = order / len(order) - 0.5
    shapes = np.array([time, time**2 - 1 / 12])
    return rng.normal([-spread / 2, 0], spread, (count, 2)) @ shapes
