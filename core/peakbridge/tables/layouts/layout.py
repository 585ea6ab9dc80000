"""Where a grid's header and feature rows are, and what else it says about its columns."""

from dataclasses import dataclass, field

from peakbridge.records import Reason
from peakbridge.tables.grids.grid import Grid, Row
from peakbridge.tables.layouts.catalogue import TableFormat, sample_fact_spellings, squashed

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
    labels: dict[int, dict[str, str]] = field(default_factory=dict)
    """By column, what else the file says of a sample, under the file's own headings."""
    chose_measure: bool = False
    """Whether the option `samples` was used up, to choose a long table's column of abundances."""
    joined: int | None = None
    """The column that holds both m/z and RT, as in 75.1004_8.99."""
    polarity_statements: list[str] = field(default_factory=list)
    """What the file's metadata say of the ion mode."""
    warnings: list[str] = field(default_factory=list)
    doubts: list[Reason] = field(default_factory=list)
    """Those of the warnings after which a study of this table cannot be called `good`."""

    @property
    def start(self) -> int:
        """The position of the first feature row in the grid."""
        return self.below[0][0]

    def doubt(self, reason: Reason) -> None:
        self.warnings.append(reason.message)
        self.doubts.append(reason)

    def note(self, column: int, fact: str, text: str) -> None:
        self.facts.setdefault(column, {})[fact] = text

    def note_label(self, column: int, heading: str, text: str) -> None:
        fact = sample_fact_spellings().get(squashed(heading))
        if fact and fact not in self.facts.get(column, {}):
            self.note(column, fact, text)
        elif text:
            self.labels.setdefault(column, {})[heading] = text


def unnamed(position: int) -> str:
    """What a column without a name is called."""
    return f"column {position + 1} (unnamed)"
