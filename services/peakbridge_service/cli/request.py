"""What a command asks for, and what comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from peakbridge import Alignment, Harmonization
from peakbridge.internal import listed_decisions
from peakbridge_service.cli.inputs import TableInput
from peakbridge_service.documents import AlignmentDocument, HarmonizationDocument

Kind = Literal["alignment", "harmonization"]
Document = AlignmentDocument | HarmonizationDocument

NOT_AN_ALIGNMENT = "--based-on names a harmonization. Add tables to it with `peakbridge harmonize`."


@dataclass(frozen=True)
class Request:
    kind: Kind
    inputs: Sequence[TableInput]
    params: dict[str, Any] | None = None
    based_on: Path | None = None
    """A folder of results, or a saved study."""
    formats: Sequence[str] = ()
    sample_sheet: Path | None = None
    """A harmonization's one sheet for all tables, which the study remembers."""
    withdraw: Sequence[str] = ()
    remove: Sequence[str] = ()
    decisions: Path | None = None
    refit: bool = False
    libraries: Sequence[TableInput] = ()
    strict: bool = False
    """Whether a `doubtful` verdict ends the command as a `failed` one does."""
    report: bool = True

    def amendments(self) -> dict[str, Any]:
        """The arguments that the library and the client both take for a change to a study."""
        return {
            "sample_sheet": self.sample_sheet,
            "withdraw": self.withdraw,
            "remove": self.remove,
            "decisions": listed_decisions(self.decisions) if self.decisions else (),
            "refit": self.refit,
        }

    @property
    def base_folder(self) -> Path | None:
        is_file = self.based_on is not None and self.based_on.is_file()
        return self.based_on.parent if self.based_on and is_file else self.based_on


@dataclass(frozen=True)
class Outcome:
    document: Document
    result: Alignment | Harmonization | None = None
    """None if the job failed."""
