"""What a person says of one pair."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints

from peakbridge.alignment.params.study import MAX_DATASETS
from peakbridge.parameters import Parameters

Action = Literal["accept", "reject"]

ACCEPTED, REJECTED = "ACCEPTED", "REJECTED"
"""The labels that decisions give to pairs."""
PAIR_KEY = ("dataset_x", "row_x", "dataset_y", "row_y")
MAX_NOTE_LENGTH = 2000

Note = Annotated[str, StringConstraints(max_length=MAX_NOTE_LENGTH, pattern=r"^[^\x00]*$")]
_Row = Annotated[int, Field(ge=1, le=2**31 - 1)]
_Dataset = Annotated[int, Field(ge=1, le=MAX_DATASETS)]


class Decision(Parameters):
    """That two features are the same, or are not. They are named as in `pairs`.

    Any candidate pair can be decided. To match two features that are no candidate pair, align again
    with them in `landmarks`.
    """

    action: Action
    """`accept` matches the pair and unmatches its rivals. `reject` unmatches it, and promotes none.
    """
    row_x: _Row
    """The row of the X feature."""
    row_y: _Row
    """The row of the Y feature."""
    dataset_x: _Dataset | None = None
    """The dataset of the X feature, which a study needs."""
    dataset_y: _Dataset | None = None
    """The dataset of the Y feature, which a study needs."""
    note: Note = ""
    """Why it was decided so."""

    def renumbered(self, numbers: Mapping[int, int]) -> Self | None:
        """The decision with its datasets under new `numbers`, or None if one of them has none."""
        x, y = numbers.get(self.dataset_x or 0), numbers.get(self.dataset_y or 0)
        return self.model_copy(update={"dataset_x": x, "dataset_y": y}) if x and y else None

    def describe_pair(self) -> str:
        return (
            f"row {self.row_x} of dataset {self.dataset_x}"
            f" and row {self.row_y} of dataset {self.dataset_y}"
        )


def renumbered_decisions(
    decisions: Iterable[Decision], numbers: Mapping[int, int]
) -> tuple[Decision, ...]:
    """The decisions whose two datasets both have new `numbers`, under those numbers."""
    return tuple(filter(None, (decision.renumbered(numbers) for decision in decisions)))
