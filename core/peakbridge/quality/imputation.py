"""Estimates for values that were not detected, and the column that says which those are."""

from typing import Literal

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import (
    detected,
    log_abundances,
    representative_features,
    row_mean,
    standardized,
)
from peakbridge.quality.samples.gaps import MANY_GAPS
from peakbridge.tables.table import FeatureTable

Imputation = Literal["half_minimum", "knn"]
IMPUTED = "imputed"
"""The extra column that names, for each feature, the samples whose value was imputed."""

_NEIGHBOURS, _NEAREST_ASKED = 5, 50


def impute(values: Floats, method: Imputation, kinds: list[Bools], batches: list[Ints]) -> Bools:
    """Fill, in place, the gaps in these kinds of sample, and say which cells were filled.

    `knn` takes the geometric mean of the five most similar samples of the same kind that show
    the feature. If none of the fifty nearest does, half the minimum serves there too. Half the
    minimum never fills gaps that follow a batch, since the batch would then lie below the others.
    """
    wanted = np.any(kinds, axis=0)
    seen = (values > 0) & wanted
    gaps = ~seen & wanted & seen.any(axis=1, keepdims=True)
    half_minimum = values.min(axis=1, where=seen, initial=np.inf, keepdims=True) / 2
    if method == "knn":
        for kind in kinds:
            _fill_from_neighbours(values, gaps, np.flatnonzero(kind))
    batches = [own for columns in batches if len(own := columns[wanted[columns]])]
    for columns, lines in zip(batches, _gaps_of_batches(seen, batches), strict=True):
        cells = np.ix_(lines, columns)
        gaps[cells] &= values[cells] > 0
    np.copyto(values, half_minimum, where=gaps & ~(values > 0))
    return np.asarray(gaps)


def _gaps_of_batches(seen: Bools, batches: list[Ints]) -> Bools:
    """Batches by features: where a batch lacks a feature altogether, or far more than the others.

    That is in a further 30% of its samples, and by three standard errors of two proportions. Such
    gaps come from the peak picking or the matching, and say nothing of the amounts.
    """
    if len(batches) < 2:
        return np.zeros((len(batches), len(seen)), dtype=bool)
    found = np.array([seen[:, columns].sum(axis=1) for columns in batches])
    sizes = np.array([[len(columns)] for columns in batches]) * (found > 0)
    others = sizes.sum(axis=0) - sizes
    with np.errstate(divide="ignore", invalid="ignore"):
        overall = found.sum(axis=0) / sizes.sum(axis=0)
        shortfall = (found.sum(axis=0) - found) / others - found / sizes
        error = np.sqrt(overall * (1 - overall) * (1 / sizes + 1 / others))
    return np.asarray((found == 0) | (shortfall > np.maximum(MANY_GAPS, 3 * error)))


def imputed_cells(table: FeatureTable) -> Bools:
    """The cells that the table's own column marks as imputed."""
    marks = np.zeros((len(table.features), len(table.sample_names)), dtype=bool)
    if table.summary.format != "derived" or IMPUTED not in table.summary.columns.extra:
        return marks
    plain = {name: at for at, name in enumerate(table.sample_names) if ";" not in name}
    awkward = [(name, at) for at, name in enumerate(table.sample_names) if ";" in name]
    for line, text in enumerate(table.extras[IMPUTED].astype("str").fillna("")):
        text = f";{text};"
        for name, at in awkward:
            marks[line, at] = f";{name};" in text
            text = text.replace(f";{name};", ";", 1)
        marks[line, [plain[name] for name in text.split(";") if name in plain]] = True
    return marks


def _fill_from_neighbours(values: Floats, gaps: Bools, columns: Ints) -> None:
    logs = log_abundances(values[np.ix_(representative_features(values), columns)])
    scaled, seen = standardized(logs), np.isfinite(logs).astype(np.float64)
    squares = (scaled * scaled).T @ seen
    distances = (squares + squares.T - 2 * scaled.T @ scaled + 1e-9) / (seen.T @ seen + 1e-18)
    for column, from_others in zip(columns, distances, strict=True):
        lines = np.flatnonzero(gaps[:, column])
        nearest = np.ix_(lines, columns[np.argsort(from_others, kind="stable")[:_NEAREST_ASKED]])
        donors = np.where(gaps[nearest], np.nan, detected(values[nearest]))
        donors[np.isfinite(donors).cumsum(axis=1) > _NEIGHBOURS] = np.nan
        estimates = np.exp(row_mean(np.log(donors)))
        values[lines, column] = np.where(np.isnan(estimates), values[lines, column], estimates)
