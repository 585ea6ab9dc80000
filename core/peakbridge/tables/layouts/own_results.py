"""Peakbridge's own files, given back. Each is read rightly, or refused naming the right one."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from peakbridge.errors import TableError
from peakbridge.tables.files.unsupported import GIVE_STUDY
from peakbridge.tables.grids.grid import cell_at
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.spellings import annotation_kind, mobility_kind, usual_column
from peakbridge.tables.table import STUDY_FORMAT

_MEMBER_FIELDS = ("row", "key", "id", "adduct", "mz", "rt", "feature_id")
_GIVE_MERGED = "Give the alignment's table.csv, which has its features and their values."
_GIVE_MATRIX = "Give dataMatrix.tsv as their `companion`, or give study.peakbridge."
_NO_TABLES: dict[tuple[str, ...], tuple[str, str]] = {
    ("row_x", "row_y", "mz_x", "mz_y"): ("an alignment's list of pairs", _GIVE_MERGED),
    ("rowID", "mzx", "mzy", "rtProj"): ("an alignment's list of pairs", _GIVE_MERGED),
    ("dataset", "row", "best_dataset", "best_row"): ("an alignment's leftovers", _GIVE_MERGED),
    ("kind", "id", "detail"): ("a study's list of changes, or of what was left out", GIVE_STUDY),
    ("library", "library_id", "outcome", "library_row"): (
        "what became of a library's entries",
        "Give the library itself, or the study's library.csv, which the format `library` writes.",
    ),
    **dict.fromkeys(
        (("sample", "batch", "flags"), ("sample", "batch", "role_source")),
        (
            "the description of a result's samples",
            "It can serve as a `sample_sheet`. The table is a study's study.peakbridge, or an"
            " alignment's table.csv.",
        ),
    ),
}
"""By the columns that tell it, what a file is and what to give in its place."""


def set_members_apart(layout: Layout) -> None:
    """`mz_1` and its like describe a dataset's feature. `ID_1` or `id_99` may be a sample."""
    numbers = [name.removeprefix("row_") for name in layout.names if name.startswith("row_")]
    members = {f"{field}_{number}" for field in _MEMBER_FIELDS for number in numbers}
    layout.not_samples |= {column for column, name in enumerate(layout.names) if name in members}


def mark_study_samples(layout: Layout) -> None:
    """A study's `features` have no samples, unless a user has joined them on at the end.

    Only the kept features are read, as the others have no values.
    """
    names, grid = layout.names, layout.grid
    ends = [at for at, name in enumerate(names) if re.fullmatch(r"adduct|row_\d+", name)]
    layout.samples = [
        at
        for at in range(max(ends, default=len(names)) + 1, len(names))
        if not annotation_kind(names[at]) and not mobility_kind(names[at])
        if names[at] != "MS/MS spectrum"
    ]
    layout.not_samples |= set(range(len(names))) - set(layout.samples)
    if "kept" in names:
        kept, start = names.index("kept"), layout.start
        layout.grid = grid.derived(
            lambda: (
                row if at < start or cell_at(row, kept).lower() not in ("false", "0") else []
                for at, row in enumerate(grid.rows())
            )
        )


@contextmanager
def hint_for_own_files(source: object) -> Iterator[None]:
    """Name the right file, where one that is refused belongs to a folder of results."""
    try:
        yield
    except TableError as error:
        if isinstance(source, str | os.PathLike) and "study.peakbridge" not in str(error):
            cure = _right_file(Path(source).absolute())
            if cure and cure not in str(error) and error.code != "wrong_file":
                error.args = (f"{error} It is a result of Peakbridge. {cure}",)
        raise


def _right_file(path: Path) -> str | None:
    """A folder of results lists its own files and folders in `result.json`."""
    for folder in (path, *path.parents[:2]):
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            document = json.loads((folder / "result.json").read_bytes())
            if folder == path or path.relative_to(folder).parts[0] in (
                *document["files"],
                "result.json",
            ):
                return GIVE_STUDY if "steps" in document else _GIVE_MERGED
    return None


def refuse_own_file(layout: Layout, *, lacks_coordinates: bool) -> None:
    """Refuse a result's file that was given by itself, and holds no whole table."""
    names = layout.names
    if layout.format.name == STUDY_FORMAT and not layout.samples:
        cure = _GIVE_MATRIX if names[0] == "variableMetadata" else GIVE_STUDY
        message = f"These are a study's features, without their values. {cure}"
        raise TableError(message, code="wrong_file")
    usual = (usual_column(role, names, layout.format, ()) for role in ("mz", "rt"))
    if names[0] == "feature_id" and lacks_coordinates and all(at is None for at in usual):
        raise TableError(
            "No m/z and RT columns were found, as in a study's abundances. Name them in `mz` and"
            f" `rt`, or give their file as the `companion`. {GIVE_STUDY}",
            code="column_not_found",
        )
    for columns, (what, cure) in _NO_TABLES.items():
        if all(column in names for column in columns):
            raise TableError(f"This is {what}, and no table of features. {cure}", code="wrong_file")
