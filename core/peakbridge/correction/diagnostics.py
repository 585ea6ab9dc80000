"""The few numbers per sample from which the report's plots are drawn."""

import math
from collections.abc import Callable

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.cores import in_parallel
from peakbridge.arrays.matrices import (
    by_blocks,
    detected,
    leading_components,
    log_abundances,
    row_variance,
    standardized,
)
from peakbridge.correction.design import Design
from peakbridge.correction.metrics import Measured
from peakbridge.operations.result import Components, Diagnostics, ExampleFit, PerSample
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.scale import impossible_cells


def diagnose(
    tables: tuple[FeatureTable, FeatureTable],
    measured: tuple[Measured, Measured],
    representative: Ints,
    design: Design,
    log_trends: Callable[[Ints], Floats],
    factors: Floats,
    rsd_change: Floats,
) -> Diagnostics:
    """The pairs are those before and after, and `factors` are those of the normalisation.

    `log_trends` gives the fitted trends of some features, by their positions.
    """
    shown, components = design.qc | design.study | design.held_out, None
    if min(len(representative), shown.sum()) >= 3:
        first, second = in_parallel(lambda one: _components(one.representative[:], shown), measured)
        components = first, second
    if np.isnan(rsd_change).all():
        # Without QCs, the examples are chosen by the change in the spread of all samples.
        before, after = (log_abundances(one.representative[:][:, shown]) for one in measured)
        rsd_change = rsd_change.copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            rsd_change[representative] = row_variance(after) / row_variance(before)
    examples = _examples(rsd_change)
    lines = np.array(list(examples.values()), dtype=np.int64)
    rows, trends = tables[0].features.row[lines], np.exp(log_trends(lines))
    given, corrected = (_usable(table.cells.abundances(rows)) for table in tables)
    fits = [
        ExampleFit(
            label=label,
            row=rows[at],
            measured=_listed(given[at] / factors),
            trend=_listed(trends[at]),
            corrected=_listed(corrected[at]),
        )
        for at, label in enumerate(examples)
    ]
    totals = _listed(measured[0].totals), _listed(measured[1].totals)
    return Diagnostics(total_signal=totals, components=components, fits=fits)


def _usable(values: Floats) -> Floats:
    impossible = impossible_cells(values)
    return detected(values if impossible is None else np.where(impossible, np.nan, values))


def _components(values: Floats, shown: Bools) -> Components:
    """The first two principal components of the log abundances, scaled to unit variance."""
    scaled = by_blocks(lambda part: standardized(log_abundances(part[:, shown])), values)
    scores = np.full((len(shown), 2), np.nan)
    scores[shown], squares = leading_components(scaled.T, 2)
    # A component's sign is arbitrary, and would differ between machines.
    scores *= np.where(np.nansum(scores**3, axis=0) < 0, -1, 1)
    first, second = squares / max(float(np.vdot(scaled, scaled)), 1e-12)
    return Components(
        first=_listed(scores[:, 0]), second=_listed(scores[:, 1]), explained=(first, second)
    )


def _examples(change: Floats) -> dict[str, int]:
    """The features whose spread changed for the best, typically and for the worst."""
    ranked = np.argsort(change, kind="stable")[: np.isfinite(change).sum()].tolist()
    places = {"best": 0, "typical": len(ranked) // 2, "worst": -1}
    return {label: ranked[place] for label, place in places.items() if ranked}


def _listed(figures: Floats) -> PerSample:
    """Five digits are more than a plot shows."""
    return [float(f"{x:.5g}") if math.isfinite(x) else None for x in figures.tolist()]
