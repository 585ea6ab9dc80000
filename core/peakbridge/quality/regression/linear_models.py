"""One linear model per feature, fitted all at once, to take out drift and batch effects."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.inputs import Table, as_frame, as_numbers
from peakbridge.arrays.matrices import row_mean
from peakbridge.errors import ParameterError
from peakbridge.quality.regression.design import Covariates, design_matrix
from peakbridge.quality.regression.least_squares import Decomposition
from peakbridge.quality.regression.model_formula import ModelFormula, Variable, parse_formula
from peakbridge.quality.regression.robust import fit_smdm

FitMethod = Literal["least_squares", "robust"]
_CELLS_PER_BLOCK = 200_000


@dataclass(frozen=True, eq=False)
class LinearModels:
    """The fits, a line per feature. A feature with too few values has `n` 0, and NaN elsewhere."""

    coefficients: pd.DataFrame
    """Named as in R. NaN marks a column that depends on earlier ones, and counts as 0."""
    scale: Floats
    """The spread of the residuals."""
    n: Ints
    """How many values each fit used."""
    mean: Floats
    """The plain mean of those values."""
    _formula: ModelFormula = field(repr=False)
    _groups: list[tuple[Ints, dict[Variable, list[str]]]] = field(repr=False)
    """Features whose fits saw the same categories, with those categories."""

    def predict(self, samples: Table) -> Floats:
        """Features by samples; NaN where there is no model or a sample lacks a variable."""
        covariates = Covariates.evaluate(self._formula, as_frame(samples, "samples"))
        predicted = np.full((len(self.n), covariates.sample_count), np.nan)
        for features, levels in self._groups:
            _refuse_unseen(covariates, levels, features[0])
            design = design_matrix(self._formula, covariates, levels)
            coefficients = self.coefficients.iloc[features][design.columns].fillna(0.0)
            predicted[features] = coefficients.to_numpy() @ design.to_numpy().T
        predicted[:, ~covariates.complete] = np.nan
        return predicted

    def adjust(self, values: ArrayLike, samples: Table) -> Floats:
        """value - prediction + `mean`, for any samples. A feature with no model is unchanged."""
        predicted = self.predict(samples)
        matrix = _features_by_samples(values, predicted.shape[1])
        if len(matrix) != len(predicted):
            raise ParameterError(f"`values` must have a row for each of the {len(self.n)} models.")
        return np.where(self.n[:, None] > 0, matrix - predicted + self.mean[:, None], matrix)


def fit_linear_models(
    formula: str,
    values: ArrayLike,
    samples: Table,
    *,
    method: FitMethod = "least_squares",
    min_values: int | None = None,
    quick: bool = False,
) -> LinearModels:
    """Fit `formula` to each row of `values` (features by samples), as they are: take logs first.

    `samples` has a line per sample and the formula's variables; text is categorical. A feature
    needs `min_values` values, by default three quarters of the samples. A `quick` robust fit
    follows one start in place of twenty, which seldom changes it.

    A formula may use `+`, `-`, `*`, `:`, `(a + b)^2`, `0`, `1`, `factor(v)`, and arithmetic inside
    `I`, `log`, `log2`, `log10`, `sqrt` or `exp`. It is parsed, and never run as code. Coefficients
    have R's names and contrasts. The method `robust` is `lmrob` under the setting KS2014 (Koller
    and Stahel, 2011). In R: `fit_lm`, and `adjust_lm` for `adjust`.

    >>> models = fit_linear_models("y ~ order", [[10, 11, 12, 13]], {"order": [1, 2, 3, 4]})
    >>> models.adjust([[10, 21]], {"order": [1, 2]}).round(6)
    array([[11.5, 21.5]])
    """
    if method not in ("least_squares", "robust"):
        raise ParameterError("`method` must be 'least_squares' or 'robust'.")
    parsed = parse_formula(formula)
    covariates = Covariates.evaluate(parsed, as_frame(samples, "samples"))
    matrix = _features_by_samples(values, covariates.sample_count)
    if min_values is None:
        min_values = math.ceil(0.75 * covariates.sample_count)
    used = np.isfinite(matrix) & covariates.complete
    used[np.isfinite(matrix).sum(axis=1) < min_values] = False
    names = design_matrix(parsed, covariates, covariates.levels(covariates.complete)).columns
    coefficients, scale = np.full((len(matrix), len(names)), np.nan), np.full(len(matrix), np.nan)
    groups = []
    for features in _by_categories_seen(covariates, used):
        levels = covariates.levels(used[features[0]])
        design = design_matrix(parsed, covariates, levels)
        columns = names.get_indexer(design.columns)
        for block in np.array_split(features, 1 + len(features) * design.size // _CELLS_PER_BLOCK):
            fitted = _fit(design.to_numpy(), matrix[block], used[block], method, quick)
            coefficients[np.ix_(block, columns)], scale[block] = fitted
        groups.append((features, levels))
    mean = row_mean(np.where(used, matrix, np.nan))
    frame = pd.DataFrame(coefficients, columns=names)
    return LinearModels(frame, scale, used.sum(axis=1), mean, parsed, groups)


def rows_alike(keys: Bools | Ints) -> Iterator[Ints]:
    """The positions of each set of equal rows."""
    if len(keys):
        order = np.lexsort(keys.T)
        changes = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
        yield from np.split(order, np.flatnonzero(changes) + 1)


def _fit(
    design: Floats, values: Floats, used: Bools, method: FitMethod, quick: bool
) -> tuple[Floats, Floats]:
    decomposition = Decomposition.of(design, used)
    coordinates, residual = decomposition.fit(np.where(used, values, 0.0))
    count, rank = used.sum(axis=1), decomposition.independent.sum(axis=1)
    scale = residual / np.sqrt(np.where(count > rank, count - rank, np.nan))
    if method == "robust":
        for alike in rows_alike(np.column_stack([count, decomposition.independent])):
            p, n = rank[alike[0]], count[alike[0]]
            if 0 < p < n:
                columns = np.flatnonzero(decomposition.independent[alike[0]])
                samples = np.nonzero(used[alike])[1].reshape(-1, n)
                basis = decomposition.basis[
                    alike[:, None, None], columns[:, None], samples[:, None]
                ]
                fitted = fit_smdm(basis, values[alike[:, None], samples], quick=quick)
                coordinates[np.ix_(alike, columns)], scale[alike] = fitted
    return decomposition.coefficients(coordinates), scale


def _by_categories_seen(covariates: Covariates, used: Bools) -> Iterator[Ints]:
    """The features that get a model, grouped: a category without values has no coefficient."""
    fitted = np.asarray(used.any(axis=1))
    seen = [
        used[:, values.codes == code].any(axis=1)
        for values in covariates.categories.values()
        for code in range(len(values.categories))
    ]
    return (alike for alike in rows_alike(np.column_stack([fitted, *seen])) if fitted[alike[0]])


def _refuse_unseen(covariates: Covariates, fitted: dict[Variable, list[str]], feature: int) -> None:
    given = covariates.levels(covariates.complete)
    if changed := sorted(variable.label for variable in given.keys() ^ fitted.keys()):
        raise ParameterError(f"{changed[0]!r} must be text or numbers, as it was in the fit.")
    for variable, levels in given.items():
        if unseen := sorted(set(levels) - set(fitted[variable])):
            raise ParameterError(
                f"The fit of the feature at position {feature} saw no sample with {variable.label} "
                f"{unseen[0]!r}. Leave out those samples or that feature, or raise `min_values`."
            )


def _features_by_samples(values: ArrayLike, sample_count: int) -> Floats:
    matrix = np.atleast_2d(as_numbers(values, "values"))
    if matrix.shape[1:] != (sample_count,):
        raise ParameterError(f"Each row of `values` must have {sample_count} values, one a sample.")
    return matrix
