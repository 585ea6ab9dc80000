"""The parameters that every method shares: how features of many tables become lines."""

import math
from typing import Annotated

from pydantic import Field

from peakbridge.parameters import Parameters

MAX_DATASETS = 200


class StudyParams(Parameters):
    min_datasets: (
        Annotated[int, Field(ge=1, le=MAX_DATASETS, strict=True)]
        | Annotated[float, Field(gt=0, le=1, strict=True)]
    ) = 2
    """How many datasets a line of `table` needs. A whole number is a count (1 gives the union);
    a decimal is a share (1.0 gives the intersection)."""
    reference: Annotated[int, Field(ge=1, le=MAX_DATASETS, strict=True)] | str | None = None
    """The dataset, by number or name, whose run is the RT scale. In a study, `auto` picks the
    best by default, and `classic` follows the latest. With two tables it is Y."""
    carry_names: bool = False
    """Add a line's compound name to `table`, with its source and any disagreement."""

    def fewest_datasets(self, dataset_count: int) -> int:
        """`min_datasets` as a count."""
        if isinstance(self.min_datasets, int):
            return self.min_datasets
        return max(1, math.ceil(round(self.min_datasets * dataset_count, 9)))
