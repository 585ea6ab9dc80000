"""The parameters of the `auto` method. None of them is a tolerance."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from peakbridge.alignment.params.study import MAX_DATASETS, StudyParams
from peakbridge.parameters import Parameters

_Row = Annotated[int, Field(ge=1, le=2**31 - 1)]
_NamePerDataset = Annotated[tuple[str | None, ...], Field(min_length=2, max_length=MAX_DATASETS)]
_Mz = Annotated[float, Field(gt=0, le=1e6)]
_Minutes = Annotated[float, Field(ge=0, le=1e6)]
_PER_DATASET = Field(min_length=2, max_length=MAX_DATASETS)


class Landmark(Parameters):
    """Two features, of datasets 1 and 2, that are known to be the same."""

    row_x: _Row
    """The feature's row in dataset 1."""
    row_y: _Row
    """The feature's row in dataset 2."""


class StudyLandmark(Parameters):
    """Features that are known to be the same, given by their `rows` or as a compound with `mz` and
    `rt`. A list has an entry for each dataset, and null where one lacks it.

    A compound takes the feature nearest in RT, within 30 ppm or 5 mDa, and within 2% of the run or
    0.1 minutes. If there is none, or another is under twice as far, a warning says so and the
    landmark is not used in that dataset.
    """

    rows: Annotated[tuple[_Row | None, ...], _PER_DATASET] | None = None
    """The feature's row in each dataset, as in `[12, 40, null, 7]`."""
    name: Annotated[str, Field(max_length=500)] | None = None
    """The compound's name, which is used only in messages."""
    mz: _Mz | Annotated[tuple[_Mz | None, ...], _PER_DATASET] | None = None
    """The compound's m/z: one for all datasets, or a list."""
    rt: _Minutes | Annotated[tuple[_Minutes | None, ...], _PER_DATASET] | None = None
    """The compound's RT in minutes: one for all datasets, or a list."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = {name for name, value in self if value is not None} - {"name"}
        if given not in ({"rows"}, {"mz", "rt"}):
            raise ValueError("give either row_x and row_y, or rows, or mz and rt")
        return self

    @property
    def datasets(self) -> int:
        """How many it has entries for."""
        lists = [each for each in (self.rows, self.mz, self.rt) if isinstance(each, tuple)]
        return max(map(len, lists), default=2)

    def row_in(self, dataset: int) -> int | None:
        rows = self.rows or ()
        return rows[dataset - 1] if dataset <= len(rows) else None

    def place_in(self, dataset: int) -> tuple[float, float] | None:
        """The compound's m/z and RT."""
        mz, rt = (
            (*each, None)[min(dataset - 1, len(each))] if isinstance(each, tuple) else each
            for each in (self.mz, self.rt)
        )
        return None if mz is None or rt is None else (mz, rt)


def in_study_form(landmarks: Iterable[Landmark | StudyLandmark]) -> list[StudyLandmark]:
    return [
        StudyLandmark(rows=(each.row_x, each.row_y)) if isinstance(each, Landmark) else each
        for each in landmarks
    ]


def _landmark_form(given: Any) -> str:
    names = given if isinstance(given, Mapping) else getattr(given, "__dict__", {})
    return "pair" if "row_x" in names or "row_y" in names else "study"


_AnyLandmark = Annotated[
    Annotated[Landmark, Tag("pair")] | Annotated[StudyLandmark, Tag("study")],
    Discriminator(_landmark_form),
]


class AutoParams(StudyParams):
    """The default method, which learns its settings from the tables."""

    method: Literal["auto"] = "auto"
    """The method of matching. The other one, `classic`, has parameters of its own."""
    max_fdr: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    """The highest expected share of wrong matches. A match must also be likelier right than wrong,
    so a clean result stays well below this."""
    use_adducts: bool = True
    """Weigh adduct labels, as far as they prove reliable. `[M+H]+` and `M+H` agree."""
    use_ids: bool = False
    """Weigh compound names, as far as they prove reliable. Generated keys and guesses in brackets
    are ignored."""
    landmarks: Annotated[tuple[_AnyLandmark, ...], Field(max_length=10_000)] = ()
    """Features that are matched for certain, and that guide the RT curve."""
    shared_samples: (
        bool | Annotated[tuple[str | _NamePerDataset, ...], Field(max_length=10_000)]
    ) = False
    """At least three samples that were run in more than one dataset. Each is its name, or a list of
    its names with one entry (or null) per dataset. `true` takes every name that recurs."""

    @model_validator(mode="after")
    def _landmarks_are_one_to_one(self) -> Self:
        landmarks = in_study_form(self.landmarks)
        for dataset in range(1, 1 + max((each.datasets for each in landmarks), default=0)):
            rows = [row for each in landmarks if (row := each.row_in(dataset))]
            if len(set(rows)) < len(rows):
                side = {1: "row_x", 2: "row_y"}.get(dataset, f"row in dataset {dataset}")
                raise ValueError(f"two landmarks have the same {side}; a feature has one partner")
        return self
