"""The parameters of the `auto` method. None of them is a tolerance."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from peakbridge.alignment.params.study import MAX_DATASETS, StudyParams
from peakbridge.parameters import Parameters

_Row = Annotated[int, Field(ge=1, le=2**31 - 1)]
_NamePerDataset = Annotated[tuple[str | None, ...], Field(min_length=2, max_length=MAX_DATASETS)]


class Landmark(Parameters):
    """Two features that are known to be the same."""

    row_x: _Row
    row_y: _Row


class AutoParams(StudyParams):
    """The method that learns its settings from the tables."""

    method: Literal["auto"] = "auto"
    max_fdr: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    """The highest expected share of wrong matches. A match is always likelier right than wrong."""
    use_adducts: bool = True
    """Weigh adduct labels, as far as they prove reliable."""
    use_ids: bool = False
    """Weigh compound names, as far as they prove reliable."""
    landmarks: Annotated[tuple[Landmark, ...], Field(max_length=10_000)] = ()
    """Pairs of two tables that are matched for certain, and that guide the RT curve."""
    shared_samples: (
        bool | Annotated[tuple[str | _NamePerDataset, ...], Field(max_length=10_000)]
    ) = False
    """Samples that were run in more than one dataset; at least three. Each is its name, or a list
    of its names with one entry (or null) per dataset. `true` takes every name that recurs."""

    @model_validator(mode="after")
    def _landmarks_are_one_to_one(self) -> Self:
        for side in ("row_x", "row_y"):
            if len({getattr(landmark, side) for landmark in self.landmarks}) < len(self.landmarks):
                raise ValueError(f"two landmarks have the same {side}; a feature has one partner")
        return self
