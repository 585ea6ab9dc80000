"""The few numbers per sample from which the report's plots are drawn."""

import math

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import (
    detected,
    leading_components,
    log_abundances,
    representative_features,
    row_variance,
    standardized,
)
from peakbridge.correction.design import Design
from peakbridge.correction.drift import Drift
from peakbridge.operations.result import Components, Diagnostics, ExampleFit, PerSample


def diagnose(
    values: tuple[Floats, Floats],
    design: Design,
    drift: Drift,
    factors: Floats,
    rsd_change: Floats,
    rows: Ints,
) -> Diagnostics:
    """`values` are those before and after, and `factors` those of the normalisation."""
    before, after = values
    shown = design.qc | design.study | design.held_out
    cells = np.ix_(representative_features(before), np.flatnonzero(shown))
    components = None
    if min(before[cells].shape) >= 3:
        components = _components(before[cells], shown), _components(after[cells], shown)
    fits = [
        ExampleFit(
            label=label,
            row=rows[line],
            measured=_listed(detected(before[line]) / factors),
            trend=_listed(np.exp(drift.level[line] + drift.deviation[line])),
            corrected=_listed(detected(after[line])),
        )
        for label, line in _examples(values, shown, rsd_change).items()
    ]
    totals = [_listed(matrix.sum(axis=0, where=matrix > 0)) for matrix in values]
    return Diagnostics(total_signal=(totals[0], totals[1]), components=components, fits=fits)


def _components(values: Floats, shown: Bools) -> Components:
    """Of the log abundances, each feature scaled to unit variance."""
    scaled = standardized(log_abundances(values))
    scores = np.full((len(shown), 2), np.nan)
    scores[shown], squares = leading_components(scaled.T, 2)
    # A component's sign is arbitrary, and would differ between machines.
    scores *= np.where(np.nansum(scores**3, axis=0) < 0, -1, 1)
    first, second = squares / max((scaled**2).sum(), 1e-12)
    return Components(
        first=_listed(scores[:, 0]), second=_listed(scores[:, 1]), explained=(first, second)
    )


def _examples(values: tuple[Floats, Floats], shown: Bools, change: Floats) -> dict[str, int]:
    """By the change in RSD or, without QCs, in the spread of all samples."""
    if np.isnan(change).all():
        lines, change = representative_features(values[0]), change.copy()
        before, after = (log_abundances(matrix[np.ix_(lines, shown)]) for matrix in values)
        with np.errstate(divide="ignore", invalid="ignore"):
            change[lines] = row_variance(after) / row_variance(before)
    ranked = np.argsort(change, kind="stable")[: np.isfinite(change).sum()].tolist()
    places = {"best": 0, "typical": len(ranked) // 2, "worst": -1}
    return {label: ranked[place] for label, place in places.items() if ranked}


def _listed(figures: Floats) -> PerSample:
    """Five digits are more than a plot shows."""
    return [float(f"{x:.5g}") if math.isfinite(x) else None for x in figures.tolist()]
