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
    """Divide each sample by the geometric mean of its internal standards, each relative to its
    median.

    A standard that disagrees with the others in one sample is left out there, and the sample is
    flagged `odd_standard`. One that is far noisier than another throughout is left out altogether.
    """

    standards: list[_Name | _Order] = Field(min_length=1, max_length=200)
    """The standards' features. Text is a name (`id`) or a `key`, and a number is a `row`."""


class ByColumn(Parameters):
    """Divide each study sample by a figure in the sample sheet, such as creatinine or weight.

    The figures count relative to their median, so the abundances keep their scale.
    """

    column: _Name
    """The name of that column."""
    multiply: bool = False
    """Multiply by the figure instead, as a dilution factor needs: 2 for a sample that was diluted
    twofold."""


class CorrectionParams(Parameters):
    """Drift and between-batch correction. Each dataset of an alignment is a batch.

    Samples with the same injection order count as run at the same time, and are flagged
    `repeated_order`. A sample without one is corrected as if it had run in the middle of its batch,
    and is flagged `no_order`. A batch whose order is mostly unknown is only levelled.

    Normalisation keeps the scale of the abundances, and passes over blanks, dilution series and
    failed QCs. A warning suggests it when the study samples' overall signal varies by more than
    35%.
    """

    operation: Literal["correction"] = "correction"
    """The kind of analysis."""
    samples: SampleRoles = SampleRoles()
    """Which samples are QCs, blanks and so on, where the sample sheet does not say."""
    method: Method = "auto"
    """The trend through a batch's QCs. `auto` chooses one for each feature, and takes out the error
    that features share. `median` only levels the batches. `linear` and the outlier-proof `robust`
    need 4 QC values in a batch, and `lowess` needs 6; a feature with fewer is only levelled."""
    formula: str = Field("y ~ order", max_length=200)
    """For `linear` and `robust`: how log abundance `y` depends on injection `order` within a batch.
    """
    span: float = Field(0.75, gt=0, le=1)
    """For `lowess`: the share of a batch's QCs in each local fit."""
    injection_order: Literal["columns"] | dict[_Name, _Order] | None = None
    """Each sample's place in the run, by name; or `columns` if they stand in that order. By default
    it comes from the sample sheet or the file."""
    batch: dict[_Name, _Name] | None = None
    """Each sample's batch, by name. By default it comes from the sample sheet or the file."""
    uncorrectable: Literal["keep", "empty"] = "keep"
    """Whether a feature's values are kept or emptied in a batch where fewer than two QCs show it,
    or where no material that shows it links the batch to the others."""
    randomized: bool = False
    """The study samples were run in random order, so they may inform the trend. Differences
    between their classes are kept; any other that follows the order or the batches is lost. The
    verdict says if the left-out QCs come out worse for it."""
    normalize: Literal["pqn", "median", "total"] | ByStandards | ByColumn | None = None
    """Make up for the samples' concentrations. `pqn` divides each sample by its median ratio to the
    QCs' median spectrum, and `median` and `total` by its own median or total. Internal standards or
    a column of the sample sheet can serve instead."""
    find_failed: bool = True
    """Find failed injections, flag them, and keep them out of every fit."""

    @field_validator("normalize", mode="before")
    @classmethod
    def _is_a_normalization(cls, given: Any) -> Any:
        """pydantic would list its complaints for each member of the union."""
        if isinstance(given, Mapping) and len(given.keys() & {"standards", "column"}) == 1:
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
