"""The body that asks for a harmonization, or for a change to one.

Its fields are those of the library's `Change`. They are stored as they are, and reach the library
through `store.studies.planning`.
"""

import csv
import io
import json
from typing import Annotated, Any

from pydantic import Field, RootModel, StrictInt, StringConstraints

from peakbridge import HarmonizationParams, ParameterError, PeakbridgeError, TableLimits
from peakbridge.internal import MAX_DATASETS, MAX_LIBRARIES, NamedSheet, SampleEdit
from peakbridge.review import Decision
from peakbridge_service.api.inputs.fields import (
    GivenMetadata,
    Id,
    JsonRequest,
    object_documented_as,
)
from peakbridge_service.store.studies.planning import StoredChange

_MAX_WITHDRAWN = 10_000
_MAX_EDITS = 100_000
_FEW_CELLS = 100_000
_MOST_CELLS_PER_GIVEN_ONE = 20

_Text = Annotated[str, StringConstraints(min_length=1, max_length=2000)]


class SheetRow(RootModel[dict[str, str | int | float | None]]):
    """A sample's cells, by the names of the sheet's columns."""


class StudyChange(JsonRequest):
    """What is to change. Whatever it does not mention is carried on."""

    datasets: Annotated[list[Id], Field(max_length=MAX_DATASETS)] = Field([])
    """Dataset ids. A first version needs at least one. Later, those that it lacks are added."""
    params: Annotated[dict[str, Any], object_documented_as(HarmonizationParams)] = Field({})
    """After the first version: only what changes."""
    sample_sheet: str | list[SheetRow] | None = None
    """One for all the datasets: the text of a CSV or TSV file, or an object per sample. It is laid
    over the earlier sheets, which are remembered, with their lines for batches to come."""
    sample_sheets: Annotated[list[NamedSheet], Field(max_length=2 * MAX_DATASETS)] = Field([])
    """Further sheets, such as one for each table. Each is laid over those before it."""
    sample_edits: Annotated[list[SampleEdit], Field(max_length=_MAX_EDITS)] = Field([])
    """Facts of single samples, which outrank every sheet."""
    withdraw: Annotated[list[_Text], Field(max_length=_MAX_WITHDRAWN)] = Field([])
    """The names of samples, as in `samples`, of which the new version is to hold no value."""
    remove: Annotated[list[_Text | StrictInt], Field(max_length=MAX_DATASETS)] = Field([])
    """The datasets to take out, each by its id, its name or its number from 1; and the
    libraries to take out, by their names."""
    refit: bool = False
    """Match, correct and filter everything afresh. Ids stay, but delivered values change."""
    libraries: Annotated[list[Id], Field(max_length=MAX_LIBRARIES)] = Field([])
    """The ids of datasets that name the features as compound libraries. They change no id, value or
    filter. The study keeps a copy of each, until a library of the same name replaces it."""

    def stored(self) -> StoredChange:
        """The fields that ask for something, with the sheet as text."""
        names = type(self).model_fields.keys() - {"sample_sheet", "metadata", "based_on"}
        given = {k: v for k, v in self.model_dump(include=names).items() if v}
        try:
            json.dumps(self.params, ensure_ascii=False, allow_nan=False).encode()
        except ValueError:  # The database would store null, which turns a setting off.
            raise ParameterError("`params` must hold only valid text and finite numbers.") from None
        if self.sample_sheet is None:
            return given
        sheet = self.sample_sheet
        text = sheet if isinstance(sheet, str) else _as_csv([row.root for row in sheet])
        # JSON may hold half a character.
        return given | {"sample_sheet": text.encode(errors="replace").decode()}


class DecidedChange(StudyChange):
    decisions: list[Decision] = Field([])
    """Further decisions of review, with the datasets numbered as in the previous version. Those
    that were posted to that version's `alignments` are followed without being named here."""


class VersionRequest(DecidedChange):
    """A study's next version: its first datasets, or a change to its latest version."""

    metadata: GivenMetadata = Field({})


class HarmonizationRequest(VersionRequest):
    """Which batches to make one table of, and how; or what to change in an earlier result."""

    based_on: Id | None = None
    """A harmonization to amend, whose ids stay, and whose values stay but for those that the change
    names. One of its `alignments` stands for it. Any other alignment, with its decisions, takes the
    place of the first step."""
    skip_review: bool = False
    """Leave out the decisions that were posted to the `alignments` of `based_on`. With `refit`, the
    request then repeats that version as it was defined, whatever is decided later."""


def _as_csv(rows: list[dict[str, Any]]) -> str:
    names = dict.fromkeys(name for row in rows for name in row)
    cells = len(rows) * len(names)
    TableLimits().check("max_workbook_cells", cells, "cells")
    if cells > max(_FEW_CELLS, _MOST_CELLS_PER_GIVEN_ONE * sum(map(len, rows))):
        raise PeakbridgeError(
            f"The sheet's {len(rows):,} objects use {len(names):,} different keys. Give every"
            " sample the same keys, which name the columns.",
            code="invalid_sample_sheet",
        )
    writer = csv.DictWriter(text := io.StringIO(), list(names), quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
