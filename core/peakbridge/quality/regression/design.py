"""Design matrices for model formulas, with R's treatment contrasts, column order and names."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats
from peakbridge.arrays.inputs import as_vector
from peakbridge.errors import LimitError, ParameterError
from peakbridge.quality.regression.model_formula import (
    OPERATIONS,
    Expression,
    ModelFormula,
    Variable,
)

MAX_COEFFICIENTS = 500
# A value past this counts as missing, like an infinite one: its products could overflow.
_LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class Covariates:
    """The value of each variable of a formula in each sample."""

    sample_count: int
    numbers: dict[Variable, Floats]
    categories: dict[Variable, pd.Categorical]

    @classmethod
    def evaluate(cls, formula: ModelFormula, samples: pd.DataFrame) -> Self:
        numbers, categories = {}, {}
        for variable in formula.variables:
            name = variable.expression
            if isinstance(name, str) and (variable.as_factor or _is_text(_column(samples, name))):
                categories[variable] = _categories(_column(samples, name))
            else:
                with np.errstate(all="ignore"):
                    values = np.broadcast_to(_compute(name, samples), len(samples))
                numbers[variable] = np.where(np.abs(values) < _LARGEST, values, np.nan)
        return cls(len(samples), numbers, categories)

    @property
    def complete(self) -> Bools:
        """The samples that have every variable."""
        absent = [np.isnan(values) for values in self.numbers.values()]
        absent += [values.codes < 0 for values in self.categories.values()]
        return np.asarray(~np.any([np.zeros(self.sample_count, dtype=bool), *absent], axis=0))

    def levels(self, among: Bools) -> dict[Variable, list[str]]:
        """The sorted levels that occur among these samples."""
        return {
            variable: values[among].remove_unused_categories().categories.tolist()
            for variable, values in self.categories.items()
        }


def design_matrix(
    formula: ModelFormula, covariates: Covariates, levels: Mapping[Variable, list[str]]
) -> pd.DataFrame:
    """Samples by coefficients. The first of a variable's `levels` is its baseline."""
    ones = np.ones(covariates.sample_count)
    columns = {"(Intercept)": ones} if formula.intercept else {}
    earlier: list[set[Variable]] = []
    spans_intercept = formula.intercept
    for term in formula.terms:
        coded = {}
        for variable in (one for one in term if one in levels):
            # The baseline is left out only where the term without this variable stands in for it.
            rest = set(term) - {variable}
            covered = spans_intercept and (not rest or any(rest <= other for other in earlier))
            coded[variable], spans_intercept = levels[variable][covered:], True
        if len(columns) + math.prod(len(own) or 1 for own in coded.values()) > MAX_COEFFICIENTS:
            raise LimitError(f"The model has over {MAX_COEFFICIENTS} coefficients; drop terms.")
        added = _products([_columns(one, covariates, coded.get(one)) for one in term])
        if twice := sorted(added.keys() & columns.keys()):
            raise ParameterError(f"Two coefficients would be called {twice[0]!r}; rename a column.")
        columns |= added
        earlier.append(set(term))
    return pd.DataFrame(columns, index=pd.RangeIndex(covariates.sample_count))


def _columns(
    variable: Variable, covariates: Covariates, levels: list[str] | None
) -> dict[str, Floats]:
    if levels is None:
        return {variable.label: covariates.numbers[variable]}
    values = covariates.categories[variable]
    return {variable.label + level: (values == level).astype(float) for level in levels}


def _products(parts: list[dict[str, Floats]]) -> dict[str, Floats]:
    products = parts[0]
    for part in parts[1:]:
        products = {
            f"{left}:{right}": products[left] * part[right] for right in part for left in products
        }
    return products


def _compute(expression: Expression, samples: pd.DataFrame) -> Floats | float:
    if isinstance(expression, float):
        return expression
    if isinstance(expression, str):
        return as_vector(_column(samples, expression), expression)
    operation, *operands = expression
    return np.asarray(OPERATIONS[operation](*(_compute(each, samples) for each in operands)))


def _column(samples: pd.DataFrame, name: str) -> pd.Series:
    if name not in samples.columns:
        known = ", ".join(map(str, samples.columns[:20]))
        raise ParameterError(f"The formula uses {name!r}, but the samples have only: {known}.")
    return samples[name]


def _is_text(column: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(column)
    return kind not in ("integer", "floating", "mixed-integer-float", "empty")


def _categories(column: pd.Series) -> pd.Categorical:
    values = pd.Categorical(column)
    names = [_level_name(level) for level in values.categories]
    if len(set(names)) < len(names):
        raise ParameterError(f"{column.name!r} mixes numbers and text; use one of the two.")
    return values.rename_categories(_level_name)


def _level_name(level: object) -> str:
    if isinstance(level, bool | np.bool_):
        return str(level).upper()
    return f"{level:.15g}" if isinstance(level, float) else str(level)
