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
    """How many datasets must hold a feature for it to be in `table`. Give a count (1 keeps all
    features), a share below 1, or `"all"`. Avoid 1.0 for all, since many JSON writers turn it into
    1."""
    reference: Annotated[int, Field(ge=1, le=MAX_DATASETS, strict=True)] | str | None = None
    """The dataset, by number or name, whose RT scale the result uses. Of two tables it is the
    second by default. In a study, `auto` picks the best, and `classic` follows the latest."""
    carry_names: bool = False
    """Add each line's compound name to `table`, with its source and any disagreement. A compound
    list's name goes first, and otherwise the commonest."""
    keep_blanks: bool = False
    """Keep a dataset in a study although it has far fewer or weaker features than the others."""

    def fewest_datasets(self, dataset_count: int) -> int:
        """`min_datasets` as a count."""
        if self.min_datasets == "all":
            return dataset_count
        if isinstance(self.min_datasets, int):
            return self.min_datasets
        return max(1, math.ceil(round(self.min_datasets * dataset_count, 9)))
