"""The parameters of a correction."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from peakbridge.parameters import Parameters
from peakbridge.quality.regression.linear_models import fit_linear_models
from peakbridge.quality.samples.roles import SampleRoles

Method = Literal["auto", "median", "linear", "robust", "lowess"]
_Name = Annotated[str, Field(min_length=1, max_length=500)]
_Order = Annotated[int, Field(ge=0, le=10**9)]
_MOST_COEFFICIENTS = 4


class ByStandards(Parameters):
    """Divide each sample by its internal standards."""

    standards: list[_Name | _Order] = Field(min_length=1, max_length=200)
    """Features, by name (`id`) or `key`; a number is a `row`."""


class ByColumn(Parameters):
    """Divide each study sample by a figure in the sample sheet, such as creatinine or weight."""

    column: _Name


class CorrectionParams(Parameters):
    """Drift and between-batch correction. Each dataset of an alignment is a batch."""

    operation: Literal["correction"] = "correction"
    samples: SampleRoles = SampleRoles()
    method: Method = "auto"
    """`median` only levels the batches. `auto` gives each feature the trend that its QCs
    bear out, from a level to a close curve, and takes out the error that features share."""
    formula: str = Field("y ~ order", max_length=200)
    """For `linear` and `robust`: log abundance `y` by injection `order`, within a batch."""
    span: float = Field(0.75, gt=0, le=1)
    """For `lowess`: the share of a batch's QCs in each local fit."""
    injection_order: Literal["columns"] | dict[_Name, _Order] | None = None
    """By sample name, or `columns` if they stand in that order. By default, the samples' own."""
    batch: dict[_Name, _Name] | None = None
    """By sample name. By default, the samples' own."""
    uncorrectable: Literal["keep", "empty"] = "keep"
    """What becomes of a feature's values in a batch where fewer than two QCs show it."""
    randomized: bool = False
    """The study samples were run in random order, so they may inform the trend. Differences
    between their classes are kept; any other that follows the order or the batches is lost."""
    normalize: Literal["pqn", "median", "total"] | ByStandards | ByColumn | None = None
    """Make up for the samples' concentrations: by probabilistic quotients, by each sample's
    median or total, by internal standards or by a column of the sample sheet."""
    find_failed: bool = True
    """Find failed injections, flag them, and keep them out of every fit."""

    @field_validator("normalize", mode="before")
    @classmethod
    def _is_a_normalization(cls, given: Any) -> Any:
        """pydantic would list its complaints for each member of the union."""
        if isinstance(given, Mapping) and given.keys() in ({"standards"}, {"column"}):
            return (ByColumn if "column" in given else ByStandards).parse(given)
        if given in (None, "pqn", "median", "total") or isinstance(given, ByStandards | ByColumn):
            return given
        raise ValueError(
            'use "pqn", "median", "total", {"standards": ["a feature", ...]} or '
            '{"column": "a column of the sample sheet"}'
        )

    @field_validator("formula")
    @classmethod
    def _describes_drift(cls, formula: str) -> str:
        order = np.arange(1.0, 9.0)
        names = fit_linear_models(formula, order, {"order": order}).coefficients.columns
        if "(Intercept)" not in names or len(names) > _MOST_COEFFICIENTS:
            raise ValueError(f"keep the intercept, and at most {_MOST_COEFFICIENTS - 1} terms")
        return formula
