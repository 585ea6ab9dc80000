"""From what a caller passes to what is sent."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote

import pandas as pd
from pydantic import BaseModel

from peakbridge.internal import given_params, read_sheet
from peakbridge_service.documents import (
    AlignmentDocument,
    AnalysisDocument,
    DatasetDocument,
    HarmonizationDocument,
    StudyDocument,
)

Source = str | os.PathLike[str] | pd.DataFrame
Given = BaseModel | Mapping[str, Any] | None
DatasetRef = DatasetDocument | str
AlignmentRef = AlignmentDocument | str
AnalysisRef = AnalysisDocument | str
HarmonizationRef = HarmonizationDocument | str
StudyRef = StudyDocument | str
Ref = DatasetRef | AlignmentRef | AnalysisRef | HarmonizationRef

_COLLECTIONS: dict[type, str] = {
    DatasetDocument: "datasets",
    AlignmentDocument: "alignments",
    AnalysisDocument: "analyses",
    HarmonizationDocument: "harmonizations",
}


def id_of(thing: Ref | StudyRef) -> str:
    identifier = thing if isinstance(thing, str) else thing.id
    if not identifier or not identifier.strip("."):
        raise ValueError("Give an id that the server handed out, or the document that holds it.")
    return identifier


def path_in(collection: str, thing: Ref | StudyRef) -> str:
    return f"/v1/{collection}/{quote(id_of(thing), safe='')}"


def path_of(thing: Ref) -> str:
    """A bare id is taken for an alignment's."""
    return path_in(_COLLECTIONS.get(type(thing), "alignments"), thing)


def plain(given: Given) -> dict[str, Any] | None:
    if isinstance(given, BaseModel):
        return given_params(given)
    return None if given is None else dict(given)


def present(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def change_body(
    datasets: Sequence[DatasetRef],
    params: Given,
    sample_sheet: Source | None = None,
    withdraw: Sequence[str] = (),
    remove: Sequence[DatasetRef | int] = (),
    decisions: Sequence[Given] = (),
    refit: bool = False,
    libraries: Sequence[DatasetRef] = (),
) -> dict[str, Any]:
    """A change as it is sent. What is not asked for is left out, which an older server needs."""
    withdraw = [withdraw] if isinstance(withdraw, str) else withdraw
    remove = [remove] if isinstance(remove, str) else remove
    libraries = [libraries] if isinstance(libraries, str | DatasetDocument) else libraries
    return present(
        datasets=[id_of(dataset) for dataset in datasets] or None,
        params=plain(params),
        sample_sheet=None if sample_sheet is None else sheet_text(sample_sheet),
        withdraw=list(withdraw) or None,
        remove=[one.id if isinstance(one, DatasetDocument) else one for one in remove] or None,
        decisions=list(map(plain, decisions)) or None,
        refit=refit or None,
        libraries=[id_of(library) for library in libraries] or None,
    )


def named_file(source: Source, opened: ExitStack) -> tuple[str, BinaryIO]:
    if isinstance(source, pd.DataFrame):
        return "table.csv", io.BytesIO(source.to_csv(index=_index_is_data(source)).encode())
    name = os.fsencode(Path(source).name).decode(errors="replace")
    return name, opened.enter_context(Path(source).open("rb"))


def sheet_text(source: Source) -> str:
    """A sample sheet as CSV, whatever kind of file it is. Plain text keeps its hash."""
    if not isinstance(source, pd.DataFrame):
        with suppress(UnicodeDecodeError):
            if "\0" not in (content := Path(source).read_bytes().decode()):
                return content
    text = io.StringIO()
    sheet, _ = read_sheet(source)
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([sheet.header, *sheet.rows])
    return text.getvalue()


def _index_is_data(frame: pd.DataFrame) -> bool:
    """As `read_table` sees it: neither plain row numbers nor a copy of a column."""
    if frame.index.name is None:
        return not pd.api.types.is_integer_dtype(frame.index.dtype)
    return frame.index.name not in frame.columns
