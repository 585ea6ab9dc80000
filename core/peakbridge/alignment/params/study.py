"""The parameters that every method shares: how features of many tables become lines."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from peakbridge.parameters import Parameters

MAX_DATASETS = 200


def _count_or_share(given: Any) -> Any:
    if given == "all":
        return given
    if isinstance(given, int | float) and not isinstance(given, bool):
        if isinstance(given, float) and 0 < given <= 1:
            return "all" if given == 1 else given
        if 1 <= given <= MAX_DATASETS and given == int(given):
            return int(given)
    raise ValueError(f'give a count from 1 to {MAX_DATASETS}, a share below 1, or "all"')


class StudyParams(Parameters):
    min_datasets: Annotated[
        Annotated[int, Field(ge=1, le=MAX_DATASETS)]
        | Annotated[float, Field(gt=0, le=1)]
        | Literal["all"],
        BeforeValidator(_count_or_share),
    ] = 2
    """How many datasets a line of `table` needs: a count (1 gives the union), a share below 1,
    or "all" (the intersection)."""
    reference: Annotated[int, Field(ge=1, le=MAX_DATASETS, strict=True)] | str | None = None
    """The dataset, by number or name, whose run is the RT scale. In a study, `auto` picks the
    best by default, and `classic` follows the latest. With two tables it is Y."""
    carry_names: bool = False
    """Add a line's compound name to `table`, with its source and any disagreement."""
    keep_blanks: bool = False
    """Keep a dataset in a study although it has far fewer or weaker features than the others."""

    def fewest_datasets(self, dataset_count: int) -> int:
        """`min_datasets` as a count."""
        if self.min_datasets == "all":
            return dataset_count
        if isinstance(self.min_datasets, int):
            return self.min_datasets
        return max(1, math.ceil(round(self.min_datasets * dataset_count, 9)))
