"""Where a grid's header and feature rows are, and what else it says about its columns."""

from dataclasses import dataclass, field

from peakbridge.tables.grids.grid import Grid, Row
from peakbridge.tables.layouts.catalogue import TableFormat

SampleFacts = dict[str, str]
"""Text for the fields of `Sample`."""


@dataclass
class Layout:
    """A format's own step amends this, once the header is found."""

    grid: Grid
    format: TableFormat
    names: list[str]
    above: list[Row]
    """The rows above the header that are not empty."""
    below: list[tuple[int, Row]]
    """The first rows below it that are not empty, each with its position in the grid."""
    samples: list[int] = field(default_factory=list)
    """The sample columns, where the file marks them."""
    not_samples: set[int] = field(default_factory=set)
    facts: dict[int, SampleFacts] = field(default_factory=dict)
    """By column."""
    joined: int | None = None
    """The column that holds both m/z and RT, as in 75.1004_8.99."""
    polarity_statements: list[str] = field(default_factory=list)
    """What the file's metadata say of the ion mode."""
    warnings: list[str] = field(default_factory=list)

    @property
    def start(self) -> int:
        """The position of the first feature row in the grid."""
        return self.below[0][0]

    def note(self, column: int, fact: str, text: str) -> None:
        self.facts.setdefault(column, {})[fact] = text


def unnamed(position: int) -> str:
    """What a column without a name is called."""
    return f"column {position + 1} (unnamed)"
